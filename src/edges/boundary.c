#include "edges/boundary.h"

#include "edges/plane_geometry.h"

// In cells. Edges are divided in these steps from both ends, so that their points move smoothly.
static const double SEGMENT = 0.5;

static void add_edge(Boundary *boundary, Pool *pool, const double p[2], const double q[2]) {
  Segment segment = {0};
  double length = right_normal(p, q, segment.normal);
  for (int axis = 0; axis < 2; axis++)
    segment.on_wall |=
        fmax(p[axis], q[axis]) < 0 || fmin(p[axis], q[axis]) > (double)boundary->grid.cells[axis];
  int64_t steps = segment.on_wall ? 0 : (int64_t)fmax(0, length / (2 * SEGMENT) - 1e-3);
  for (int64_t k = 0; length > 0 && k <= 2 * steps; k++) {
    double along =
        k <= steps ? (double)k * SEGMENT : length - (double)(2 * steps + 1 - k) * SEGMENT;
    for (int axis = 0; axis < 2; axis++)
      segment.from[axis] = p[axis] + (q[axis] - p[axis]) * along / length;
    segment.length = k == steps ? length - 2 * (double)steps * SEGMENT : SEGMENT;
    pool->failed |= boundary->count == INT32_MAX;
    if (pool->failed)
      return;
    segment.next = (int32_t)boundary->count + 1;
    PUSH(pool, Segment, boundary->segments, boundary->count, segment);
  }
}

void window_bounds(const Grid *grid, const int64_t at[2], double low[2], double high[2]) {
  for (int axis = 0; axis < 2; axis++) {
    low[axis] = fmax(0, (double)at[axis] - WINDOW_MARGIN);
    high[axis] = fmin((double)grid->cells[axis], (double)at[axis] + 1 + WINDOW_MARGIN);
  }
}

// Adds a segment to the bins that it meets; or, with the count of those that each has, puts it
// there.
static void sort_segment(Boundary *boundary, Pool *pool, int64_t index, int32_t *filled) {
  const Grid *grid = &boundary->grid;
  const Segment *segment = &boundary->segments[index];
  const double *p = segment->from, *q = segment_end(boundary, segment);
  int64_t first[2], last[2], at[2];
  for (int axis = 0; axis < 2; axis++) {
    first[axis] = grid_cell(grid, axis, fmin(p[axis], q[axis]) - WINDOW_MARGIN);
    last[axis] = grid_cell(grid, axis, fmax(p[axis], q[axis]) + WINDOW_MARGIN);
  }
  for (at[1] = first[1]; at[1] <= last[1] && !segment->on_wall; at[1]++)
    for (at[0] = first[0]; at[0] <= last[0]; at[0]++) {
      double low[2], high[2], part[2];
      window_bounds(grid, at, low, high);
      if (!clip_to(p, q, low, high, part))
        continue;
      if (!filled) {
        cell_list_add(&boundary->bins, pool, at);
        continue;
      }
      int64_t bin = cell_list_next(&boundary->bins, at);
      boundary->binned[boundary->bins.starts[bin] + filled[bin]++] = (int32_t)index;
    }
}

bool boundary_init(Boundary *boundary, Pool *pool, const Grid *grid, const Rings *rings) {
  *boundary = (Boundary){.grid = *grid};
  for (int64_t ring = 0; ring < rings->count && !pool->failed; ring++) {
    int64_t first = boundary->count;
    for (int64_t k = rings->start[ring]; k < rings->start[ring + 1]; k++) {
      double p[2], q[2];
      grid_edge(grid, rings, ring, k, p, q);
      add_edge(boundary, pool, p, q);
    }
    if (boundary->count > first)
      boundary->segments[boundary->count - 1].next = (int32_t)first;
  }
  for (int64_t k = 0; k < boundary->count && !pool->failed; k++)
    sort_segment(boundary, pool, k, NULL);
  if (!cell_list_close(&boundary->bins, pool, grid->cells[1]))
    return false;
  int32_t *filled = NEW(pool, int32_t, boundary->bins.count);
  boundary->binned = NEW(pool, int32_t, boundary->bins.entry_count);
  for (int64_t k = 0; k < boundary->count && !pool->failed; k++)
    sort_segment(boundary, pool, k, filled);
  pool_release(pool, filled);
  return cover_find(&boundary->cover, pool, grid, rings);
}
