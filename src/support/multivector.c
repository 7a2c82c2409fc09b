#include "support/multivector.h"

#include <string.h>

#define INLINE static inline __attribute__((always_inline))
// Unrolled, the loops over a row become single vector instructions.
#define EACH(count) _Pragma("GCC unroll 16") for (int k = 0; k < (count); k++)

void multivector_pack(MultivectorShape shape, int64_t rows, int64_t count, const double *vectors,
                      double *packed) {
  int64_t length = rows * shape.scalar_width;
  for (int64_t k = 0; k < length; k++)
    for (int64_t vector = 0; vector < shape.width; vector++)
      *packed++ = vector < count ? vectors[vector * length + k] : 0;
}

void multivector_unpack(MultivectorShape shape, int64_t rows, int64_t count, const double *packed,
                        double *vectors) {
  int64_t length = rows * shape.scalar_width;
  for (int64_t k = 0; k < length; k++)
    for (int64_t vector = 0; vector < count; vector++)
      vectors[vector * length + k] = packed[k * shape.width + vector];
}

// y += value x, for one row of each.
INLINE void add_row(int scalar_width, int width, Complex value, const double *restrict x,
                    double *restrict y) {
  const double re = creal(value), im = cimag(value);
  double sum[2 * MULTIVECTOR_WIDEST];
  EACH(scalar_width * width) sum[k] = y[k] + re * x[k];
  if (scalar_width == 2) {
    EACH(width) sum[k] -= im * x[width + k];
    EACH(width) sum[width + k] += im * x[k];
  }
  EACH(scalar_width * width) y[k] = sum[k];
}

INLINE void multiply(int scalar_width, int width, const Sparse *matrix, double sign,
                     const double *x, const double *start, double *y) {
  const int64_t size = (int64_t)scalar_width * width, *columns = matrix->column;
  const Complex *values = matrix->value;
  for (int64_t row = 0; row < matrix->rows; row++) {
    static const double zeros[2 * MULTIVECTOR_WIDEST];
    const double *first = start ? start + row * size : zeros;
    double sum[2 * MULTIVECTOR_WIDEST];
    EACH(size) sum[k] = sign * first[k];
    for (int64_t at = matrix->start[row], end = matrix->start[row + 1]; at < end; at++)
      add_row(scalar_width, width, values[at], x + columns[at] * size, sum);
    EACH(size) y[row * size + k] = sign * sum[k];
  }
}

INLINE void spread(int scalar_width, int width, const Sparse *matrix, double sign, const double *x,
                   double *y) {
  const int64_t size = (int64_t)scalar_width * width, *columns = matrix->column;
  const Complex *values = matrix->value;
  for (int64_t row = matrix->rows - 1; row >= 0; row--) {
    double source[2 * MULTIVECTOR_WIDEST];
    EACH(size) source[k] = sign * x[row * size + k];
    for (int64_t k = matrix->start[row], end = matrix->start[row + 1]; k < end; k++)
      add_row(scalar_width, width, values[k], source, y + columns[k] * size);
  }
}

// Calls a kernel with the multivector's shape as constants.
#define FOR_WIDTH(kernel, scalar_width, width, ...)      \
  ((width) == 1   ? kernel(scalar_width, 1, __VA_ARGS__) \
   : (width) == 2 ? kernel(scalar_width, 2, __VA_ARGS__) \
   : (width) == 4 ? kernel(scalar_width, 4, __VA_ARGS__) \
                  : kernel(scalar_width, 8, __VA_ARGS__))

VECTORISED void multivector_multiply(MultivectorShape shape, const Sparse *matrix, double sign,
                                     const double *x, const double *start, double *y) {
  if (shape.scalar_width == 1)
    FOR_WIDTH(multiply, 1, shape.width, matrix, sign, x, start, y);
  else
    FOR_WIDTH(multiply, 2, shape.width, matrix, sign, x, start, y);
}

VECTORISED void multivector_add_transposed(MultivectorShape shape, const Sparse *matrix,
                                           double sign, const double *x, double *y) {
  if (shape.scalar_width == 1)
    FOR_WIDTH(spread, 1, shape.width, matrix, sign, x, y);
  else
    FOR_WIDTH(spread, 2, shape.width, matrix, sign, x, y);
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

void factors_solve(const Factors *factors, MultivectorShape shape, double *values, double *work) {
  multivector_multiply(shape, &factors->order, 1, values, NULL, work);
  multivector_multiply(shape, &factors->lower, -1, work, work, work);
  multivector_multiply(shape, &factors->diagonal, 1, work, NULL, work);
  multivector_add_transposed(shape, &factors->lower, -1, work, work);
  memset(values, 0,
         (size_t)(factors->lower.rows * shape.scalar_width * shape.width) * sizeof *values);
  multivector_add_transposed(shape, &factors->order, 1, work, values);
}
