// The cells of a plane, as runs along its rows. Their size goes with the metal's outline and not
// with its area, so every rank can hold them.
#pragma once

#include "support/pool.h"

// The cells low..high - 1 of a row. The value is 0 for no metal, otherwise a conductor's index + 1.
typedef struct {
  int32_t low, high;
  uint16_t value;
} Span;

// The spans of a row cover it, and neighbours differ in value.
typedef struct {
  Span *spans;
  int64_t *first; // per row: its first span; and the total
  int64_t width, rows;
} CellMap;

// From values[row][column]. Lives in the pool; false if that fails.
bool cell_map_pack(CellMap *map, Pool *pool, const int64_t cells[2], const uint16_t *values);
// The span of a cell within the map.
const Span *cell_map_find(const CellMap *map, int64_t column, int64_t row);
// The cells with metal.
int64_t cell_map_count(const CellMap *map);
// Per row, or per column if `transposed`: adds its cells with metal.
void cell_map_tally(const CellMap *map, bool transposed, int64_t *counts);
// The pairs of cells, one above the other in the rows `row - 1` and `row`, of which just the upper
// differs from `background`.
int64_t cell_map_rises(const CellMap *map, int64_t row, uint16_t background);
// Per span with metal: the cells of all that hang together with it, if only by a corner. Lives in
// the pool; NULL if that fails.
int64_t *cell_map_clusters(const CellMap *map, Pool *pool);
// Writes the rows low..high - 1, or those columns as rows, to zeroed `values`.
void cell_map_unpack(const CellMap *map, bool transposed, int64_t low, int64_t high,
                     uint16_t *values);

static inline const Span *cell_map_row(const CellMap *map, int64_t row) {
  return map->spans + map->first[row];
}

static inline const Span *cell_map_end(const CellMap *map) {
  return cell_map_row(map, map->rows);
}
