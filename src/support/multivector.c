#include "support/multivector_row.h"

#include <string.h>

ROW_KERNEL void pack(int width, int64_t length, int64_t count, const double *restrict vectors,
                     double *restrict packed) {
  for (int64_t k = 0; k < length; k++)
    for (int vector = 0; vector < width; vector++)
      packed[k * width + vector] = vector < count ? vectors[vector * length + k] : 0;
}

void multivector_pack(MultivectorShape shape, int64_t rows, int64_t count, const double *vectors,
                      double *packed) {
  if (shape.width == 2 && count == 2)
    pack(2, rows * shape.scalar_width, 2, vectors, packed);
  else
    pack(shape.width, rows * shape.scalar_width, count, vectors, packed);
}

ROW_KERNEL void unpack(int width, int64_t length, int64_t count, const double *restrict packed,
                       double *restrict vectors) {
  for (int64_t k = 0; k < length; k++)
    for (int64_t vector = 0; vector < count; vector++)
      vectors[vector * length + k] = packed[k * width + vector];
}

void multivector_unpack(MultivectorShape shape, int64_t rows, int64_t count, const double *packed,
                        double *vectors) {
  if (shape.width == 2 && count == 2)
    unpack(2, rows * shape.scalar_width, 2, packed, vectors);
  else
    unpack(shape.width, rows * shape.scalar_width, count, packed, vectors);
}

// sum += sign (A x)[row].
ROW_KERNEL void gather(int scalar_width, int size, const Sparse *matrix, int64_t row, double sign,
                       const double *x, Row *sum) {
  for (int64_t at = matrix->start[row], end = matrix->start[row + 1]; at < end; at++) {
    Row term = {0};
    row_load(size, x + (int64_t)matrix->column[at] * size, &term);
    row_add_scalar(scalar_width, size, sign, matrix->value + scalar_width * at, &term, sum);
  }
}

// y += sign A[row]' source.
ROW_KERNEL void scatter(int scalar_width, int size, const Sparse *matrix, int64_t row, double sign,
                        const Row *source, double *y) {
  for (int64_t at = matrix->start[row], end = matrix->start[row + 1]; at < end; at++) {
    double *target = y + (int64_t)matrix->column[at] * size;
    Row sum = {0};
    row_load(size, target, &sum);
    row_add_scalar(scalar_width, size, sign, matrix->value + scalar_width * at, source, &sum);
    row_store(size, &sum, target);
  }
}

// The kernels take matrices by value, so that their stores cannot be thought to change them.
ROW_KERNEL void multiply(int scalar_width, int size, Sparse matrix, double sign, const double *x,
                         const double *start, double *y) {
  for (int64_t row = 0; row < matrix.rows; row++) {
    Row sum = {0};
    if (start)
      row_load(size, start + row * size, &sum);
    gather(scalar_width, size, &matrix, row, sign, x, &sum);
    row_store(size, &sum, y + row * size);
  }
}

VECTORISED void multivector_multiply(MultivectorShape shape, const Sparse *matrix, double sign,
                                     const double *x, const double *start, double *y) {
  FOR_SHAPE(multiply, matrix->scalar_width, multivector_size(shape), *matrix, sign, x, start, y);
}

ROW_KERNEL void add_transposed(int scalar_width, int size, Sparse matrix, double sign,
                               const double *x, double *y) {
  for (int64_t row = 0; row < matrix.rows; row++) {
    Row source = {0};
    row_load(size, x + row * size, &source);
    scatter(scalar_width, size, &matrix, row, sign, &source, y);
  }
}

VECTORISED void multivector_add_transposed(MultivectorShape shape, const Sparse *matrix,
                                           double sign, const double *x, double *y) {
  FOR_SHAPE(add_transposed, matrix->scalar_width, multivector_size(shape), *matrix, sign, x, y);
}

ROW_KERNEL void multiply_through(int scalar_width, int size, Sparse g, Sparse matrix,
                                 const double *x, double *y) {
  for (int64_t row = 0; row < matrix.rows; row++) {
    Row sum = {0};
    gather(scalar_width, size, &matrix, row, 1, x, &sum);
    scatter(1, size, &g, row, 1, &sum, y);
  }
}

VECTORISED void multivector_multiply_through(MultivectorShape shape, const Sparse *g,
                                             const Sparse *matrix, const double *x, double *y) {
  if (g->columns > 0)
    memset(y, 0, (size_t)(g->columns * multivector_size(shape)) * sizeof *y);
  FOR_SHAPE(multiply_through, matrix->scalar_width, multivector_size(shape), *g, *matrix, x, y);
}
