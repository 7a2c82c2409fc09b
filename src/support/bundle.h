// Sparse products with several vectors at once. A bundle holds them as [row][part][vector], so that
// each entry of a matrix is read once and meets a whole register of values.
#pragma once

#include "support/sparse.h"

enum { BUNDLE_WIDEST = 8 };

// With parts = 1 the imaginary parts of matrices are ignored. The width is 1, 2, 4 or 8.
typedef struct {
  int parts, width;
} Bundle;

static inline Bundle bundle_of(int parts, int64_t vectors) {
  return (Bundle){parts, vectors > 4 ? 8 : vectors > 2 ? 4 : (int)vectors};
}

// Between a bundle and `count` vectors that stand one after another.
void bundle_pack(Bundle bundle, int64_t rows, int64_t count, const double *vectors, double *packed);
void bundle_unpack(Bundle bundle, int64_t rows, int64_t count, const double *packed,
                   double *vectors);

// y = start + sign A x, by rising rows; `start` may be NULL, and a sign is 1 or -1. With one array
// for all three, that solves a unit lower triangular system.
void bundle_multiply(Bundle bundle, const Sparse *matrix, double sign, const double *x,
                     const double *start, double *y);
// y += sign A' x, by falling rows. With one array for both, that solves the transposed system.
void bundle_spread(Bundle bundle, const Sparse *matrix, double sign, const double *x, double *y);

// P A P' = L D L' for a symmetric matrix.
typedef struct {
  Sparse lower;           // L without its unit diagonal
  Sparse order, diagonal; // P, and the inverse of D
} Factors;

// Allocates `order` and `diagonal` as identities. False if the pool fails.
bool factors_init(Factors *factors, Pool *pool, int64_t n);
// Solves in place, several times faster than the libraries' own solves. `work` is as large as
// `values`.
void bundle_solve(const Factors *factors, Bundle bundle, double *values, double *work);
