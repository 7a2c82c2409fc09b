#include "deembedding/wall_cells.h"

#include "support/disjoint_sets.h"

#include <stdlib.h>

typedef struct {
  int64_t at[2];
} Position;

static Position position_of(const WallCells *cells, int64_t at, int64_t depth) {
  int axis = cells->wall / 2;
  int64_t along = cells->wall % 2 ? cells->layout->cells[axis] - 1 - depth : depth;
  return (Position){{axis ? at : along, axis ? along : at}};
}

uint16_t wall_cells_metal(const WallCells *cells, int64_t plane, int64_t at, int64_t depth) {
  Position position = position_of(cells, at, depth);
  return layout_cell(cells->layout, plane, position.at[0], position.at[1]);
}

double wall_cells_cover(const WallCells *cells, int64_t plane, int64_t at, int64_t depth) {
  const CutSheet *cut = &cells->layout->planes[plane].cut;
  int64_t count, first = cut_cells_at(cut, position_of(cells, at, depth).at, &count);
  double cover = count == 0 && wall_cells_metal(cells, plane, at, depth);
  for (int64_t k = first; k < first + count; k++)
    cover += cut->cells[k].area;
  return cover;
}

Feed wall_cells_feed(const WallCells *cells, const WallCell *cell, int64_t gap) {
  int axis = cells->wall / 2, side = cells->wall % 2;
  Feed feed = {.gap = gap,
               .plane = cell->plane,
               .axis = axis,
               .sign = side ? -1 : 1,
               .rooftop = cell->rooftop};
  feed.at[axis] = side * cells->layout->cells[axis];
  feed.at[1 - axis] = cell->at;
  return feed;
}

static int64_t wall_width(const WallCells *cells) {
  return cells->layout->cells[1 - cells->wall / 2];
}

static void list_position(Pool *pool, WallCells *cells, int64_t plane, int64_t at, bool fenced) {
  const CutSheet *cut = &cells->layout->planes[plane].cut;
  WallCell cell = {
      plane,      at,       fenced ? METAL_PEC : wall_cells_metal(cells, plane, at, 0) - 1,
      WHOLE_CELL, -1,       {NOTHING, NOTHING},
      {-1, -1},   .gap = -1};
  int64_t count;
  cut_cells_at(cut, position_of(cells, at, 0).at, &count);
  if (count == 0 && cell.metal >= 0)
    PUSH(pool, WallCell, cells->items, cells->count, cell);
  int64_t first =
      cut_rooftops_at(cut, cells->wall / 2, wall_cells_feed(cells, &cell, 0).at, &count);
  for (cell.rooftop = (int32_t)first; cell.rooftop < first + count; cell.rooftop++) {
    cell.cut = cut->rooftops[cell.rooftop].ends[cells->wall % 2 == 0];
    cell.metal = cut->cells[cell.cut].conductor;
    PUSH(pool, WallCell, cells->items, cells->count, cell);
  }
}

static int compare_cells(const void *first, const void *second) {
  const WallCell *a = first, *b = second;
  return (int)(a->plane != b->plane ? a->plane - b->plane : a->at - b->at);
}

// The cells at a position.
static WallCell *cells_at(const WallCells *cells, int64_t plane, int64_t at, int64_t *count) {
  WallCell wanted = {.plane = plane, .at = at};
  WallCell *first =
      bsearch(&wanted, cells->items, (size_t)cells->count, sizeof wanted, compare_cells);
  while (first && first > cells->items && compare_cells(first - 1, &wanted) == 0)
    first--;
  for (*count = 0; first && first + *count < cells->items + cells->count &&
                   compare_cells(first + *count, &wanted) == 0;)
    ++*count;
  return first;
}

int64_t wall_cells_find(const WallCells *cells, int64_t plane, int64_t at) {
  const WallCell *first = cells_at(cells, plane, at, &(int64_t){0});
  return first ? first - cells->items : -1;
}

// What a rooftop along the wall ends in. `cut` is as in CutRooftop.
static int64_t find_end(const WallCells *cells, int64_t plane, int64_t at, int32_t cut) {
  if (at < 0 || at == wall_width(cells))
    return SIDE_WALL;
  int64_t count;
  const WallCell *first = cells_at(cells, plane, at, &count);
  for (int64_t k = 0; k < count; k++)
    if (first[k].cut == cut)
      return first + k - cells->items;
  return NOTHING;
}

// Where metal forks, only its first branch lies beside it; the others just belong to the conductor.
static void link_ends(const WallCells *cells, int64_t *parent, const int64_t ends[2],
                      int32_t rooftop) {
  if (ends[0] == NOTHING || ends[1] == NOTHING)
    return;
  sets_join(parent, ends[0] < 0 ? cells->count : ends[0], ends[1] < 0 ? cells->count : ends[1]);
  for (int end = 0; end < 2; end++)
    if (ends[end] >= 0 && cells->items[ends[end]].beside[!end] != NOTHING)
      return;
  for (int end = 0; end < 2; end++)
    if (ends[end] >= 0) {
      cells->items[ends[end]].beside[!end] = ends[!end];
      cells->items[ends[end]].links[!end] = rooftop;
    }
}

static void join_sheet(const WallCells *cells, int64_t *parent, int64_t plane) {
  const CutSheet *cut = &cells->layout->planes[plane].cut;
  for (int64_t node = 0, count; node <= wall_width(cells); node++) {
    int64_t first =
        cut_rooftops_at(cut, 1 - cells->wall / 2, position_of(cells, node, 0).at, &count);
    for (int64_t k = first; k < first + max64(count, 1); k++) {
      int64_t ends[2];
      for (int end = 0; end < 2; end++)
        ends[end] = find_end(cells, plane, node - !end,
                             count > 0 ? cut->rooftops[k].ends[end] : WHOLE_CELL);
      link_ends(cells, parent, ends, count > 0 ? (int32_t)k : -1);
    }
  }
}

static void join_via(const WallCells *cells, int64_t *parent, int64_t k) {
  const Layout *layout = cells->layout;
  const WallCell *cell = &cells->items[k];
  const Plane *via = &layout->planes[cell->plane];
  if ((via->low == 0 && !layout->stack.lids[0].open) ||
      (via->high == layout->stack.count && !layout->stack.lids[1].open))
    sets_join(parent, k, cells->count);
  for (int64_t plane = 0, count; plane < cell->plane; plane++) {
    const Plane *met = &layout->planes[plane];
    const WallCell *other = cells_at(cells, plane, cell->at, &count);
    for (; count > 0 && (met->high == via->low || met->low == via->high); count--, other++)
      if (other->cut < 0 || met->cut.cells[other->cut].meets_via)
        sets_join(parent, k, other - cells->items);
  }
}

static void join_conductors(WallCells *cells, int64_t *parent) {
  for (int64_t plane = 0; plane < cells->layout->sheet_count; plane++)
    join_sheet(cells, parent, plane);
  for (int64_t k = 1; k < cells->sheet_count; k++)
    if (compare_cells(&cells->items[k - 1], &cells->items[k]) == 0 &&
        cells->items[k - 1].cut == cells->items[k].cut)
      sets_join(parent, k - 1, k);
  for (int64_t k = cells->sheet_count; k < cells->count; k++)
    join_via(cells, parent, k);
  for (int64_t k = 0, ground = sets_find(parent, cells->count); k < cells->count; k++)
    cells->items[k].conductor =
        sets_find(parent, k) == ground ? cells->count : sets_find(parent, k);
}

static void mark_feed(const WallCells *cells, const Feed *feed) {
  int64_t count;
  WallCell *cell = cells_at(cells, feed->plane, feed->at[1 - cells->wall / 2], &count);
  for (; count > 0; count--, cell++)
    if (cell->rooftop == feed->rooftop)
      cell->gap = feed->gap;
}

bool wall_cells_read(Pool *pool, const Board *board, const Layout *layout, int wall,
                     const bool *fences, WallCells *cells) {
  *cells = (WallCells){.layout = layout, .wall = wall};
  for (int64_t plane = 0; plane < layout->plane_count; plane++) {
    for (int64_t at = 0; at < wall_width(cells); at++)
      list_position(pool, cells, plane, at, fences && fences[plane * wall_width(cells) + at]);
    cells->sheet_count = plane < layout->sheet_count ? cells->count : cells->sheet_count;
  }
  int64_t *parent = sets_new(pool, cells->count + 1);
  if (pool->failed || cells->count == 0)
    return !pool->failed;
  join_conductors(cells, parent);
  for (const Feed *feed = layout->feeds; feed < layout->feeds + layout->feed_count; feed++)
    if (board->gaps[feed->gap].wall == wall)
      mark_feed(cells, feed);
  pool_release(pool, parent);
  return true;
}
