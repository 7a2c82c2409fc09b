#include "edges/boundary.h"

#include "edges/plane_geometry.h"

#include <string.h>

// In cells. Every point is nudged, so that no vertex lies on a line of the grid and no edge passes
// through a node; and points on a wall go beyond it.
static const double NUDGE[2] = {1.1e-9, 2.9173e-9}, BEYOND = 1e-8;
// In cells. Edges are divided in these steps from both ends, so that their points move smoothly.
static const double SEGMENT = 0.5;

static void to_cells(const Grid *grid, const double metres[2], double at[2]) {
  for (int axis = 0; axis < 2; axis++) {
    double cells = (double)grid->cells[axis], x = metres[axis] / grid->step[axis];
    at[axis] = x < BEYOND ? -BEYOND : x > cells - BEYOND ? cells + BEYOND : x + NUDGE[axis];
  }
}

static void edge_of(const Grid *grid, const Rings *rings, int64_t ring, int64_t k, double p[2],
                    double q[2]) {
  to_cells(grid, rings->points[k], p);
  to_cells(grid, rings->points[k + 1 < rings->start[ring + 1] ? k + 1 : rings->start[ring]], q);
}

static int64_t cell_of(const Grid *grid, int axis, double x) {
  return (int64_t)clamp(floor(x), 0, (double)grid->cells[axis] - 1);
}

// Adds to each cell what the edge sweeps in it, less what it sweeps in the next to the right.
static void sweep_edge(const Grid *grid, const double p[2], const double q[2], double *cover) {
  double low = fmin(p[1], q[1]), high = fmax(p[1], q[1]);
  for (int64_t j = cell_of(grid, 1, low); low < high && j <= cell_of(grid, 1, high); j++) {
    double x[2], next = 0;
    for (int end = 0; end < 2; end++)
      x[end] = p[0] + (q[0] - p[0]) * (clamp((double)(j + end), low, high) - p[1]) / (q[1] - p[1]);
    for (int64_t i = cell_of(grid, 0, fmax(x[0], x[1]));
         i >= cell_of(grid, 0, fmin(x[0], x[1]) - 1); i--) {
      double swept = swept_area(p, q, (double)i, (double)j);
      cover[j * grid->cells[0] + i] += swept - next;
      next = swept;
    }
  }
}

void cover_cells(const Grid *grid, const Rings *rings, double *cover) {
  int64_t width = grid->cells[0];
  memset(cover, 0, (size_t)(width * grid->cells[1]) * sizeof *cover);
  for (int64_t ring = 0; ring < rings->count; ring++)
    for (int64_t k = rings->start[ring]; k < rings->start[ring + 1]; k++) {
      double p[2], q[2];
      edge_of(grid, rings, ring, k, p, q);
      sweep_edge(grid, p, q, cover);
    }
  for (double *row = cover; row < cover + width * grid->cells[1]; row += width)
    for (int64_t i = width - 2; i >= 0; i--)
      row[i] += row[i + 1];
}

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

// Counts a segment in the start of each bin that it meets; or lists it there, moving that back.
static void sort_segment(Boundary *boundary, int64_t index) {
  const Grid *grid = &boundary->grid;
  const Segment *segment = &boundary->segments[index];
  const double *p = segment->from, *q = segment_end(boundary, segment);
  int64_t first[2], last[2], at[2];
  for (int axis = 0; axis < 2; axis++) {
    first[axis] = cell_of(grid, axis, fmin(p[axis], q[axis]) - WINDOW_MARGIN);
    last[axis] = cell_of(grid, axis, fmax(p[axis], q[axis]) + WINDOW_MARGIN);
  }
  for (at[1] = first[1]; at[1] <= last[1] && !segment->on_wall; at[1]++)
    for (at[0] = first[0]; at[0] <= last[0]; at[0]++) {
      double low[2], high[2], part[2];
      window_bounds(grid, at, low, high);
      if (!clip_to(p, q, low, high, part))
        continue;
      int64_t *start = &boundary->bin_start[at[1] * grid->cells[0] + at[0]];
      if (boundary->bins)
        boundary->bins[--*start] = (int32_t)index;
      else
        ++*start;
    }
}

bool boundary_init(Boundary *boundary, Pool *pool, const Grid *grid, const Rings *rings) {
  int64_t cells = grid->cells[0] * grid->cells[1];
  *boundary = (Boundary){
      .grid = *grid, .bin_start = NEW(pool, int64_t, cells + 1), .cover = NEW(pool, double, cells)};
  for (int64_t ring = 0; ring < rings->count && !pool->failed; ring++) {
    int64_t first = boundary->count;
    for (int64_t k = rings->start[ring]; k < rings->start[ring + 1]; k++) {
      double p[2], q[2];
      edge_of(grid, rings, ring, k, p, q);
      add_edge(boundary, pool, p, q);
    }
    if (boundary->count > first)
      boundary->segments[boundary->count - 1].next = (int32_t)first;
  }
  if (pool->failed)
    return false;
  cover_cells(grid, rings, boundary->cover);
  for (int64_t k = 0; k < boundary->count; k++)
    sort_segment(boundary, k);
  for (int64_t cell = 0; cell < cells; cell++)
    boundary->bin_start[cell + 1] += boundary->bin_start[cell];
  boundary->bins = NEW(pool, int32_t, boundary->bin_start[cells]);
  for (int64_t k = boundary->count - 1; k >= 0 && boundary->bins; k--)
    sort_segment(boundary, k);
  return !pool->failed;
}
