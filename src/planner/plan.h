// Chooses solver, sweep and groups from a model of cost and memory. Local.
#pragma once

#include "planner/costs.h"

typedef struct {
  Settings settings; // with nothing left automatic
  int64_t unknowns;
  int64_t hole_sheets, hole_unknowns; // sheets solved by their holes, and the unknowns left
  bool lossy;                         // complex arithmetic
  double bytes, seconds;              // per rank, and roughly for all `cases`
} Plan;

// `cases` counts the models of this size that share the machine: 1, or a study's variants. Refuses
// a job that cannot fit, and says what would.
bool plan_choose(const Model *model, const Settings *wanted, Machine machine, int64_t cases,
                 Plan *plan, Error *error);
