// Turns a level's grown outline into its cells: whole ones, and cut ones with their sparse terms.
#pragma once

#include "edges/artwork.h"
#include "edges/pieces.h"

typedef struct {
  Window window;
  Pieces pieces;
  int32_t *cell_of_piece; // the cut cell, WHOLE_CELL, or NO_METAL
} Cutter;

// `cells` gets each cell's conductor + 1, or 0. Elastances are multiplied by `permittivity`. The
// sheet lives in `pool` and the cutter in `scratch`. False if either fails.
bool cut_level(Cutter *cutter, Pool *scratch, const Artwork *artwork, const Boundary *boundary,
               double permittivity, Pool *pool, uint16_t *cells, CutSheet *sheet);
// Which metal of the cell `at` hangs together with a point: a cut cell, WHOLE_CELL or NO_METAL. The
// point counts cells, and lies within half a cell of that one.
int32_t cutter_cell_at(Cutter *cutter, const int64_t at[2], const double point[2]);
