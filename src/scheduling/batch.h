// Solves a batch of cases with the same frequencies and ports, sharing the work out over groups of
// ranks and saving each item as it is finished.
#pragma once

#include "checkpoint/checkpoint.h"
#include "engine/engine.h"
#include "results/results.h"
#include "source/source.h"
#include "support/clock.h"
#include "support/progress.h"

// What all batches of a command share.
typedef struct {
  Communicator comm;
  Stop stop;
  Profile profile;
  Progress progress;
  Checkpoint checkpoint;
  // Only while a batch is solved, or from one that keeps them to the next.
  RankGroups groups;
  Engine *engine, *neighbour;
} RunContext;

// Collective. Frees the engines that a batch has kept.
void run_release_engines(RunContext *run);

typedef struct {
  const Model *model; // of the first case
  Settings settings;  // from a plan
  int64_t first_case; // its number in the checkpoint
  int64_t cases;
  Values currents; // frequencies at which to find the first case's currents
  bool only_currents;
  Names derivatives; // the parameters that S is differentiated by
  // One of many batches on the same grid: it is silent, and keeps its tables and standards.
  bool recurring;
  Source *source; // whose variants are the other cases
} Batch;

// Collective. Among several cases, one that fails is marked in the results and is no error. The
// caller calls results_free in any case.
bool batch_solve(RunContext *run, const Batch *batch, Results *results, Error *error);
