// Looks at the metal of a board as drawn, before there is a grid.
#pragma once

#include "board/board.h"

// The traces of the level `low`, if it equals `high`; otherwise the vias anywhere between the two.
typedef struct {
  const Board *board;
  int64_t low, high;
} Probe;

// The index of the metal at a point, or -1.
int64_t probe_metal_index(Probe probe, Point point);

static inline bool probe_metal(Probe probe, Point point) {
  return probe_metal_index(probe, point) >= 0;
}

// The last via that rises from a level with its outline round a point, or -1.
int64_t probe_via(const Board *board, int64_t level, Point point);
// The distances from `start`, along a unit vector, of the first `count` edges of metal. Those
// beyond the box's wall are INFINITY. A failed pool gives no edges.
void probe_edges(Probe probe, Pool *pool, Point start, const double direction[2], int count,
                 double *distances);
// The distance from a point to the box's wall, along a unit vector.
double probe_wall(const Board *board, Point start, const double direction[2]);
