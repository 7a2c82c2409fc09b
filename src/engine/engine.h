// Solves models on one group of ranks. Tables, plans and calibration standards stay with the
// engine, and serve the next model where they can. Every function is collective over the group.
#pragma once

#include "external/rank_groups.h"
#include "model/model.h"
#include "support/clock.h"
#include "sweep/adaptive.h"

typedef struct Engine Engine;

// Borrows its arguments. A stop ends a solve early with STATUS_STOPPED. Without a checkpoint
// it can solve only single points. NULL on failure.
Engine *engine_new(const Communicator *group, const Stop *stop, Profile *profile,
                   Checkpoint *checkpoint, Error *error);
void engine_free(Engine *engine);

// `settings` come from a plan. The engine borrows the model's board, layout and frequencies until
// the next load; they may be freed before that load or engine_free.
bool engine_load(Engine *engine, const Model *model, const Settings *settings, Error *error);
// Frees all but what can serve a later model.
void engine_unload(Engine *engine);

// Solves one of the model's frequencies in full. After a failure the engine can still be used.
bool engine_solve_point(Engine *engine, int64_t point, PointResult *result, Error *error);

// Fills the results of all points from a few full solves. Collective over all groups, whose
// groups have all loaded the same model.
bool engine_sweep(Engine *engine, const RankGroups *groups, SweepLog log, PointResult *results,
                  Error *error);

typedef struct {
  int64_t unfilled; // the lowest points, which could not be done
  bool one_sided;   // the change has a large even part, which the opposite step would show
  bool of_field;    // the stack has changed, and with it the edges' calibration
} Comparison;

// After one of those two with `derivatives` among the settings, and collective like it. Fills
// changes[point][port out][port in] with the first-order change of S towards the model that
// `neighbour` has loaded, without solving that.
bool engine_compare(Engine *engine, Engine *neighbour, Complex *changes, Comparison *comparison,
                    Error *error);

// The currents at any frequency for a wave of 1 sqrt(W) into each port in turn, the others
// matched: [port][metal cell][2], written on the group's first rank only. A sheet's cell holds
// A/m along x and y; a via's cell holds A upward at its low and its high end.
bool engine_currents(Engine *engine, double frequency, Complex *currents, Error *error);
