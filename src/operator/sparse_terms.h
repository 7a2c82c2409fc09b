// The mesh's sparse terms, such as the metal's own impedance, on a rank's share of the unknowns.
#pragma once

#include "distribution/imports.h"

typedef struct {
  int32_t row, column; // in the rank's share; in that share, or in its halo
  double value;
} TermEntry;

typedef struct {
  TermEntry *entries[2]; // with their columns in the share, and in the halo
  int64_t counts[2];
  bool used; // on any rank
  Complex factor;
} Term;

typedef struct {
  const Partition *partition;
  Term *terms;
  int64_t count;
  Imports imports;     // of the halo: the other ranks' unknowns that this one's rows take
  double *halo, *work; // for one vector
} SparseTerms;

// Collective. Lives in the pool.
bool sparse_terms_init(SparseTerms *sparse, Pool *pool, const Partition *partition, Error *error);
// Local. Sets the factors to the terms' own, over j.
void sparse_terms_tune(SparseTerms *sparse, double frequency);
// Collective. y += (sum of factor times term) x.
void sparse_terms_add(const SparseTerms *sparse, int64_t count, const double *x, double *y);
// Collective. y = (one term, without its factor) x, for real vectors.
void sparse_terms_apply(const SparseTerms *sparse, int64_t index, int64_t count, const double *x,
                        double *y);
