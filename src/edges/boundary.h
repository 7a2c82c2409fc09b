// A level's outline on a grid, in short segments that are sorted into the cells. All coordinates
// and lengths count cells along each axis.
#pragma once

#include "edges/cover.h"
#include "edges/statics.h"

// A cell's window reaches this far beyond it, though not beyond a wall: a little more than any
// growth, by a number that no drawing has.
#define WINDOW_MARGIN 0.503718281

// The outline moves in three ways: outward for each field, and inward to give back the conductance
// that the growth for the currents adds.
enum { INWARD = FIELD_COUNT, SHIFT_COUNT };

// The metal lies on its left, and it ends where the next one starts.
typedef struct {
  double from[2], normal[2], length;
  int32_t next;
  bool on_wall; // and so is no edge
  // The rest is set by grow_boundary.
  double bend; // of the outline near its start, in right angles; above 0 where metal is convex
  double shifts[SHIFT_COUNT][2];    // of its start
  double outer_share;               // of the conductance, that the outward outline has
  double stiffness[FIELD_COUNT][2]; // by the axis across the edge
} Segment;

typedef struct {
  Grid grid;
  Segment *segments; // ring by ring
  int64_t count;
  CellList bins;   // the cells whose windows have segments
  int32_t *binned; // per entry of those: the segment, rising in each
  Cover cover;     // what is drawn
} Boundary;

// Lives in the pool. False if that fails.
bool boundary_init(Boundary *boundary, Pool *pool, const Grid *grid, const Rings *rings);
void window_bounds(const Grid *grid, const int64_t at[2], double low[2], double high[2]);

static inline const double *segment_end(const Boundary *boundary, const Segment *segment) {
  return boundary->segments[segment->next].from;
}

// The quadrilateral that a segment sweeps; anticlockwise if it moves outward.
static inline void segment_sweep(const Boundary *boundary, const Segment *segment, int kind,
                                 double corners[4][2]) {
  const Segment *next = &boundary->segments[segment->next];
  for (int axis = 0; axis < 2; axis++) {
    corners[0][axis] = segment->from[axis];
    corners[1][axis] = segment->from[axis] + segment->shifts[kind][axis];
    corners[2][axis] = next->from[axis] + next->shifts[kind][axis];
    corners[3][axis] = next->from[axis];
  }
}
