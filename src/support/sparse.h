// Sparse real or complex matrices in compressed rows.
#pragma once

#include "support/numbers.h"
#include "support/pool.h"

typedef struct {
  int64_t row, column;
  Complex value;
} Triplet;

// Columns rise within each row. There are fewer than 2^31, which the limit on unknowns ensures.
typedef struct {
  int64_t rows, columns;
  int scalar_width;
  int64_t *start; // rows + 1
  int32_t *column;
  double *value;
} Sparse;

static inline Complex sparse_value(const Sparse *matrix, int64_t entry) {
  return scalar_get(matrix->value, matrix->scalar_width, entry);
}

// These allocate from the pool and return false if it fails. Triplets at one place add up, and the
// matrix is real if they all are.
bool sparse_from_triplets(Pool *pool, int64_t rows, int64_t columns, const Triplet *triplets,
                          int64_t count, Sparse *matrix);
bool sparse_transpose(Pool *pool, const Sparse *matrix, Sparse *transpose);

typedef enum { BOTH_TRIANGLES, LOWER_TRIANGLE } Triangles;

// Assembles a symmetric matrix whose pattern never changes. The first round of stamps on a zeroed
// Sparse only records the pattern. Each later round sets the values, and may touch no other place.
typedef struct {
  Pool *pool, scratch;
  Sparse *matrix;
  Triangles triangles;
  bool recording;
  struct SparsePlace {
    int32_t row, column;
  } * places;
  int64_t count;
} SparseStamps;

// A real matrix drops the stamps' imaginary parts. Both return false if the pool fails; after a
// failed begin, go straight to the end.
bool stamps_begin(SparseStamps *stamps, Pool *pool, Sparse *matrix, int64_t size, int scalar_width,
                  Triangles triangles);
bool stamps_end(SparseStamps *stamps);
// Adds to an entry and, off the diagonal, to its mirror image.
void stamps_add(SparseStamps *stamps, int64_t row, int64_t column, Complex value);
// Adds value (e_a - e_b) (e_a - e_b)'. An index of -1 stands for the ground, with e = 0.
void stamps_link(SparseStamps *stamps, int64_t a, int64_t b, Complex value);
// Adds G' M G, for a real G and a symmetric M that holds both triangles.
void stamps_add_congruence(SparseStamps *stamps, const Sparse *g, const Sparse *m);
