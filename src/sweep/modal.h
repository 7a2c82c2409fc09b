// The low modes' share of a projected matrix. It can have poles in the band, so it is summed mode
// by mode at every frequency.
//
// A vector's amplitudes are its channels' spectra at those modes, as the product would find them.
// An entry of the matrix is the sum of a coupling times two amplitudes.
#pragma once

#include "distribution/partition.h"
#include "sweep/expansion.h"

typedef struct {
  const Partition *partition;
  const Expansion *expansion;
  int64_t *places;       // per channel: its place among those that are coupled, or -1
  int64_t channel_count; // of those
  int64_t rows;          // amplitudes per vector: [group][place][mode]
  int64_t orders[2];     // along each axis
  double *waves[2][2];   // [axis][on nodes]: [position][order]
  double *line;          // [order along x]
  SimdVector *sums;      // [plane][component][group]
} Modal;

// Local. Lives in the pool, and borrows the rest.
bool modal_init(Modal *modal, Pool *pool, const Partition *partition, const Expansion *expansion);
// Local: this rank's part of the amplitudes of one real vector.
void modal_amplitudes(const Modal *modal, const double *vector, SimdVector *amplitudes);
// fields[part][amplitude] = the couplings of expansion_evaluate, times one vector's amplitudes.
void modal_fields(const Modal *modal, const SimdVector *couplings, const SimdVector *amplitudes,
                  SimdVector *fields);
