// Which points of a rectangular lattice lie inside a shape.
#pragma once

#include "board/board.h"

typedef struct {
  double *at[2]; // rising coordinates along each axis
  int64_t count[2];
  double tolerance[2]; // a point this close to an edge lies on it
} Lattice;

// Points low..high-1 of a column.
typedef struct {
  int32_t column, low, high;
} Run;

typedef struct {
  Run *items; // by column, then rising
  int64_t count;
} Runs;

// The centres of the board's cells.
Lattice lattice_of_cells(Pool *pool, const Board *board);
// The first point at or above a coordinate.
int64_t lattice_first(const Lattice *lattice, int axis, double coordinate);

// A point on a shape's low edge is inside, and one on its high edge is not.
bool raster_shape(Pool *pool, const Lattice *lattice, const Shape *shape, Runs *runs, Error *error);
