// Calibrates a model's walls and fixtures. It remembers the standards that it solved, which serve
// opposite walls and later models with the same cross-section.
#pragma once

#include "deembedding/calibration.h"
#include "deembedding/deembed.h"
#include "deembedding/fixture_band.h"
#include "model/model.h"

enum { CALIBRATOR_BANDS = 32 };

// Zeroed before first use, but for its solver and store. It must not move.
typedef struct {
  Pool pool;
  Walls walls;
  FixtureBands fixtures;
  StandardSolver *solver; // of the fixtures' standards
  StandardsStore store;
  Values frequencies; // the model's
  double tolerance;
  Standards standards[WALL_COUNT];
  uint64_t keys[WALL_COUNT];
  struct {
    uint64_t key;
    int64_t last_use; // 0 if empty
    StandardsBand band;
  } cache[CALIBRATOR_BANDS];
  int64_t uses;
} Calibrator;

// Local. Borrows what the model does.
bool calibrator_load(Calibrator *calibrator, const Model *model, const Settings *settings,
                     int scalar_width, Error *error);
void calibrator_free(Calibrator *calibrator);

// Complex values per frequency.
static inline int64_t calibrator_width(const Calibrator *calibrator) {
  return calibrator->walls.offset[WALL_COUNT];
}

// Collective. Fills a row of `values` per frequency. These are all of the model's, or any single
// one. A row does not depend on the ranks, nor on earlier calls.
bool calibrator_sweep(Calibrator *calibrator, const Communicator *comm, Values frequencies,
                      const Stop *stop, Complex *values, Error *error);

// Local. Whether two models with the same gaps and band are sure to have the same calibration.
bool calibrator_is_alike(const Calibrator *calibrator, const Calibrator *other);
