// The cross-section of the metal at a wall, from which the calibration standards are drawn.
#pragma once

#include "mesh/mesh.h"

// Neighbouring cells of one plane that share a current density. A via's strip is one cell.
typedef struct {
  int64_t plane, begin, end, conductor;
  int64_t line; // that the strip belongs to, or -1 for ground
} Strip;

// Lines are the wall's gaps, in the board's order, and then the other conductors that touch neither
// a side wall nor a lid. In `box`, x runs along the lines for one cell, and y across them.
typedef struct {
  Box box;
  const Conductor *conductors;
  Strip *strips; // by plane and position
  int64_t strip_count, gap_count, line_count;
} Section;

// Lives in the pool, and borrows the layout. Refuses two gaps on one conductor.
bool section_build(Pool *pool, const Board *board, const Layout *layout, int wall, Section *section,
                   Error *error);
// The same for a section and its mirror image.
uint64_t section_fingerprint(uint64_t hash, const Section *section);
