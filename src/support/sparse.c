#include "support/sparse.h"

#include <stdlib.h>
#include <string.h>

static bool allocate(Pool *pool, int64_t rows, int64_t columns, int64_t entries, Sparse *matrix) {
  *matrix = (Sparse){rows, columns, NEW(pool, int64_t, rows + 2), NEW(pool, int64_t, entries),
                     NEW(pool, Complex, entries)};
  return !pool->failed;
}

// Rows are short, so insertion keeps them sorted at little cost. Returns the row's new end.
static int64_t add_to_row(Sparse *matrix, int64_t begin, int64_t end, int64_t column,
                          Complex value) {
  int64_t at = end;
  while (at > begin && matrix->column[at - 1] > column)
    at--;
  if (at > begin && matrix->column[at - 1] == column) {
    matrix->value[at - 1] += value;
    return end;
  }
  for (int64_t k = end; k > at; k--) {
    matrix->column[k] = matrix->column[k - 1];
    matrix->value[k] = matrix->value[k - 1];
  }
  matrix->column[at] = column;
  matrix->value[at] = value;
  return end + 1;
}

// Turns counts in start[row + 2] into write positions in start[row + 1].
static void accumulate_counts(Sparse *matrix) {
  for (int64_t row = 0; row < matrix->rows; row++)
    matrix->start[row + 2] += matrix->start[row + 1];
}

bool sparse_from_triplets(Pool *pool, int64_t rows, int64_t columns, const Triplet *triplets,
                          int64_t count, Sparse *matrix) {
  if (!allocate(pool, rows, columns, count, matrix))
    return false;
  for (int64_t k = 0; k < count; k++)
    matrix->start[triplets[k].row + 2]++;
  accumulate_counts(matrix);
  for (int64_t k = 0; k < count; k++) {
    int64_t at = matrix->start[triplets[k].row + 1]++;
    matrix->column[at] = triplets[k].column;
    matrix->value[at] = triplets[k].value;
  }
  for (int64_t row = 0, read = 0; row < rows; row++) {
    int64_t end = matrix->start[row];
    for (; read < matrix->start[row + 1]; read++)
      end = add_to_row(matrix, matrix->start[row], end, matrix->column[read], matrix->value[read]);
    matrix->start[row + 1] = end;
  }
  return true;
}

bool sparse_transpose(Pool *pool, const Sparse *matrix, Sparse *transpose) {
  int64_t entries = matrix->start[matrix->rows];
  if (!allocate(pool, matrix->columns, matrix->rows, entries, transpose))
    return false;
  for (int64_t k = 0; k < entries; k++)
    transpose->start[matrix->column[k] + 2]++;
  accumulate_counts(transpose);
  for (int64_t row = 0; row < matrix->rows; row++)
    for (int64_t k = matrix->start[row]; k < matrix->start[row + 1]; k++) {
      int64_t at = transpose->start[matrix->column[k] + 1]++;
      transpose->column[at] = row;
      transpose->value[at] = matrix->value[k];
    }
  return true;
}

// An upper bound on the entries of a b + c. `seen` holds, per column, the last row to use it + 1.
static int64_t count_product(const Sparse *a, const Sparse *b, const Sparse *c, int64_t *seen) {
  int64_t count = c ? c->start[c->rows] : 0;
  for (int64_t row = 0; row < a->rows; row++)
    for (int64_t k = a->start[row]; k < a->start[row + 1]; k++)
      for (int64_t l = b->start[a->column[k]]; l < b->start[a->column[k] + 1]; l++) {
        count += seen[b->column[l]] != row + 1;
        seen[b->column[l]] = row + 1;
      }
  return count;
}

bool sparse_multiply_add(Pool *pool, const Sparse *a, const Sparse *b, const Sparse *c,
                         Sparse *result) {
  int64_t *seen = NEW(pool, int64_t, b->columns);
  if (!seen || !allocate(pool, a->rows, b->columns, count_product(a, b, c, seen), result))
    return false;
  pool_release(pool, seen);
  for (int64_t row = 0; row < a->rows; row++) {
    int64_t begin = result->start[row], end = begin;
    for (int64_t k = a->start[row]; k < a->start[row + 1]; k++)
      for (int64_t l = b->start[a->column[k]]; l < b->start[a->column[k] + 1]; l++)
        end = add_to_row(result, begin, end, b->column[l], a->value[k] * b->value[l]);
    for (int64_t k = c ? c->start[row] : 0; c && k < c->start[row + 1]; k++)
      end = add_to_row(result, begin, end, c->column[k], c->value[k]);
    result->start[row + 1] = end;
  }
  return true;
}
