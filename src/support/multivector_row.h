// Arithmetic on one row of a multivector, for kernels that are compiled once per shape. `size`
// counts the row's doubles, and `scalar_width` is that of the matrix.
#pragma once

#include "support/multivector.h"

#define ROW_KERNEL static inline __attribute__((always_inline))

// A row is held in groups of four doubles, of which a short row uses the first one or two.
typedef double Four __attribute__((vector_size(4 * sizeof(double))));
typedef double Two __attribute__((vector_size(2 * sizeof(double))));
typedef struct {
  double one;
  Two two;
  Four fours[MULTIVECTOR_WIDEST / 2];
} Row;

#define EACH_FOUR(size) _Pragma("GCC unroll 4") for (int k = 0; k < (size) / 4; k++)

ROW_KERNEL void row_load(int size, const double *from, Row *row) {
  if (size == 1)
    row->one = *from;
  if (size == 2)
    __builtin_memcpy(&row->two, from, sizeof(Two));
  EACH_FOUR(size) {
    Four four;
    __builtin_memcpy(&four, from + 4 * k, sizeof four);
    row->fours[k] = four;
  }
}

ROW_KERNEL void row_store(int size, const Row *row, double *to) {
  if (size == 1)
    *to = row->one;
  if (size == 2)
    __builtin_memcpy(to, &row->two, sizeof(Two));
  EACH_FOUR(size) {
    Four four = row->fours[k];
    __builtin_memcpy(to + 4 * k, &four, sizeof four);
  }
}

// y += factor x.
ROW_KERNEL void row_add(int size, double factor, const Row *x, Row *y) {
  if (size == 1)
    y->one += factor * x->one;
  if (size == 2)
    y->two += factor * x->two;
  EACH_FOUR(size) y->fours[k] += factor * x->fours[k];
}

// y += sign value x, for the scalar of a matrix at `value`.
ROW_KERNEL void row_add_scalar(int scalar_width, int size, double sign, const double *value,
                               const Row *x, Row *y) {
  row_add(size, sign * value[0], x, y);
  if (scalar_width == 1)
    return;
  Row turned = {0}; // j x
  if (size == 2)
    turned.two = (Two){-x->two[1], x->two[0]};
  if (size == 4)
    turned.fours[0] = (Four){x->fours[0][2], x->fours[0][3], x->fours[0][0], x->fours[0][1]} *
                      (Four){-1, -1, 1, 1};
  EACH_FOUR(size / 2) {
    turned.fours[k] = -x->fours[size / 8 + k];
    turned.fours[size / 8 + k] = x->fours[k];
  }
  row_add(size, sign * value[1], &turned, y);
}

// Calls kernel(scalar_width, size, ...) with the first two as constants.
#define FOR_SIZE(kernel, scalar_width, size, ...)       \
  ((size) == 2   ? kernel(scalar_width, 2, __VA_ARGS__) \
   : (size) == 4 ? kernel(scalar_width, 4, __VA_ARGS__) \
   : (size) == 8 ? kernel(scalar_width, 8, __VA_ARGS__) \
                 : kernel(scalar_width, 16, __VA_ARGS__))
#define FOR_SHAPE(kernel, scalar_width, size, ...)                \
  ((size) == 1           ? kernel(1, 1, __VA_ARGS__)              \
   : (scalar_width) == 1 ? FOR_SIZE(kernel, 1, size, __VA_ARGS__) \
                         : FOR_SIZE(kernel, 2, size, __VA_ARGS__))
