#include "edges/cell_list.h"

#include <stdlib.h>

void cell_list_add(CellList *list, Pool *pool, const int64_t at[2]) {
  PUSH(pool, int64_t, list->keys, list->entry_count, at[1] << 32 | at[0]);
}

static int compare_keys(const void *first, const void *second) {
  int64_t a = *(const int64_t *)first, b = *(const int64_t *)second;
  return (a > b) - (a < b);
}

bool cell_list_close(CellList *list, Pool *pool, int64_t rows) {
  const int64_t *keys = list->keys;
  int64_t count = 0;
  if (list->entry_count > 0)
    qsort(list->keys, (size_t)list->entry_count, sizeof *keys, compare_keys);
  for (int64_t k = 0; k < list->entry_count; k++)
    count += k == 0 || keys[k] != keys[k - 1];
  list->first = NEW(pool, int64_t, rows + 1);
  list->columns = NEW(pool, int32_t, count);
  list->starts = NEW(pool, int64_t, count + 1);
  if (pool->failed)
    return false;
  for (int64_t k = 0; k < list->entry_count; k++)
    if (k == 0 || keys[k] != keys[k - 1]) {
      list->first[(keys[k] >> 32) + 1]++;
      list->columns[list->count] = (int32_t)(keys[k] & INT32_MAX);
      list->starts[list->count++] = k;
    }
  list->starts[count] = list->entry_count;
  for (int64_t row = 0; row < rows; row++)
    list->first[row + 1] += list->first[row];
  pool_release(pool, list->keys);
  list->keys = NULL;
  return true;
}
