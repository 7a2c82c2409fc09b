// A sweep by a reduced model: solve in full where its error is largest, until none is too large.
#pragma once

#include "checkpoint/checkpoint.h"
#include "deembedding/termination.h"
#include "support/progress.h"
#include "sweep/points.h"
#include "sweep/reduced.h"

// Where a sweep saves and finds its full solves, and where it tells of its progress.
// The model is grown on at most this many points, and then checked on all.
enum { WATCHED_POINTS = 128 };

typedef struct {
  Checkpoint *checkpoint;
  int64_t case_number;
  Progress *progress; // NULL for one variant of many
} SweepLog;

typedef struct {
  const RankGroups *groups;
  Solver *solver;
  Reduced *reduced; // receives the model, which the caller frees, after a failure too
  NodeTables *tables;
  int64_t kept_tables; // the other nodes' are folded anew for each use
  Values frequencies;
  int64_t first_point; // the termination's and the checkpoint's number for the first frequency
  int64_t ports;
  double tolerance;
  SweepLog log;
  const Termination *termination;
} AdaptiveSweep;

// Collective over all groups. Fills `s`, `error`, `solved` and `seconds`, and adds cautions.
bool adaptive_sweep(const AdaptiveSweep *sweep, PointResult *results, Error *error);
