// A calibration standard: a wall's cross-section drawn out from wall to wall. Such a line is
// uniform, so its standing waves do not couple, and each is a small problem across the section.
#pragma once

#include "deembedding/section.h"

// Fills admittances[m], a square matrix over the section's lines, for the waves cos(pi m i / cells)
// with m = 0..cells. With e = 1 for the first and last wave and 2 for the others, the standard has
// Y11 = sum e admittances[m] / cells, and Y12 is minus the same sum with alternating signs.
bool standard_solve(const Section *section, int scalar_width, int64_t modes, int64_t cells,
                    double frequency, Complex *admittances, Error *error);
