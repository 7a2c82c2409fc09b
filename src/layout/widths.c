// Finds the width or gap that snapping changes most. A sweep along each axis pairs every edge
// across that axis with the last one before it, in lanes a fraction of a cell wide.
#include "layout/builder.h"

#include <stdlib.h>

enum { LANES_PER_CELL = 4 };

typedef struct {
  double place, low, high; // along the axis, and across it
  bool metal_follows;
} Flank;

typedef struct {
  Flank *items;
  int64_t count;
} Flanks;

double snapped_coordinate(const Board *board, int axis, double coordinate) {
  double step = board->size[axis] / (double)board->cells[axis];
  return fabs(ceil(coordinate / step - 0.5 - 1e-7)) * step;
}

static int compare_flanks(const void *first, const void *second) {
  return compare_doubles(&((const Flank *)first)->place, &((const Flank *)second)->place);
}

static Flanks list_flanks(Pool *pool, const Rings *rings, int axis, double size) {
  Flanks flanks = {0};
  for (int64_t ring = 0; ring < rings->count; ring++)
    for (int64_t k = rings->start[ring], end = rings->start[ring + 1]; k < end; k++) {
      const double *p = rings->points[k],
                   *q = rings->points[k + 1 < end ? k + 1 : rings->start[ring]];
      if (p[axis] == q[axis] && p[axis] > 0 && p[axis] < size)
        PUSH(pool, Flank, flanks.items, flanks.count,
             (Flank){p[axis], fmin(p[1 - axis], q[1 - axis]), fmax(p[1 - axis], q[1 - axis]),
                     (q[1 - axis] > p[1 - axis]) == (axis == 1)});
    }
  if (flanks.count > 0)
    qsort(flanks.items, (size_t)flanks.count, sizeof(Flank), compare_flanks);
  return flanks;
}

static void compare_pair(const Board *board, int axis, const Flank *first, const Flank *second,
                         WidthChange change, WidthChange *worst) {
  change.is_gap = second->metal_follows;
  change.drawn = second->place - first->place;
  change.snapped = snapped_coordinate(board, axis, second->place) -
                   snapped_coordinate(board, axis, first->place);
  change.at.at[axis] = (first->place + second->place) / 2;
  change.at.at[1 - axis] = (fmax(first->low, second->low) + fmin(first->high, second->high)) / 2;
  double difference = fabs(change.snapped - change.drawn);
  if (first->metal_follows != second->metal_follows &&
      difference > NOTABLE_MOVE * board->size[axis] / (double)board->cells[axis] &&
      difference * worst->drawn >= fabs(worst->snapped - worst->drawn) * change.drawn * (1 + 1e-9))
    *worst = change;
}

static void sweep(Pool *pool, const Board *board, const Rings *rings, WidthChange change,
                  WidthChange *worst) {
  int axis = (int)change.axis;
  Flanks flanks = list_flanks(pool, rings, axis, board->size[axis]);
  int64_t lanes = LANES_PER_CELL * board->cells[1 - axis];
  double lane = board->size[1 - axis] / (double)lanes;
  const Flank **last = NEW(pool, const Flank *, lanes);
  for (int64_t k = 0; last && k < flanks.count; k++) {
    const Flank *flank = &flanks.items[k];
    for (int64_t at = llround(flank->low / lane); at < min64(lanes, llround(flank->high / lane));
         at++) {
      if (last[at])
        compare_pair(board, axis, last[at], flank, change, worst);
      last[at] = flank;
    }
  }
}

void find_width_change(const Board *board, int64_t level, WidthChange *worst) {
  Pool pool = {0};
  Figure *figures = NULL;
  int64_t count = 0;
  for (const Trace *trace = board->traces; trace < board->traces + board->trace_count; trace++)
    if (trace->level == level)
      PUSH(&pool, Figure, figures, count, (Figure){&trace->shape, trace->role, METAL_PEC});
  Artwork artwork = {0};
  Error unmerged = {0}; // costs a warning at most
  if (count > 0 && artwork_merge(&pool, board->size, figures, count, &artwork, &unmerged))
    for (Axis axis = AXIS_X; axis <= AXIS_Y; axis++)
      sweep(&pool, board, &artwork.rings, (WidthChange){.level = level, .axis = axis}, worst);
  artwork_close(&artwork);
  pool_free(&pool);
}
