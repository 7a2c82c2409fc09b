// The ends of slits and notches, which part the metal of a cell and close again beyond it.
//
// The metal on the two sides becomes two pieces as soon as the slit's tip has passed the cell. They
// act as one at first, and open as the tip moves on through the next cell. So S hardly steps.
#pragma once

#include "edges/boundary.h"

// Where a segment of the cell's bin starts a slit whose tip lies in the margin of the window from
// `low` to `high`, draws that margin in, in `narrowed`, and returns true.
bool slit_narrow_window(const Boundary *boundary, const Segment *segment, const int64_t at[2],
                        const double low[2], const double high[2], double narrowed[2][2]);
// Follows the outline from a segment that leaves the window. If it soon comes back, returns the
// segment that does, and sets how far the slit between them has opened, up to 1. Otherwise -1.
int32_t slit_return(const Boundary *boundary, const Segment *leaving, const int64_t at[2],
                    const double low[2], const double high[2], double *opening);
