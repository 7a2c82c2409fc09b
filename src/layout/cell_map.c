#include "layout/cell_map.h"

#include "support/disjoint_sets.h"
#include "support/numbers.h"

#include <string.h>

// Long runs are passed over in steps of this many cells.
enum { STRIDE = 16 };

static int64_t run_end(const uint16_t *row, int64_t width, int64_t low) {
  int64_t high = low + 1;
  while (high + STRIDE <= width && memcmp(row + high - 1, row + high, STRIDE * sizeof *row) == 0)
    high += STRIDE;
  while (high < width && row[high] == row[low])
    high++;
  return high;
}

bool cell_map_pack(CellMap *map, Pool *pool, const int64_t cells[2], const uint16_t *values) {
  *map = (CellMap){.first = NEW(pool, int64_t, cells[1] + 1), .width = cells[0], .rows = cells[1]};
  for (int64_t row = 0, count = 0; row < map->rows && !pool->failed; row++, values += map->width) {
    for (int64_t low = 0, high; low < map->width; low = high) {
      high = run_end(values, map->width, low);
      PUSH(pool, Span, map->spans, count, (Span){(int32_t)low, (int32_t)high, values[low]});
    }
    map->first[row + 1] = count;
  }
  return !pool->failed;
}

const Span *cell_map_find(const CellMap *map, int64_t column, int64_t row) {
  int64_t low = map->first[row], high = map->first[row + 1];
  while (high - low > 1)
    *(map->spans[(low + high) / 2].low <= column ? &low : &high) = (low + high) / 2;
  return map->spans + low;
}

int64_t cell_map_count(const CellMap *map) {
  int64_t count = 0;
  for (const Span *span = map->spans; span < cell_map_end(map); span++)
    count += span->value ? span->high - span->low : 0;
  return count;
}

// Columns are tallied by their differences, which keeps to the number of spans.
void cell_map_tally(const CellMap *map, bool transposed, int64_t *counts) {
  for (int64_t k = map->width - 1; transposed && k > 0; k--)
    counts[k] -= counts[k - 1];
  for (int64_t row = 0; row < map->rows; row++)
    for (const Span *span = cell_map_row(map, row); span < cell_map_row(map, row + 1); span++) {
      if (!span->value)
        continue;
      counts[transposed ? span->low : row] += transposed ? 1 : span->high - span->low;
      if (transposed && span->high < map->width)
        counts[span->high]--;
    }
  for (int64_t k = 1; transposed && k < map->width; k++)
    counts[k] += counts[k - 1];
}

int64_t cell_map_rises(const CellMap *map, int64_t row, uint16_t background) {
  const Span *below = cell_map_row(map, row - 1), *above = cell_map_row(map, row);
  int64_t count = 0;
  for (int64_t low = 0, high; low < map->width; low = high) {
    high = min64(below->high, above->high);
    count += below->value == background && above->value != background ? high - low : 0;
    below += below->high == high;
    above += above->high == high;
  }
  return count;
}

static void join_span(const CellMap *map, int64_t row, const Span *span, int64_t *sets) {
  if (span->low > 0 && span[-1].value)
    sets_join(sets, span - map->spans, span - 1 - map->spans);
  if (row == 0)
    return;
  for (const Span *below = cell_map_find(map, max64(0, span->low - 1), row - 1);
       below < cell_map_row(map, row) && below->low <= span->high; below++)
    if (below->value)
      sets_join(sets, span - map->spans, below - map->spans);
}

int64_t *cell_map_clusters(const CellMap *map, Pool *pool) {
  int64_t count = map->first[map->rows];
  int64_t *sets = sets_new(pool, count), *cells = NEW(pool, int64_t, count);
  if (!sets || !cells)
    return NULL;
  for (int64_t row = 0; row < map->rows; row++)
    for (const Span *span = cell_map_row(map, row); span < cell_map_row(map, row + 1); span++)
      if (span->value)
        join_span(map, row, span, sets);
  for (int64_t k = 0; k < count; k++)
    cells[sets_find(sets, k)] += map->spans[k].high - map->spans[k].low;
  for (int64_t k = 0; k < count; k++)
    cells[k] = cells[sets_find(sets, k)];
  pool_release(pool, sets);
  return cells;
}

void cell_map_unpack(const CellMap *map, bool transposed, int64_t low, int64_t high,
                     uint16_t *values) {
  int64_t left = transposed ? low : 0, right = transposed ? high : map->width;
  int64_t bottom = transposed ? 0 : low, top = transposed ? map->rows : high;
  int64_t along = transposed ? map->rows : 1, across = transposed ? 1 : map->width;
  for (int64_t row = bottom; row < top && left < right; row++)
    for (const Span *span = cell_map_find(map, left, row);
         span < cell_map_row(map, row + 1) && span->low < right; span++)
      for (int64_t k = max64(left, span->low); span->value && k < min64(right, span->high); k++)
        values[(k - left) * along + (row - bottom) * across] = span->value;
}
