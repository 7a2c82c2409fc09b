#include "support/bundle.h"

#include <string.h>

#define INLINE static inline __attribute__((always_inline))
// Unrolled, the loops over a row become single vector instructions.
#define EACH(count) _Pragma("GCC unroll 16") for (int k = 0; k < (count); k++)

void bundle_pack(Bundle bundle, int64_t rows, int64_t count, const double *vectors,
                 double *packed) {
  int64_t length = rows * bundle.parts;
  for (int64_t k = 0; k < length; k++)
    for (int64_t vector = 0; vector < bundle.width; vector++)
      *packed++ = vector < count ? vectors[vector * length + k] : 0;
}

void bundle_unpack(Bundle bundle, int64_t rows, int64_t count, const double *packed,
                   double *vectors) {
  int64_t length = rows * bundle.parts;
  for (int64_t k = 0; k < length; k++)
    for (int64_t vector = 0; vector < count; vector++)
      vectors[vector * length + k] = packed[k * bundle.width + vector];
}

// y += value x, for one row of each.
INLINE void add_row(int parts, int width, Complex value, const double *restrict x,
                    double *restrict y) {
  const double re = creal(value), im = cimag(value);
  double sum[2 * BUNDLE_WIDEST];
  EACH(parts * width) sum[k] = y[k] + re * x[k];
  if (parts == 2) {
    EACH(width) sum[k] -= im * x[width + k];
    EACH(width) sum[width + k] += im * x[k];
  }
  EACH(parts * width) y[k] = sum[k];
}

INLINE void multiply(int parts, int width, const Sparse *matrix, double sign, const double *x,
                     const double *start, double *y) {
  const int64_t size = (int64_t)parts * width, *columns = matrix->column;
  const Complex *values = matrix->value;
  for (int64_t row = 0; row < matrix->rows; row++) {
    static const double zeros[2 * BUNDLE_WIDEST];
    const double *first = start ? start + row * size : zeros;
    double sum[2 * BUNDLE_WIDEST];
    EACH(size) sum[k] = sign * first[k];
    for (int64_t at = matrix->start[row], end = matrix->start[row + 1]; at < end; at++)
      add_row(parts, width, values[at], x + columns[at] * size, sum);
    EACH(size) y[row * size + k] = sign * sum[k];
  }
}

INLINE void spread(int parts, int width, const Sparse *matrix, double sign, const double *x,
                   double *y) {
  const int64_t size = (int64_t)parts * width, *columns = matrix->column;
  const Complex *values = matrix->value;
  for (int64_t row = matrix->rows - 1; row >= 0; row--) {
    double source[2 * BUNDLE_WIDEST];
    EACH(size) source[k] = sign * x[row * size + k];
    for (int64_t k = matrix->start[row], end = matrix->start[row + 1]; k < end; k++)
      add_row(parts, width, values[k], source, y + columns[k] * size);
  }
}

// Calls a kernel with the bundle's shape as constants.
#define FOR_WIDTH(kernel, parts, width, ...)      \
  ((width) == 1   ? kernel(parts, 1, __VA_ARGS__) \
   : (width) == 2 ? kernel(parts, 2, __VA_ARGS__) \
   : (width) == 4 ? kernel(parts, 4, __VA_ARGS__) \
                  : kernel(parts, 8, __VA_ARGS__))

VECTORISED void bundle_multiply(Bundle bundle, const Sparse *matrix, double sign, const double *x,
                                const double *start, double *y) {
  if (bundle.parts == 1)
    FOR_WIDTH(multiply, 1, bundle.width, matrix, sign, x, start, y);
  else
    FOR_WIDTH(multiply, 2, bundle.width, matrix, sign, x, start, y);
}

VECTORISED void bundle_spread(Bundle bundle, const Sparse *matrix, double sign, const double *x,
                              double *y) {
  if (bundle.parts == 1)
    FOR_WIDTH(spread, 1, bundle.width, matrix, sign, x, y);
  else
    FOR_WIDTH(spread, 2, bundle.width, matrix, sign, x, y);
}

bool factors_init(Factors *factors, Pool *pool, int64_t n) {
  for (int k = 0; k < 2; k++) {
    Sparse matrix = {n, n, NEW(pool, int64_t, n + 1), NEW(pool, int64_t, n), NEW(pool, Complex, n)};
    for (int64_t row = 0; row < n && !pool->failed; row++) {
      matrix.start[row + 1] = row + 1;
      matrix.column[row] = row;
      matrix.value[row] = 1;
    }
    *(k ? &factors->order : &factors->diagonal) = matrix;
  }
  return !pool->failed;
}

void bundle_solve(const Factors *factors, Bundle bundle, double *values, double *work) {
  bundle_multiply(bundle, &factors->order, 1, values, NULL, work);
  bundle_multiply(bundle, &factors->lower, -1, work, work, work);
  bundle_multiply(bundle, &factors->diagonal, 1, work, NULL, work);
  bundle_spread(bundle, &factors->lower, -1, work, work);
  memset(values, 0, (size_t)(factors->lower.rows * bundle.parts * bundle.width) * sizeof *values);
  bundle_spread(bundle, &factors->order, 1, work, values);
}
