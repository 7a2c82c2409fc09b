// The cross-section of the metal at a wall, from which the calibration standards are drawn.
#pragma once

#include "deembedding/wall_cells.h"
#include "mesh/mesh.h"

// A run of cells of one plane, with one metal.
typedef struct {
  int64_t plane, begin, end;
  int64_t line;   // that a sheet's strip belongs to; -1 for ground and for vias
  bool joined;    // current can pass to the strip before it
  bool walled[2]; // and to the side walls
} Strip;

// Lines are the wall's gaps, in the board's order, and then the other conductors that touch neither
// a side wall nor a lid. In `box`, x runs along the lines for one cell, and y across them; it has
// only the planes with metal at the wall.
typedef struct {
  Box box;
  WallCells cells;
  int64_t *strip_of; // per cell
  Strip *strips;     // by plane
  int64_t strip_count, gap_count, line_count;
} Section;

// One of the grid's functions in a section. `at` counts nodes for ACROSS, and otherwise cells.
enum { ALONG = AXIS_X, ACROSS = AXIS_Y };
typedef struct {
  int32_t strip, component, at;
} SectionUnknown;

// Lives in the pool, and borrows the layout. Each of the wall's gaps must drive one whole conductor
// that is not ground, as wall_gaps_settle ensures.
bool section_build(Pool *pool, const Board *board, const Layout *layout, int wall, Section *section,
                   Error *error);
