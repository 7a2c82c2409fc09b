// The symbolic factorisation. CHOLMOD finds the supernodes of the pivots alone. A supernode then
// gets the kept rows that its columns of A have, and those of its children.
#include "factors/multifrontal.h"
#include "factors/supernodes.h"

#include <stdlib.h>
#include <string.h>

static bool order_all(Pool *pool, const Sparse *matrix, const GridPosition *positions,
                      Supernodes *supernodes, Error *error) {
  if (matrix->rows == 0)
    return true;
  int32_t *order = positions ? NEW(pool, int32_t, matrix->rows) : NULL;
  pool->failed |= order && !dissection_order(matrix, positions, order);
  bool ok = pool_check(pool, error) && cholmod_supernodes(pool, matrix, order, supernodes, error);
  pool_release(pool, order);
  return ok;
}

// The pattern among the pivots. `origins` gets their rows, and `places` is scratch.
static void select_pivots(const Sparse *matrix, const uint8_t *roles, int32_t *places,
                          int32_t *origins, Sparse *block) {
  for (int64_t row = 0, count = 0; row < matrix->rows; row++) {
    if (roles[row] != ROW_PIVOT)
      continue;
    places[row] = (int32_t)block->rows;
    for (int64_t k = matrix->start[row]; k < matrix->start[row + 1] && matrix->column[k] <= row;
         k++)
      if (roles[matrix->column[k]] == ROW_PIVOT)
        block->column[count++] = places[matrix->column[k]];
    origins[block->rows++] = (int32_t)row;
    block->start[block->rows] = count;
  }
  block->columns = block->rows;
}

static bool order_by_roles(Multifrontal *factors, const Sparse *matrix,
                           const GridPosition *positions, const uint8_t *roles, Error *error) {
  Pool scratch = {0};
  Supernodes *supernodes = &factors->supernodes;
  int64_t n = matrix->rows;
  Sparse block = {.start = NEW(&scratch, int64_t, n + 1),
                  .column = NEW(&scratch, int32_t, matrix->start[n])};
  int32_t *origins = NEW(&scratch, int32_t, n), *order = NEW(&factors->pool, int32_t, n);
  GridPosition *selected = positions ? NEW(&scratch, GridPosition, n) : NULL;
  bool ok = pool_check(&scratch, error) && pool_check(&factors->pool, error);
  if (ok)
    select_pivots(matrix, roles, order, origins, &block);
  for (int64_t k = 0; selected && k < block.rows; k++)
    selected[k] = positions[origins[k]];
  ok = ok && order_all(&factors->pool, &block, selected, supernodes, error);
  for (int64_t k = 0; ok && k < block.rows; k++)
    order[k] = origins[supernodes->order[k]];
  for (int64_t row = 0; ok && row < n; row++)
    if (roles[row] == ROW_KEPT || roles[row] == ROW_BORROWED) {
      order[supernodes->size++] = (int32_t)row;
      factors->kept++;
    }
  pool_release(&factors->pool, supernodes->order);
  supernodes->order = order;
  pool_free(&scratch);
  return ok;
}

static bool is_left_out(const uint8_t *roles, int64_t row, int64_t column) {
  return roles && (roles[row] == ROW_ABSENT || roles[column] == ROW_ABSENT ||
                   (roles[row] == ROW_BORROWED && roles[column] == ROW_BORROWED));
}

// The first pass counts each column's entries, and the second places them.
static void permute_pattern(Multifrontal *factors, const Sparse *matrix, const uint8_t *roles,
                            int32_t *rank) {
  int64_t n = factors->supernodes.size, *start = factors->column_start;
  for (int64_t k = 0; k < n; k++)
    rank[factors->supernodes.order[k]] = (int32_t)k;
  for (int pass = 0; pass < 2; pass++) {
    for (int64_t row = 0; row < matrix->rows; row++)
      for (int64_t k = matrix->start[row]; k < matrix->start[row + 1] && matrix->column[k] <= row;
           k++) {
        if (is_left_out(roles, row, matrix->column[k]))
          continue;
        int64_t a = rank[row], b = rank[matrix->column[k]], at = start[min64(a, b) + 2 - pass]++;
        if (pass == 1) {
          factors->rows[at] = (int32_t)max64(a, b);
          factors->sources[at] = k;
        }
      }
    for (int64_t column = 0; pass == 0 && column < n; column++)
      start[column + 2] += start[column + 1];
  }
}

// The kept rows of all supernodes so far, one after another.
typedef struct {
  Pool pool;
  int32_t *rows;
  int64_t count, *start;
  int64_t *listed_for; // per kept row: the last supernode that has it, + 1
} KeptRows;

static void list_kept(KeptRows *kept, int64_t pivots, int64_t node, int32_t row) {
  if (row < pivots || kept->listed_for[row - pivots] > node)
    return;
  kept->listed_for[row - pivots] = node + 1;
  PUSH(&kept->pool, int32_t, kept->rows, kept->count, row);
}

static void find_kept_rows(const Multifrontal *factors, int32_t *waiting, KeptRows *kept) {
  const Supernodes *supernodes = &factors->supernodes;
  for (int64_t node = 0, count = 0; node < supernodes->count && !kept->pool.failed; node++) {
    for (int64_t k = factors->column_start[supernodes->first[node]];
         k < factors->column_start[supernodes->first[node + 1]]; k++)
      list_kept(kept, factors->pivots, node, factors->rows[k]);
    for (; count > 0 && is_child(supernodes, waiting[count - 1], node); count--)
      for (int64_t k = kept->start[waiting[count - 1]]; k < kept->start[waiting[count - 1] + 1];
           k++)
        list_kept(kept, factors->pivots, node, kept->rows[k]);
    if (update_size(supernodes, node) > 0)
      waiting[count++] = (int32_t)node;
    kept->start[node + 1] = kept->count;
    if (kept->count > kept->start[node])
      qsort(kept->rows + kept->start[node], (size_t)(kept->count - kept->start[node]),
            sizeof *kept->rows, compare_indices);
  }
}

static void append_kept_rows(Multifrontal *factors, int32_t *waiting) {
  Supernodes *supernodes = &factors->supernodes;
  KeptRows kept = {0};
  kept.start = NEW(&kept.pool, int64_t, supernodes->count + 1);
  kept.listed_for = NEW(&kept.pool, int64_t, factors->kept);
  find_kept_rows(factors, waiting, &kept);
  int64_t *start = supernodes->start;
  int32_t *rows = NEW(&factors->pool, int32_t, start[supernodes->count] + kept.count);
  factors->pool.failed |= kept.pool.failed;
  if (!factors->pool.failed) {
    for (int64_t node = 0, at = 0; node < supernodes->count; node++) {
      for (int64_t k = start[node]; k < start[node + 1]; k++)
        rows[at++] = supernodes->rows[k];
      for (int64_t k = kept.start[node]; k < kept.start[node + 1]; k++)
        rows[at++] = kept.rows[k];
    }
    for (int64_t node = 0; node <= supernodes->count; node++)
      start[node] += kept.start[node];
    pool_release(&factors->pool, supernodes->rows);
    supernodes->rows = rows;
  }
  pool_free(&kept.pool);
}

static void measure(Multifrontal *factors, int32_t *waiting) {
  const Supernodes *supernodes = &factors->supernodes;
  for (int64_t node = 0, count = 0, stack = 0; node < supernodes->count; node++) {
    int64_t size = front_size(supernodes, node), update = update_size(supernodes, node);
    while (count > 0 && is_child(supernodes, waiting[count - 1], node))
      stack -= pair_count(update_size(supernodes, waiting[--count]));
    if (update > 0)
      waiting[count++] = (int32_t)node;
    stack += pair_count(update);
    factors->entries += panel_entries(size - update, size);
    for (int64_t left = update; left < size; left++)
      factors->products += (double)pair_count(left);
    factors->largest_front = max64(factors->largest_front, size);
    factors->deepest_stack = max64(factors->deepest_stack, stack);
  }
}

bool multifrontal_analyse(Multifrontal *factors, const Sparse *matrix,
                          const GridPosition *positions, const uint8_t *roles, Error *error) {
  *factors = (Multifrontal){0};
  Pool *pool = &factors->pool;
  if (!(roles ? order_by_roles(factors, matrix, positions, roles, error)
              : order_all(pool, matrix, positions, &factors->supernodes, error)))
    return false;
  factors->pivots = factors->supernodes.size - factors->kept;
  factors->column_start = NEW(pool, int64_t, matrix->rows + 2);
  factors->sources = NEW(pool, int64_t, matrix->start[matrix->rows]);
  factors->rows = NEW(pool, int32_t, matrix->start[matrix->rows]);
  int32_t *work = NEW(pool, int32_t, matrix->rows);
  if (!pool_check(pool, error))
    return false;
  permute_pattern(factors, matrix, roles, work);
  if (factors->kept > 0 && factors->pivots > 0)
    append_kept_rows(factors, work);
  measure(factors, work);
  pool_release(pool, work);
  return pool_check(pool, error);
}
