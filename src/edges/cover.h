// A grid, and the share of each of its cells that lies within some rings.
#pragma once

#include "edges/cell_list.h"
#include "external/geos.h"

typedef struct {
  int64_t cells[2];
  double step[2]; // m
} Grid;

// The ends of a ring's edge, in cells.
void grid_edge(const Grid *grid, const Rings *rings, int64_t ring, int64_t k, double p[2],
               double q[2]);
// The cell that holds a coordinate, or the nearest.
int64_t grid_cell(const Grid *grid, int axis, double x);

// A share holds from its listed cell back to the one before it. After a row's last there is none.
typedef struct {
  CellList steps;
  double *shares; // NULL until it is found
} Cover;

// The rings are in metres. Lives in the pool; false if that fails.
bool cover_find(Cover *cover, Pool *pool, const Grid *grid, const Rings *rings);
// Writes the shares of one row's cells.
void cover_row(const Cover *cover, const Grid *grid, int64_t row, double *shares);

static inline double cover_of(const Cover *cover, const int64_t at[2]) {
  int64_t step = cell_list_next(&cover->steps, at);
  return step < cover->steps.first[at[1] + 1] ? cover->shares[step] : 0;
}
