#include "edges/cover.h"

#include "edges/plane_geometry.h"

// In cells. Every point is nudged, so that no vertex lies on a line of the grid and no edge passes
// through a node; and points on a wall go beyond it.
static const double NUDGE[2] = {1.1e-9, 2.9173e-9}, BEYOND = 1e-8;

static void to_cells(const Grid *grid, const double metres[2], double at[2]) {
  for (int axis = 0; axis < 2; axis++) {
    double cells = (double)grid->cells[axis], x = metres[axis] / grid->step[axis];
    at[axis] = x < BEYOND ? -BEYOND : x > cells - BEYOND ? cells + BEYOND : x + NUDGE[axis];
  }
}

void grid_edge(const Grid *grid, const Rings *rings, int64_t ring, int64_t k, double p[2],
               double q[2]) {
  to_cells(grid, rings->points[k], p);
  to_cells(grid, rings->points[k + 1 < rings->start[ring + 1] ? k + 1 : rings->start[ring]], q);
}

int64_t grid_cell(const Grid *grid, int axis, double x) {
  return (int64_t)clamp(floor(x), 0, (double)grid->cells[axis] - 1);
}

// Adds to each cell what the edge sweeps in it, less what it sweeps in the next to the right. Until
// there are shares, it only lists those cells.
static void sweep_edge(const Grid *grid, const double p[2], const double q[2], Pool *pool,
                       Cover *cover) {
  double low = fmin(p[1], q[1]), high = fmax(p[1], q[1]);
  for (int64_t j = grid_cell(grid, 1, low); low < high && j <= grid_cell(grid, 1, high); j++) {
    double x[2], next = 0;
    for (int end = 0; end < 2; end++)
      x[end] = p[0] + (q[0] - p[0]) * (clamp((double)(j + end), low, high) - p[1]) / (q[1] - p[1]);
    for (int64_t i = grid_cell(grid, 0, fmax(x[0], x[1]));
         i >= grid_cell(grid, 0, fmin(x[0], x[1]) - 1); i--) {
      double swept = swept_area(p, q, (double)i, (double)j);
      if (cover->shares)
        cover->shares[cell_list_next(&cover->steps, (int64_t[]){i, j})] += swept - next;
      else
        cell_list_add(&cover->steps, pool, (int64_t[]){i, j});
      next = swept;
    }
  }
}

static void sweep_rings(const Grid *grid, const Rings *rings, Pool *pool, Cover *cover) {
  for (int64_t ring = 0; ring < rings->count && !pool->failed; ring++)
    for (int64_t k = rings->start[ring]; k < rings->start[ring + 1]; k++) {
      double p[2], q[2];
      grid_edge(grid, rings, ring, k, p, q);
      sweep_edge(grid, p, q, pool, cover);
    }
}

bool cover_find(Cover *cover, Pool *pool, const Grid *grid, const Rings *rings) {
  *cover = (Cover){0};
  sweep_rings(grid, rings, pool, cover);
  if (!cell_list_close(&cover->steps, pool, grid->cells[1]) ||
      !(cover->shares = NEW(pool, double, cover->steps.count)))
    return false;
  sweep_rings(grid, rings, pool, cover);
  for (const int64_t *first = cover->steps.first; first < cover->steps.first + grid->cells[1];
       first++)
    for (int64_t k = first[1] - 2; k >= first[0]; k--)
      cover->shares[k] += cover->shares[k + 1];
  return true;
}

void cover_row(const Cover *cover, const Grid *grid, int64_t row, double *shares) {
  int64_t i = 0;
  for (int64_t k = cover->steps.first[row]; k < cover->steps.first[row + 1]; k++)
    for (; i <= cover->steps.columns[k]; i++)
      shares[i] = cover->shares[k];
  for (; i < grid->cells[0]; i++)
    shares[i] = 0;
}
