#include "mesh/census.h"

#include "support/limits.h"

#include <string.h>

static bool stack_is_lossy(const Stack *stack) {
  bool lossy = lid_is_lossy(&stack->lids[0]) || lid_is_lossy(&stack->lids[1]);
  for (int64_t k = 0; k < stack->count; k++)
    lossy |= layer_is_lossy(&stack->layers[k]);
  return lossy;
}

// A sheet has one more line at the far wall.
static int64_t count_lines(const Layout *layout, int64_t plane, bool transposed) {
  int64_t cells[LIMIT_CELLS_PER_AXIS], count = 0, rows = layout->cells[!transposed];
  memset(cells, 0, (size_t)rows * sizeof *cells);
  cell_map_tally(&layout->planes[plane].cells, transposed, cells);
  for (int64_t k = 0; k < rows; k++)
    count += cells[k] > 0;
  return count + (plane < layout->sheet_count && cells[rows - 1] > 0);
}

// A cell has a rooftop on each low side, unless the metal starts there; and one at a far wall.
static void count_whole(const Layout *layout, int64_t plane, Census *census) {
  const CellMap *map = &layout->planes[plane].cells;
  int64_t cells = 0, surplus = 0;
  for (int64_t j = 0; j < map->rows; j++) {
    surplus -= j > 0 ? cell_map_rises(map, j, 0) : 0;
    for (const Span *span = cell_map_row(map, j); span < cell_map_row(map, j + 1); span++) {
      if (!span->value)
        continue;
      cells += span->high - span->low;
      surplus += (span->high == map->width) - (span->low > 0 && !span[-1].value) +
                 (j == map->rows - 1 ? span->high - span->low : 0);
      census->lossy |= metal_is_lossy(&layout->conductors[span->value - 1].metal);
    }
  }
  census->cells += cells;
  census->whole_unknowns += 2 * cells + (plane < layout->sheet_count ? surplus : 0);
}

static void count_cut(const Layout *layout, const CutSheet *cut, Census *census) {
  census->cells += cut->more_cells;
  census->unknowns += cut->more_rooftops;
  for (int64_t k = 0; k < cut->cell_count; k++)
    census->lossy |= metal_is_lossy(&layout->conductors[cut->cells[k].conductor].metal);
  for (int64_t k = 0; k < cut->share_count; k++)
    census->lossy |= metal_is_lossy(&layout->conductors[cut->shares[k].conductor].metal);
}

Census mesh_census(const Layout *layout) {
  Census census = {.lossy = stack_is_lossy(&layout->stack)};
  for (int64_t plane = 0; plane < layout->plane_count; plane++) {
    count_whole(layout, plane, &census);
    count_cut(layout, &layout->planes[plane].cut, &census);
    for (int transposed = 0; transposed < 2; transposed++)
      census.lines[transposed] += count_lines(layout, plane, transposed);
  }
  census.unknowns += census.whole_unknowns;
  return census;
}
