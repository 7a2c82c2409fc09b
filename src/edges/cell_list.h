// The few cells of a grid that have entries, such as those along an outline. Its size goes with
// the entries and not with the grid.
#pragma once

#include "support/pool.h"

// Zeroed before first use. Lives in the pool.
typedef struct {
  int64_t *keys, entry_count; // the keys last until the list is closed
  int64_t count;              // of the cells, which go by row and column
  int64_t *first;             // per row: its first cell; and the count
  int32_t *columns;           // per cell
  int64_t *starts;            // per cell: its first entry; and their count
} CellList;

typedef struct {
  int64_t first, end;
} EntryRange;

// One more entry for a cell.
void cell_list_add(CellList *list, Pool *pool, const int64_t at[2]);
// False if the pool has failed. The rest is for a closed list.
bool cell_list_close(CellList *list, Pool *pool, int64_t rows);

// The first cell of its row that is not before a position, or else the next row's first.
static inline int64_t cell_list_next(const CellList *list, const int64_t at[2]) {
  int64_t low = list->first[at[1]], high = list->first[at[1] + 1];
  while (low < high)
    if (list->columns[(low + high) / 2] < at[0])
      low = (low + high) / 2 + 1;
    else
      high = (low + high) / 2;
  return low;
}

static inline EntryRange cell_list_entries(const CellList *list, const int64_t at[2]) {
  int64_t cell = cell_list_next(list, at);
  bool listed = cell < list->first[at[1] + 1] && list->columns[cell] == at[0];
  return (EntryRange){list->starts[cell], list->starts[cell + listed]};
}
