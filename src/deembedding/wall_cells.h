// The cells of metal that touch a wall, and the conductors that they form if drawn out.
#pragma once

#include "layout/layout.h"

// What lies beside a cell, if no other cell does.
enum { NOTHING = -1, SIDE_WALL = -2 };

// A sheet has one for each of its rooftops on the wall, so a narrow gap leaves several at one
// position. Cut cells and rooftops are indices in the plane's CutSheet, or -1 for whole ones.
typedef struct {
  int64_t plane, at; // `at` counts cells along the wall
  int64_t metal;     // the layout's conductor
  int32_t cut, rooftop;
  int64_t beside[2]; // where current can pass, toward lower and higher `at`
  int32_t links[2];  // and the rooftops that carry it
  int64_t conductor; // the first cell that it hangs together with; the cells' count for ground
  int64_t gap;       // of this wall that drives it, or -1
} WallCell;

typedef struct {
  const Layout *layout;
  int wall;
  WallCell *items; // by plane and position, so the sheets' come first
  int64_t count, sheet_count;
} WallCells;

// Lives in the pool, and borrows the layout. The side walls and closed lids are the ground.
// `fences` is NULL, or marks [plane][at] where a perfect via is to be added.
bool wall_cells_read(Pool *pool, const Board *board, const Layout *layout, int wall,
                     const bool *fences, WallCells *cells);
// The first cell at a position, or -1.
int64_t wall_cells_find(const WallCells *cells, int64_t plane, int64_t at);
// As layout_cell, `depth` cells into the box.
uint16_t wall_cells_metal(const WallCells *cells, int64_t plane, int64_t at, int64_t depth);
// The share of such a cell that is drawn.
double wall_cells_cover(const WallCells *cells, int64_t plane, int64_t at, int64_t depth);
// The feed between the wall and a sheet's cell.
Feed wall_cells_feed(const WallCells *cells, const WallCell *cell, int64_t gap);
