// Vias between a wall and its reference plane that stitch grounds together. The standards draw them
// out as fences, or else they would have cavities between those grounds that the board has not.
#pragma once

#include "deembedding/wall_cells.h"

// As wall_cells_read, with a via's cell at the wall for each such via.
bool wall_cells_read_fenced(Pool *pool, const Board *board, const Layout *layout, int wall,
                            WallCells *cells);
