#include "support/sparse.h"

#include <assert.h>
#include <string.h>

typedef struct SparsePlace SparsePlace;

// Turns counts in start[row + 2] into write positions in start[row + 1].
static void accumulate_counts(Sparse *matrix) {
  for (int64_t row = 0; row < matrix->rows; row++)
    matrix->start[row + 2] += matrix->start[row + 1];
}

// Sorts each row and drops repeats. Rows are short, so insertion costs little.
static void tidy_rows(Sparse *matrix) {
  int32_t *columns = matrix->column;
  for (int64_t row = 0, read = 0; row < matrix->rows; row++) {
    int64_t begin = matrix->start[row], end = begin;
    for (; read < matrix->start[row + 1]; read++) {
      int32_t column = columns[read];
      int64_t at = end;
      while (at > begin && columns[at - 1] > column)
        at--;
      if (at > begin && columns[at - 1] == column)
        continue;
      for (int64_t k = end++; k > at; k--)
        columns[k] = columns[k - 1];
      columns[at] = column;
    }
    matrix->start[row + 1] = end;
  }
}

// Gives a matrix of known shape the pattern of the places, and zero values.
static bool set_pattern(Pool *pool, const SparsePlace *places, int64_t count, Sparse *matrix) {
  matrix->start = NEW(pool, int64_t, matrix->rows + 2);
  int32_t *repeated = matrix->column = NEW(pool, int32_t, count);
  if (pool->failed)
    return false;
  for (int64_t k = 0; k < count; k++)
    matrix->start[places[k].row + 2]++;
  accumulate_counts(matrix);
  for (int64_t k = 0; k < count; k++)
    repeated[matrix->start[places[k].row + 1]++] = places[k].column;
  tidy_rows(matrix);
  int64_t entries = matrix->start[matrix->rows];
  matrix->column = pool_copy(pool, repeated, entries, sizeof *repeated);
  pool_release(pool, repeated);
  matrix->value = NEW(pool, double, matrix->scalar_width *entries);
  return !pool->failed;
}

// The search starts at the row's end, where a lower triangle has its diagonal.
static inline void add_entry(Sparse *matrix, int64_t row, int64_t column, Complex value) {
  int64_t at = matrix->start[row + 1] - 1;
  while (at > matrix->start[row] && matrix->column[at] > column)
    at--;
  assert(matrix->column[at] == column);
  scalar_add(matrix->value, matrix->scalar_width, at, value);
}

bool sparse_from_triplets(Pool *pool, int64_t rows, int64_t columns, const Triplet *triplets,
                          int64_t count, Sparse *matrix) {
  *matrix = (Sparse){.rows = rows, .columns = columns, .scalar_width = 1};
  SparsePlace *places = NEW(pool, SparsePlace, count);
  for (int64_t k = 0; places && k < count; k++) {
    places[k] = (SparsePlace){(int32_t)triplets[k].row, (int32_t)triplets[k].column};
    if (cimag(triplets[k].value) != 0)
      matrix->scalar_width = 2;
  }
  bool ok = places && set_pattern(pool, places, count, matrix);
  pool_release(pool, places);
  for (int64_t k = 0; ok && k < count; k++)
    add_entry(matrix, triplets[k].row, triplets[k].column, triplets[k].value);
  return ok;
}

bool sparse_transpose(Pool *pool, const Sparse *matrix, Sparse *transpose) {
  int64_t entries = matrix->start[matrix->rows];
  *transpose = (Sparse){matrix->columns,
                        matrix->rows,
                        matrix->scalar_width,
                        NEW(pool, int64_t, matrix->columns + 2),
                        NEW(pool, int32_t, entries),
                        NEW(pool, double, matrix->scalar_width *entries)};
  if (pool->failed)
    return false;
  for (int64_t k = 0; k < entries; k++)
    transpose->start[matrix->column[k] + 2]++;
  accumulate_counts(transpose);
  for (int64_t row = 0; row < matrix->rows; row++)
    for (int64_t k = matrix->start[row]; k < matrix->start[row + 1]; k++) {
      int64_t at = transpose->start[matrix->column[k] + 1]++;
      transpose->column[at] = (int32_t)row;
      scalar_set(transpose->value, matrix->scalar_width, at, sparse_value(matrix, k));
    }
  return true;
}

static void record(SparseStamps *stamps, int64_t row, int64_t column) {
  if (!stamps->scratch.failed)
    PUSH(&stamps->scratch, SparsePlace, stamps->places, stamps->count,
         (SparsePlace){(int32_t)row, (int32_t)column});
}

bool stamps_begin(SparseStamps *stamps, Pool *pool, Sparse *matrix, int64_t size, int scalar_width,
                  Triangles triangles) {
  *stamps = (SparseStamps){
      .pool = pool, .matrix = matrix, .triangles = triangles, .recording = !matrix->start};
  if (stamps->recording) {
    *matrix = (Sparse){.rows = size, .columns = size, .scalar_width = scalar_width};
    for (int64_t k = 0; k < size; k++)
      record(stamps, k, k);
    return !stamps->scratch.failed;
  }
  int64_t doubles = scalar_width * matrix->start[size];
  if (scalar_width == matrix->scalar_width) {
    memset(matrix->value, 0, (size_t)doubles * sizeof *matrix->value);
  } else {
    pool_release(pool, matrix->value);
    matrix->value = NEW(pool, double, doubles);
    matrix->scalar_width = scalar_width;
  }
  return !pool->failed;
}

bool stamps_end(SparseStamps *stamps) {
  stamps->pool->failed |= stamps->scratch.failed;
  if (stamps->recording && !stamps->pool->failed)
    set_pattern(stamps->pool, stamps->places, stamps->count, stamps->matrix);
  pool_free(&stamps->scratch);
  return !stamps->pool->failed;
}

// One entry, if the matrix holds that triangle.
static inline void add_held(SparseStamps *stamps, int64_t row, int64_t column, Complex value) {
  if (column > row && stamps->triangles == LOWER_TRIANGLE)
    return;
  if (!stamps->recording)
    add_entry(stamps->matrix, row, column, value);
  else if (row != column)
    record(stamps, row, column);
}

void stamps_add(SparseStamps *stamps, int64_t row, int64_t column, Complex value) {
  add_held(stamps, row, column, value);
  if (row != column)
    add_held(stamps, column, row, value);
}

void stamps_link(SparseStamps *stamps, int64_t a, int64_t b, Complex value) {
  if (a == b)
    return;
  if (a >= 0)
    add_held(stamps, a, a, value);
  if (b >= 0)
    add_held(stamps, b, b, value);
  if (a >= 0 && b >= 0) {
    add_held(stamps, a, b, -value);
    add_held(stamps, b, a, -value);
  }
}

void stamps_add_congruence(SparseStamps *stamps, const Sparse *g, const Sparse *m) {
  for (int64_t a = 0; a < m->rows; a++)
    for (int64_t k = m->start[a]; k < m->start[a + 1]; k++) {
      int64_t b = m->column[k];
      Complex value = sparse_value(m, k);
      for (int64_t i = g->start[a]; i < g->start[a + 1]; i++)
        for (int64_t j = g->start[b]; j < g->start[b + 1]; j++)
          add_held(stamps, g->column[i], g->column[j], g->value[i] * g->value[j] * value);
    }
}
