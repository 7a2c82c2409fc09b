// The time and memory that a workload takes. Local.
#pragma once

#include "planner/workload.h"

// What a rank holds before it has read a board.
#define PROGRAM_BYTES 5e7

typedef struct {
  int ranks;
  double bytes; // of memory per rank
} Machine;

typedef struct {
  double seconds, bytes; // per rank
} Cost;

// One frequency, on a group of ranks.
Cost cost_of_dense_solve(const Workload *work, int ranks);
// The same for what is left when sheets are solved by their holes.
Cost cost_of_dense_holes(const Workload *work, int ranks);
// All cases and points, with nothing left automatic. Sets `narrowing` and `kept_tables` to fit the
// memory.
Cost cost_of_job(const Workload *work, Machine machine, Settings *settings);
