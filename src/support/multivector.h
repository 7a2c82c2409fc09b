// Sparse products with several vectors at once. A multivector holds them as [row][part][vector], so
// that each entry of a matrix is read once and meets a whole register of values.
#pragma once

#include "support/sparse.h"

enum { MULTIVECTOR_WIDEST = 8 };

// With a scalar width of 1 the imaginary parts of matrices are ignored. The width is 1, 2, 4 or 8.
typedef struct {
  int scalar_width, width;
} MultivectorShape;

static inline MultivectorShape multivector_shape(int scalar_width, int64_t vectors) {
  return (MultivectorShape){scalar_width, vectors > 4 ? 8 : vectors > 2 ? 4 : (int)vectors};
}

// Between a multivector and `count` vectors that stand one after another.
void multivector_pack(MultivectorShape shape, int64_t rows, int64_t count, const double *vectors,
                      double *packed);
void multivector_unpack(MultivectorShape shape, int64_t rows, int64_t count, const double *packed,
                        double *vectors);

// y = start + sign A x, by rising rows; `start` may be NULL, and a sign is 1 or -1. With one array
// for all three, that solves a unit lower triangular system.
void multivector_multiply(MultivectorShape shape, const Sparse *matrix, double sign,
                          const double *x, const double *start, double *y);
// y += sign A' x, by falling rows. With one array for both, that solves the transposed system.
void multivector_add_transposed(MultivectorShape shape, const Sparse *matrix, double sign,
                                const double *x, double *y);

// P A P' = L D L' for a symmetric matrix.
typedef struct {
  Sparse lower;           // L without its unit diagonal
  Sparse order, diagonal; // P, and the inverse of D
} Factors;

// Allocates `order` and `diagonal` as identities. False if the pool fails.
bool factors_init(Factors *factors, Pool *pool, int64_t n);
// Solves in place, several times faster than the libraries' own solves. `work` is as large as
// `values`.
void factors_solve(const Factors *factors, MultivectorShape shape, double *values, double *work);
