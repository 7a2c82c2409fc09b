// The size of a layout's mesh, without building it.
#pragma once

#include "layout/layout.h"

typedef struct {
  int64_t unknowns, cells;
  int64_t whole_unknowns; // if no cell were cut
  int64_t lines[2];       // as drawn, and transposed
  bool lossy;
} Census;

Census mesh_census(const Layout *layout);

// The FFT product transforms only lines with metal, so the way round with fewer values in them
// wins.
static inline bool census_prefers_transposed(const Census *census, const Layout *layout) {
  return census->lines[1] * layout->cells[1] < census->lines[0] * layout->cells[0];
}
