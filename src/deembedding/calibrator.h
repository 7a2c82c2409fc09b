// Calibrates a model's walls, at one frequency or across a sweep. It remembers its results, which
// serve opposite walls and later models with the same cross-section.
#pragma once

#include "deembedding/calibration.h"
#include "deembedding/deembed.h"
#include "external/communicator.h"
#include "model/model.h"

typedef struct CacheEntry CacheEntry;

// Zeroed before first use.
typedef struct {
  Pool pool, cache_pool;
  Walls walls;
  Standards standards[WALL_COUNT];
  uint64_t keys[WALL_COUNT];
  CacheEntry *cache;
  int64_t cache_count;
} Calibrator;

// Local. Borrows the model's board and layout.
bool calibrator_load(Calibrator *calibrator, const Model *model, int scalar_width, int64_t modes,
                     Error *error);
void calibrator_free(Calibrator *calibrator);

// Complex values per frequency.
static inline int64_t calibrator_width(const Calibrator *calibrator) {
  return calibrator->walls.offset[WALL_COUNT];
}

// Collective. Fills a row of `values` and a flag per frequency, interpolating where that changes S
// by less than `tolerance`.
bool calibrator_sweep(Calibrator *calibrator, const Communicator *comm, Values frequencies,
                      double tolerance, Complex *values, bool *resonant, Error *error);
