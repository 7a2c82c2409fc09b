// The multifrontal method (Duff and Reid). A supernode's front F is the dense matrix on its rows:
// its columns of A, plus its children's updates. Eliminating its own columns gives their L and D,
// and leaves the update F22 - L21 D L21', which waits on a stack for the parent.
#include "factors/multifrontal.h"

#include "external/linalg.h"
#include "factors/supernodes.h"
#include "support/progress.h"

#include <string.h>

#define INLINE static inline __attribute__((always_inline))

// Pivots are eliminated in blocks, and BLAS updates strips of columns, where a block has enough
// products to be worth the call.
enum { BLOCK = 32, STRIP = 64, FEWEST_FOR_BLAS = 4000, LARGE_FRONT = 200 };

typedef struct {
  const Multifrontal *factors;
  const double *values; // of A
  int64_t size;         // of the front
  double *front;        // by columns; the lower triangle counts
  double *unscaled;     // L D for one block of pivots, laid out like the front
  double *stack_top;    // updates are packed lower triangles, by columns
  double *panel;        // the next to be written
  int32_t *waiting, *position, *targets;
  int64_t waiting_count;
} Elimination;

// y = keep y + factor x.
INLINE void combine(int scalar_width, int64_t count, bool keep, Complex factor,
                    const double *restrict x, double *restrict y) {
  double re = creal(factor), im = cimag(factor);
  for (int64_t k = 0; scalar_width == 1 && k < count; k++)
    y[k] = keep ? y[k] + re * x[k] : re * x[k];
  for (int64_t k = 0; scalar_width == 2 && k < 2 * count; k += 2) {
    y[k] = (keep ? y[k] : 0) + re * x[k] - im * x[k + 1];
    y[k + 1] = (keep ? y[k + 1] : 0) + re * x[k + 1] + im * x[k];
  }
}

INLINE void add_update(int scalar_width, Elimination *at, int64_t child) {
  const Supernodes *supernodes = &at->factors->supernodes;
  int64_t count = update_size(supernodes, child);
  const int32_t *rows = update_rows(supernodes, child);
  const double *update = at->stack_top -= scalar_width * pair_count(count);
  for (int64_t k = 0; k < count; k++)
    at->targets[k] = at->position[rows[k]];
  for (int64_t j = 0; j < count; j++) {
    double *column = at->front + scalar_width * at->targets[j] * at->size;
    for (int64_t i = j; i < count; i++, update += scalar_width)
      scalar_add(column, scalar_width, at->targets[i], scalar_get(update, scalar_width, 0));
  }
}

INLINE void assemble_front(int scalar_width, Elimination *at, int64_t node) {
  const Multifrontal *factors = at->factors;
  const Supernodes *supernodes = &factors->supernodes;
  int64_t size = at->size = front_size(supernodes, node), first = supernodes->first[node];
  for (int64_t k = 0; k < size; k++)
    at->position[supernodes->rows[supernodes->start[node] + k]] = (int32_t)k;
  memset(at->front, 0, (size_t)(scalar_width * size * size) * sizeof *at->front);
  for (int64_t column = first; column < supernodes->first[node + 1]; column++)
    for (int64_t k = factors->column_start[column]; k < factors->column_start[column + 1]; k++)
      scalar_set(at->front, scalar_width, (column - first) * size + at->position[factors->rows[k]],
                 scalar_get(at->values, scalar_width, factors->sources[k]));
  while (at->waiting_count > 0 && is_child(supernodes, at->waiting[at->waiting_count - 1], node))
    add_update(scalar_width, at, at->waiting[--at->waiting_count]);
}

// F[j:, j] -= L[j:, first:last] (L D)[j, first:last]'.
INLINE void update_column(int scalar_width, Elimination *at, int64_t first, int64_t last,
                          int64_t j) {
  int64_t size = at->size;
  for (int64_t k = first; k < last; k++)
    combine(scalar_width, size - j, true,
            -scalar_get(at->unscaled, scalar_width, (k - first) * size + j),
            at->front + scalar_width * (k * size + j), at->front + scalar_width * (j * size + j));
}

// Eliminates the columns first..last. False for a pivot of zero.
INLINE bool eliminate_block(int scalar_width, Elimination *at, int64_t first, int64_t last) {
  int64_t size = at->size;
  for (int64_t j = first; j < last; j++) {
    update_column(scalar_width, at, first, j, j);
    double *column = at->front + scalar_width * (j * size + j);
    double *unscaled = at->unscaled + scalar_width * ((j - first) * size + j);
    Complex inverse = scalar_width == 1 ? 1 / *column : 1 / scalar_get(column, 2, 0);
    if (!isfinite(abs2(inverse)))
      return false;
    memcpy(unscaled, column, (size_t)(scalar_width * (size - j)) * sizeof *column);
    combine(scalar_width, size - j, false, inverse, unscaled, column);
    scalar_set(column, scalar_width, 0, inverse);
  }
  if (scalar_width * scalar_width * (last - first) * (size - last) * (size - last) <
      FEWEST_FOR_BLAS)
    for (int64_t j = last; j < size; j++)
      update_column(scalar_width, at, first, last, j);
  else
    for (int64_t j = last; j < size; j += STRIP)
      linalg_multiply(scalar_width, "NT", size - j, min64(STRIP, size - j), last - first, -1,
                      at->front + scalar_width * (first * size + j), size,
                      at->unscaled + scalar_width * j, size, 1,
                      at->front + scalar_width * (j * size + j), size);
  return true;
}

INLINE void store_front(int scalar_width, Elimination *at, int64_t node, int64_t columns) {
  int64_t size = at->size;
  double *panel = at->panel;
  for (int64_t first = 0; first < columns; first += PANEL_COLUMNS)
    for (int64_t i = first, last = min64(first + PANEL_COLUMNS, columns); i < size; i++)
      for (int64_t j = first; j < min64(last, i + 1); j++, panel += scalar_width)
        scalar_set(panel, scalar_width, 0, scalar_get(at->front, scalar_width, j * size + i));
  at->panel = panel;
  for (int64_t j = columns; j < size; j++) {
    memcpy(at->stack_top, at->front + scalar_width * (j * size + j),
           (size_t)(scalar_width * (size - j)) * sizeof *at->front);
    at->stack_top += scalar_width * (size - j);
  }
  if (size > columns)
    at->waiting[at->waiting_count++] = (int32_t)node;
}

INLINE bool eliminate_as(int scalar_width, Elimination *at, int64_t node) {
  int64_t columns = own_columns(&at->factors->supernodes, node);
  assemble_front(scalar_width, at, node);
  for (int64_t first = 0; first < columns; first += BLOCK)
    if (!eliminate_block(scalar_width, at, first, min64(first + BLOCK, columns)))
      return false;
  store_front(scalar_width, at, node, columns);
  return true;
}

VECTORISED static bool eliminate(Elimination *at, int64_t node) {
  return at->factors->scalar_width == 1 ? eliminate_as(1, at, node) : eliminate_as(2, at, node);
}

// The entries of A among the kept rows, and the updates that no supernode has taken.
static void add_schur_complement(Elimination *at, double *schur) {
  const Multifrontal *factors = at->factors;
  const Supernodes *supernodes = &factors->supernodes;
  int64_t pivots = factors->pivots;
  int width = factors->scalar_width;
  for (int64_t column = pivots; column < supernodes->size; column++)
    for (int64_t k = factors->column_start[column]; k < factors->column_start[column + 1]; k++)
      scalar_add(schur, width, pair_index(factors->rows[k] - pivots, column - pivots),
                 scalar_get(at->values, width, factors->sources[k]));
  while (at->waiting_count > 0) {
    int64_t node = at->waiting[--at->waiting_count], count = update_size(supernodes, node);
    const int32_t *rows = update_rows(supernodes, node);
    const double *update = at->stack_top -= width * pair_count(count);
    for (int64_t j = 0; j < count; j++)
      for (int64_t i = j; i < count; i++, update += width)
        scalar_add(schur, width, pair_index(rows[i] - pivots, rows[j] - pivots),
                   scalar_get(update, width, 0));
  }
}

bool multifrontal_factorise(Multifrontal *factors, int scalar_width, const double *values,
                            double *schur, const Stop *stop, Error *error) {
  const Supernodes *supernodes = &factors->supernodes;
  int64_t largest = factors->largest_front;
  if (factors->scalar_width != scalar_width) {
    pool_release(&factors->pool, factors->panels);
    factors->panels = NEW(&factors->pool, double, scalar_width * factors->entries);
    factors->scalar_width = scalar_width;
  }
  Pool pool = {0};
  Elimination at = {.factors = factors,
                    .values = values,
                    .front = NEW(&pool, double, scalar_width *largest *largest),
                    .unscaled = NEW(&pool, double, scalar_width *largest *BLOCK),
                    .stack_top = NEW(&pool, double, scalar_width * factors->deepest_stack),
                    .panel = factors->panels,
                    .waiting = NEW(&pool, int32_t, supernodes->count),
                    .position = NEW(&pool, int32_t, supernodes->size),
                    .targets = NEW(&pool, int32_t, largest)};
  bool ok = pool_check(&pool, error) && pool_check(&factors->pool, error);
  for (int64_t node = 0; ok && node < supernodes->count; node++)
    ok = (front_size(supernodes, node) < LARGE_FRONT ||
          progress_tick(stop, supernodes->first[node], supernodes->size, "sparse pivots", error)) &&
         (eliminate(&at, node) ||
          FAIL(error, STATUS_FAILED, "the sparse factorisation failed: singular"));
  if (ok)
    add_schur_complement(&at, schur);
  pool_free(&pool);
  return ok;
}
