// Sparse products with several vectors at once. A multivector holds them as [row][part][vector], so
// that each entry of a matrix is read once and meets a whole register of values.
#pragma once

#include "support/sparse.h"

enum { MULTIVECTOR_WIDEST = 8 };

// The width is 1, 2, 4 or 8. Real matrices act on either kind of vector, complex ones on complex.
typedef struct {
  int scalar_width, width;
} MultivectorShape;

static inline MultivectorShape multivector_shape(int scalar_width, int64_t vectors) {
  return (MultivectorShape){scalar_width, vectors > 4 ? 8 : vectors > 2 ? 4 : (int)vectors};
}

// Doubles per row.
static inline int multivector_size(MultivectorShape shape) {
  return shape.scalar_width * shape.width;
}

// Between a multivector and `count` vectors that stand one after another.
void multivector_pack(MultivectorShape shape, int64_t rows, int64_t count, const double *vectors,
                      double *packed);
void multivector_unpack(MultivectorShape shape, int64_t rows, int64_t count, const double *packed,
                        double *vectors);

// y = start + sign A x; `start` may be NULL or y, and a sign is 1 or -1.
void multivector_multiply(MultivectorShape shape, const Sparse *matrix, double sign,
                          const double *x, const double *start, double *y);
// y += sign A' x.
void multivector_add_transposed(MultivectorShape shape, const Sparse *matrix, double sign,
                                const double *x, double *y);
// y = G' A x for a real G, in one pass.
void multivector_multiply_through(MultivectorShape shape, const Sparse *g, const Sparse *matrix,
                                  const double *x, double *y);
