#include "deembedding/fences.h"

#include <stdlib.h>

// Fences between the same metal stand at least this share of the wall's width apart.
static const double SPACING = 0.2;

typedef struct {
  const WallCells *cells;
  int64_t width, depth;
  bool *driven; // per conductor
  bool *fences; // [plane][at]
} Fencing;

static bool has_via(const Fencing *fencing, int64_t plane, int64_t at) {
  for (int64_t depth = 0; depth < fencing->depth; depth++)
    if (wall_cells_metal(fencing->cells, plane, at, depth))
      return true;
  return false;
}

// Whether a via's end meets a lid, a whole cell of metal without a port, or else a further via.
static bool is_held(const Fencing *fencing, int64_t via, int64_t at, int end) {
  const WallCells *cells = fencing->cells;
  const Layout *layout = cells->layout;
  int64_t level = end ? layout->planes[via].high : layout->planes[via].low;
  if (level == end * layout->stack.count && !layout->stack.lids[end].open)
    return true;
  int64_t sheet = layout_sheet(layout, level),
          k = sheet < 0 ? -1 : wall_cells_find(cells, sheet, at);
  if (k >= 0)
    return cells->items[k].cut < 0 && !fencing->driven[cells->items[k].conductor];
  bool held = false;
  for (int64_t plane = layout->sheet_count; plane < layout->plane_count; plane++)
    held |= fencing->fences[plane * fencing->width + at] &&
            (end ? layout->planes[plane].low : layout->planes[plane].high) == level;
  return held;
}

// Nor may it pass through metal, or stand where the wall has a via of its own.
static bool is_clear(const Fencing *fencing, int64_t via, int64_t at) {
  const Layout *layout = fencing->cells->layout;
  const Plane *planes = layout->planes;
  for (int64_t other = 0; other < layout->plane_count; other++)
    if (planes[other].low < planes[via].high && planes[other].high > planes[via].low &&
        (wall_cells_metal(fencing->cells, other, at, 0) ||
         (other < via && fencing->fences[other * fencing->width + at])))
      return false;
  return true;
}

// Returns whether there are any.
static bool find_fences(const Fencing *fencing, int64_t at) {
  const Layout *layout = fencing->cells->layout;
  bool *fences = fencing->fences + at, found = false;
  for (int64_t via = layout->sheet_count; via < layout->plane_count; via++)
    fences[via * fencing->width] = has_via(fencing, via, at) && is_clear(fencing, via, at);
  for (bool changed = true; changed;) {
    changed = found = false;
    for (int64_t via = layout->sheet_count; via < layout->plane_count; via++) {
      bool *fence = &fences[via * fencing->width];
      if (*fence && !(is_held(fencing, via, at, 0) && is_held(fencing, via, at, 1))) {
        *fence = false;
        changed = true;
      }
      found |= *fence;
    }
  }
  return found;
}

// Whether the fence at `kept` joins all the metal that the one at `at` does.
static bool serves_for(const Fencing *fencing, int64_t kept, int64_t at) {
  const Layout *layout = fencing->cells->layout;
  for (int64_t via = layout->sheet_count; via < layout->plane_count; via++) {
    if (!fencing->fences[via * fencing->width + at])
      continue;
    if (!fencing->fences[via * fencing->width + kept])
      return false;
    for (int end = 0; end < 2; end++) {
      int64_t sheet =
          layout_sheet(layout, end ? layout->planes[via].high : layout->planes[via].low);
      for (int64_t k = min64(kept, at); sheet >= 0 && k < max64(kept, at); k++)
        if (!wall_cells_metal(fencing->cells, sheet, k, 0) !=
            !wall_cells_metal(fencing->cells, sheet, k + 1, 0))
          return false;
    }
  }
  return true;
}

// A via's cells side by side make one fence at their middle. Each fence makes the standards dearer,
// so of several close together only the nearest to `centre` stays.
static void thin_out(const Fencing *fencing, int64_t centre, bool *used) {
  int64_t width = fencing->width, spacing = llround(SPACING * (double)width);
  for (int64_t first = 0, end = 0; first < width; first = max64(end, first + 1)) {
    for (end = first; end < width && used[end] && serves_for(fencing, first, end) &&
                      serves_for(fencing, end, first);)
      end++;
    for (int64_t at = first; at < end; at++)
      used[at] = at == (first + end - (first > centre)) / 2;
  }
  for (int step = -1; step <= 1; step += 2)
    for (int64_t kept = centre; kept >= 0 && kept < width; kept += step)
      for (int64_t at = kept + step;
           used[kept] && at >= 0 && at < width && llabs(at - kept) < spacing; at += step)
        used[at] = used[at] && !serves_for(fencing, kept, at);
}

bool wall_cells_read_fenced(Pool *pool, const Board *board, const Layout *layout, int wall,
                            WallCells *cells) {
  int axis = wall / 2;
  if (!wall_cells_read(pool, board, layout, wall, NULL, cells))
    return false;
  if (board->planes[wall] == 0)
    return true;
  Fencing fencing = {cells, layout->cells[1 - axis],
                     llround(board->planes[wall] / layout_step(layout, axis)),
                     NEW(pool, bool, cells->count + 1),
                     NEW(pool, bool, layout->plane_count * layout->cells[1 - axis])};
  bool *used = NEW(pool, bool, fencing.width);
  if (pool->failed)
    return false;
  int64_t feeds = 0, sum = 0;
  for (const WallCell *cell = cells->items; cell < cells->items + cells->sheet_count; cell++)
    if (cell->gap >= 0) {
      fencing.driven[cell->conductor] = true;
      feeds++;
      sum += cell->at;
    }
  if (feeds == 0)
    return true;
  for (int64_t at = 0; at < fencing.width; at++)
    used[at] = find_fences(&fencing, at);
  thin_out(&fencing, sum / feeds, used);
  for (int64_t k = 0; k < layout->plane_count * fencing.width; k++)
    fencing.fences[k] &= used[k % fencing.width];
  return wall_cells_read(pool, board, layout, wall, fencing.fences, cells);
}
