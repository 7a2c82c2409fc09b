// A sweep by a reduced model: solve in full where its error is largest, until none is too large.
#pragma once

#include "sweep/points.h"
#include "sweep/reduced.h"

typedef struct {
  const RankGroups *groups;
  Solver *solver;
  NodeTables *tables;
  bool keep_tables;
  Values frequencies;
  int64_t first_point; // the callers' number for the first frequency
  int64_t ports;
  double tolerance;
  const SweepHooks *hooks;
  // Local. Turns the gaps' states, which it may change, into S and the weights of terminals_solve.
  bool (*terminate)(void *context, int64_t point, GapStates states, Complex *s, Complex *weights);
  void *context;
} AdaptiveSweep;

// Collective over all groups. Fills `s`, `error`, `solved` and `seconds`, and adds cautions.
bool adaptive_sweep(const AdaptiveSweep *sweep, PointResult *results, Error *error);
