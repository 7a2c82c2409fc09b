// Sparse complex matrices in compressed rows.
#pragma once

#include "support/numbers.h"
#include "support/pool.h"

typedef struct {
  int64_t row, column;
  Complex value;
} Triplet;

typedef struct {
  int64_t rows, columns;
  int64_t *start; // rows + 1
  int64_t *column;
  Complex *value;
} Sparse;

// These allocate from the pool and return false if it fails. Columns rise within each row, and
// the pattern depends on the patterns of the inputs alone, never on their values.
bool sparse_from_triplets(Pool *pool, int64_t rows, int64_t columns, const Triplet *triplets,
                          int64_t count, Sparse *matrix);
bool sparse_transpose(Pool *pool, const Sparse *matrix, Sparse *transpose);
// result = a b + c, where c may be NULL.
bool sparse_multiply_add(Pool *pool, const Sparse *a, const Sparse *b, const Sparse *c,
                         Sparse *result);
