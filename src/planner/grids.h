// Grids for a board that leaves the choice to the program. Local.
#pragma once

#include "board/board.h"

typedef struct {
  int64_t along[2];
} CellCounts;

// The coarsest grid that resolves the board's typical widths and gaps along each axis, and its
// shortest wavelength. `coarsening`, from 1, relaxes the former.
//
// A grid's error scatters with where its cells cut the edges. So if the drawing lies on a coarse
// lattice, all grids are multiples of its `units`: their error then falls smoothly, and is known
// closely. Otherwise the units are 1.
bool grid_for_board(const Board *board, double top_frequency, double coarsening, CellCounts *cells,
                    CellCounts *units, Error *error);
// About `factor` times the cells along each axis, and more than before.
CellCounts grid_refined(CellCounts cells, CellCounts units, double factor);
