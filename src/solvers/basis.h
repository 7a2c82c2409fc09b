// A growing set of real orthonormal vectors, spread over a communicator like the unknowns.
#pragma once

#include "distribution/partition.h"

typedef struct {
  double *vectors; // one after another
  int64_t first, count;
} BasisBlock;

// Zeroed but for `partition` before first use. Release with pool_free.
typedef struct {
  Pool pool;
  const Partition *partition;
  BasisBlock *blocks;
  int64_t block_count, count;
} Basis;

// Local. Turns `count` vectors of the mesh into parts times as many real ones, and back.
void basis_split(const Partition *partition, const double *block, int64_t count, double *real);
void basis_widen(const Partition *partition, const double *real, int64_t count, double *block);

// Collective. Keeps of real vectors what is new to the basis, and moves that, orthonormal, to the
// front. `work` holds `*count` (basis count + `*count`) values.
void basis_sift(const Basis *basis, double *vectors, int64_t *count, double *work);
// Local. Appends a copy of sifted vectors; false if the pool fails.
bool basis_append(Basis *basis, const double *vectors, int64_t count);

// Local: this rank's part of the products of all the basis with real vectors, a column for each.
void basis_products(const Basis *basis, const double *vectors, int64_t count, double *products,
                    int64_t stride);
// Local. block = basis times `count` columns of coefficients, both with the mesh's parts.
void basis_combine(const Basis *basis, const double *coefficients, int64_t count, double *block);
