// The error boxes of a model's fixtures over its band, from their standards at a few frequencies.
#pragma once

#include "deembedding/error_box.h"
#include "deembedding/store.h"
#include "model/model.h"
#include "support/clock.h"

enum { FIXTURE_NODES = 9 };

// Solves a standard at its one frequency, on one rank and with its walls de-embedded. Fills S, and
// the residual of that de-embedding.
typedef bool StandardSolver(const Communicator *alone, const Stop *stop, const Model *standard,
                            const Settings *settings, Complex *s, double *residual, Error *error);

typedef struct {
  // As doubles, which the ranks sum: the nodes' count, their frequencies, and their boxes.
  double *count, *frequencies;
  Complex *boxes;
} FixtureBand;

typedef struct {
  Pool pool;
  Model model;
  Settings settings;
  FixtureBand *bands;
  double *values;
  int64_t value_count;
  Complex *box, *work;
  bool solved;
} FixtureBands;

// Local. Borrows what the model does. Free the pool after a failure too.
bool fixture_bands_init(FixtureBands *bands, const Model *model, const Settings *settings,
                        Error *error);
// Collective. The ranks share out the fixtures, unless all have them already.
bool fixture_bands_solve(FixtureBands *bands, const Communicator *comm, StandardSolver *solver,
                         StandardsStore *store, const Stop *stop, Error *error);
// Local. False if a box is singular.
bool fixture_bands_deembed(const FixtureBands *bands, double frequency, GapStates states);
// Local. The largest residual of the standards' wall calibrations; NaN without fixtures.
double fixture_bands_residual(const FixtureBands *bands, double frequency);

// At most this many solves of a standard are likely.
static inline int64_t fixture_expected_solves(Values band) {
  return band.count <= 3 ? band.count : 5;
}
