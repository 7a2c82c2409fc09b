#include "layout/raster.h"

#include <stdlib.h>

// Keeps a shape with very many long edges from filling the memory.
enum { MOST_CROSSINGS = 1 << 24 };

// Where a column enters or leaves the outline (owner 0) or a hole.
typedef struct {
  int32_t column, row, owner;
} Crossing;

typedef struct {
  Pool *pool;
  const Lattice *lattice;
  Crossing *items;
  int64_t count;
} Crossings;

Lattice lattice_of_cells(Pool *pool, const Board *board) {
  Lattice lattice = {0};
  for (int axis = 0; axis < 2; axis++) {
    double step = board->size[axis] / (double)board->cells[axis];
    lattice.at[axis] = NEW(pool, double, board->cells[axis]);
    lattice.count[axis] = lattice.at[axis] ? board->cells[axis] : 0;
    lattice.tolerance[axis] = 1e-7 * step;
    for (int64_t k = 0; k < lattice.count[axis]; k++)
      lattice.at[axis][k] = ((double)k + 0.5) * step;
  }
  return lattice;
}

int64_t lattice_first(const Lattice *lattice, int axis, double coordinate) {
  int64_t low = 0, high = lattice->count[axis];
  while (low < high) {
    int64_t middle = (low + high) / 2;
    if (lattice->at[axis][middle] < coordinate - lattice->tolerance[axis])
      low = middle + 1;
    else
      high = middle;
  }
  return low;
}

static void cross(Crossings *list, int64_t column, double y, int64_t owner) {
  Crossing crossing = {(int32_t)column, (int32_t)lattice_first(list->lattice, 1, y),
                       (int32_t)owner};
  if (list->count <= MOST_CROSSINGS)
    PUSH(list->pool, Crossing, list->items, list->count, crossing);
}

static void cross_circle(Crossings *list, const Outline *circle, int64_t owner) {
  const Lattice *lattice = list->lattice;
  const double *centre = circle->centre.at;
  int64_t end = lattice_first(lattice, 0, centre[0] + circle->radius);
  for (int64_t i = lattice_first(lattice, 0, centre[0] - circle->radius); i < end; i++) {
    double half = sqrt(fmax(0, square(circle->radius) - square(lattice->at[0][i] - centre[0])));
    cross(list, i, centre[1] - half, owner);
    cross(list, i, centre[1] + half, owner);
  }
}

static void cross_outline(Crossings *list, const Outline *outline, int64_t owner) {
  if (outline->radius > 0) {
    cross_circle(list, outline, owner);
    return;
  }
  const Lattice *lattice = list->lattice;
  for (int64_t k = 0; k < outline->count && list->count <= MOST_CROSSINGS; k++) {
    const double *p = outline->points[k].at, *q = outline->points[(k + 1) % outline->count].at;
    const double *left = p[0] < q[0] ? p : q, *right = p[0] < q[0] ? q : p;
    int64_t end = lattice_first(lattice, 0, right[0]);
    for (int64_t i = lattice_first(lattice, 0, left[0]); i < end; i++) {
      double along = fmax(0, lattice->at[0][i] - left[0]) / (right[0] - left[0]);
      cross(list, i, left[1] + along * (right[1] - left[1]), owner);
    }
  }
}

static int compare_crossings(const void *first, const void *second) {
  const Crossing *a = first, *b = second;
  return a->column != b->column ? a->column - b->column : a->row - b->row;
}

bool raster_shape(Pool *pool, const Lattice *lattice, const Shape *shape, Runs *runs,
                  Error *error) {
  Crossings list = {.pool = pool, .lattice = lattice};
  cross_outline(&list, &shape->outline, 0);
  for (int64_t k = 0; k < shape->hole_count && list.count <= MOST_CROSSINGS; k++)
    cross_outline(&list, &shape->holes[k], k + 1);
  if (list.count > MOST_CROSSINGS)
    return FAIL_AT(error, shape->place,
                   "the shape's edges cross more than %d cells; split it or use a coarser grid",
                   MOST_CROSSINGS);
  bool *inside = NEW(pool, bool, shape->hole_count + 1);
  *runs = (Runs){NEW(pool, Run, list.count), 0};
  if (!pool_check(pool, error))
    return false;
  if (list.count > 0)
    qsort(list.items, (size_t)list.count, sizeof *list.items, compare_crossings);
  for (int64_t k = 0, holes = 0; k + 1 < list.count; k++) {
    Crossing here = list.items[k], next = list.items[k + 1];
    inside[here.owner] = !inside[here.owner];
    if (here.owner > 0)
      holes += inside[here.owner] ? 1 : -1;
    if (inside[0] && holes == 0 && next.row > here.row)
      runs->items[runs->count++] = (Run){here.column, here.row, next.row};
  }
  return true;
}
