// Solves L D L' x = b with the panels of a multifrontal factorisation.
#include "factors/multifrontal.h"
#include "support/multivector_row.h"

#define UNROLLED _Pragma("GCC unroll 4")

// Solves for a panel's own rows of L y = b, takes them from the rows below, and stores y / D.
ROW_KERNEL void forward(int scalar_width, int size, int columns, const double *panel,
                        const int32_t *rows, int64_t count, double *x) {
  Row own[PANEL_COLUMNS] = {0};
  UNROLLED for (int i = 0; i < columns; i++) {
    Row scaled = {0};
    row_load(size, x + ((int64_t)rows[0] + i) * size, &own[i]);
    UNROLLED for (int j = 0; j < i; j++)
        row_add_scalar(scalar_width, size, -1, panel + scalar_width * j, &own[j], &own[i]);
    row_add_scalar(scalar_width, size, 1, panel + scalar_width * i, &own[i], &scaled);
    row_store(size, &scaled, x + ((int64_t)rows[0] + i) * size);
    panel += scalar_width * (i + 1);
  }
  for (int64_t i = columns; i < count; i++, panel += scalar_width * columns) {
    double *target = x + (int64_t)rows[i] * size;
    Row sum = {0};
    row_load(size, target, &sum);
    UNROLLED for (int j = 0; j < columns; j++)
        row_add_scalar(scalar_width, size, -1, panel + scalar_width * j, &own[j], &sum);
    row_store(size, &sum, target);
  }
}

// Solves for a panel's own rows of L' x = y / D. It reads downward in memory, as the panels come.
ROW_KERNEL void backward(int scalar_width, int size, int columns, const double *panel,
                         const int32_t *rows, int64_t count, double *x) {
  Row own[PANEL_COLUMNS] = {0};
  UNROLLED for (int j = 0; j < columns; j++)
      row_load(size, x + ((int64_t)rows[0] + j) * size, &own[j]);
  panel += scalar_width * panel_entries(columns, count);
  for (int64_t i = count - 1; i >= columns; i--) {
    Row known = {0};
    row_load(size, x + (int64_t)rows[i] * size, &known);
    panel -= scalar_width * columns;
    UNROLLED for (int j = 0; j < columns; j++)
        row_add_scalar(scalar_width, size, -1, panel + scalar_width * j, &known, &own[j]);
  }
  UNROLLED for (int done = 0; done < columns; done++) {
    int i = columns - 1 - done;
    panel -= scalar_width * (i + 1);
    row_store(size, &own[i], x + ((int64_t)rows[0] + i) * size);
    UNROLLED for (int j = 0; j < i; j++)
        row_add_scalar(scalar_width, size, -1, panel + scalar_width * j, &own[i], &own[j]);
  }
}

#define FOR_COLUMNS(kernel, scalar_width, size, columns, ...)    \
  ((columns) == 4   ? kernel(scalar_width, size, 4, __VA_ARGS__) \
   : (columns) == 3 ? kernel(scalar_width, size, 3, __VA_ARGS__) \
   : (columns) == 2 ? kernel(scalar_width, size, 2, __VA_ARGS__) \
                    : kernel(scalar_width, size, 1, __VA_ARGS__))

// b = P values, and back.
ROW_KERNEL void permute(int size, Supernodes nodes, bool back, double *values, double *b) {
  for (int64_t k = 0; k < nodes.size; k++) {
    double *outer = values + (int64_t)nodes.order[k] * size, *inner = b + k * size;
    Row row = {0};
    row_load(size, back ? inner : outer, &row);
    row_store(size, &row, back ? outer : inner);
  }
}

ROW_KERNEL void all_forward(int scalar_width, int size, Supernodes nodes, const double *panel,
                            double *values, double *x) {
  permute(size, nodes, false, values, x);
  for (int64_t node = 0; node < nodes.count; node++)
    for (int64_t own = nodes.first[node + 1] - nodes.first[node], at = 0; at < own;
         at += PANEL_COLUMNS) {
      int64_t columns = min64(own - at, PANEL_COLUMNS), start = nodes.start[node] + at;
      int64_t count = nodes.start[node + 1] - start;
      FOR_COLUMNS(forward, scalar_width, size, columns, panel, nodes.rows + start, count, x);
      panel += scalar_width * panel_entries(columns, count);
    }
}

// `panel` is the end of the last one.
ROW_KERNEL void all_backward(int scalar_width, int size, Supernodes nodes, const double *panel,
                             double *values, double *x) {
  for (int64_t node = nodes.count - 1; node >= 0; node--)
    for (int64_t own = nodes.first[node + 1] - nodes.first[node],
                 at = (ceil_div(own, PANEL_COLUMNS) - 1) * PANEL_COLUMNS;
         at >= 0; at -= PANEL_COLUMNS) {
      int64_t columns = min64(own - at, PANEL_COLUMNS), start = nodes.start[node] + at;
      int64_t count = nodes.start[node + 1] - start;
      panel -= scalar_width * panel_entries(columns, count);
      FOR_COLUMNS(backward, scalar_width, size, columns, panel, nodes.rows + start, count, x);
    }
  permute(size, nodes, true, values, x);
}

VECTORISED void multifrontal_forward(const Multifrontal *factors, MultivectorShape shape,
                                     double *values, double *work) {
  FOR_SHAPE(all_forward, factors->scalar_width, multivector_size(shape), factors->supernodes,
            factors->panels, values, work);
}

VECTORISED void multifrontal_backward(const Multifrontal *factors, MultivectorShape shape,
                                      double *values, double *work) {
  FOR_SHAPE(all_backward, factors->scalar_width, multivector_size(shape), factors->supernodes,
            factors->panels + factors->scalar_width * factors->entries, values, work);
}
