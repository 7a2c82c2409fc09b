#include "deembedding/section.h"

#include "deembedding/fences.h"

// Fills lines[conductor] with its line + 1.
static void number_lines(const WallCells *cells, const Board *board, int64_t *lines,
                         Section *section) {
  const WallCell *end = cells->items + cells->sheet_count;
  for (int64_t gap = 0; gap < board->gap_count; gap++) {
    if (board->gaps[gap].wall != cells->wall)
      continue;
    section->gap_count++;
    for (const WallCell *cell = cells->items; cell < end; cell++)
      if (cell->gap == gap)
        lines[cell->conductor] = section->gap_count;
  }
  section->line_count = section->gap_count;
  for (int64_t k = 0; k < cells->sheet_count; k++)
    if (cells->items[k].conductor == k && !lines[k])
      lines[k] = ++section->line_count;
}

// The strips of the cells that lie side by side from this one on.
static void follow_sheet(Pool *pool, const int64_t *lines, int64_t first, Section *section) {
  const WallCell *items = section->cells.items;
  for (int64_t k = first; k >= 0; k = items[k].beside[1]) {
    const WallCell *cell = &items[k];
    if (k == first || items[cell->beside[0]].metal != cell->metal)
      PUSH(pool, Strip, section->strips, section->strip_count,
           (Strip){section->box.plane_count - 1, cell->at, cell->at, lines[cell->conductor] - 1,
                   k != first, .walled = {cell->beside[0] == SIDE_WALL}});
    if (pool->failed)
      return;
    Strip *strip = &section->strips[section->strip_of[k] = section->strip_count - 1];
    strip->end++;
    strip->walled[1] = cell->beside[1] == SIDE_WALL;
  }
}

static void add_via_cell(Pool *pool, int64_t k, Section *section) {
  const WallCell *cell = &section->cells.items[k];
  if (cell[-1].plane == cell->plane && cell[-1].metal == cell->metal && cell[-1].at + 1 == cell->at)
    section->strips[section->strip_count - 1].end++;
  else
    PUSH(pool, Strip, section->strips, section->strip_count,
         (Strip){section->box.plane_count - 1, cell->at, cell->at + 1, .line = -1});
  section->strip_of[k] = section->strip_count - 1;
}

static void list_strips(Pool *pool, const int64_t *lines, Section *section) {
  const WallCells *cells = &section->cells;
  Box *box = &section->box;
  Plane *planes = NEW(pool, Plane, cells->layout->plane_count);
  box->planes = planes;
  section->strip_of = NEW(pool, int64_t, cells->count);
  for (int64_t k = 0; k < cells->count && !pool->failed; k++) {
    const WallCell *cell = &cells->items[k];
    bool sheet = k < cells->sheet_count;
    if (k == 0 || cell[-1].plane != cell->plane) {
      planes[box->plane_count++] = cells->layout->planes[cell->plane];
      box->sheet_count += sheet;
    }
    if (!sheet)
      add_via_cell(pool, k, section);
    else if (cell->beside[0] < 0)
      follow_sheet(pool, lines, k, section);
  }
}

bool section_build(Pool *pool, const Board *board, const Layout *layout, int wall, Section *section,
                   Error *error) {
  int along = wall / 2, across = 1 - along;
  Box whole = box_of(layout);
  *section = (Section){.box = {.stack = &layout->stack,
                               .size = {box_step(&whole, along), layout->size[across]},
                               .cells = {1, layout->cells[across]}}};
  wall_cells_read_fenced(pool, board, layout, wall, &section->cells);
  int64_t *lines = NEW(pool, int64_t, section->cells.count + 1);
  if (!pool->failed)
    number_lines(&section->cells, board, lines, section);
  if (section->gap_count > 0)
    list_strips(pool, lines, section);
  return pool_check(pool, error);
}
