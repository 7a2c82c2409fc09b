// The mesh's sparse terms, such as the metal's own impedance, on a rank's share of the unknowns.
#pragma once

#include "operator/partition.h"

typedef struct {
  int32_t row, column, term; // row in the share; column in the share with its halo
  double value;
} LossEntry;

typedef struct {
  const Partition *partition;
  LossEntry *entries;
  int64_t count;
  bool present;                 // on any rank
  int64_t sent[2], received[2]; // unknowns in the lines next to the ranks before and after
  double *extended;             // one vector with its halo
  Complex *factors;             // per term
} Loss;

// Local. Lives in the pool.
bool loss_init(Loss *loss, Pool *pool, const Partition *partition);
// Local. Sets the factors to the terms' own, over j.
void loss_tune(Loss *loss, double frequency);
// Collective. y += (sum of factor times term) x.
void loss_add(Loss *loss, int64_t count, const double *x, double *y);
