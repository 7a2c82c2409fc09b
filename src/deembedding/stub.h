// A few cells of the line that a wall's cross-section forms, as a layout in which x runs along it.
#pragma once

#include "deembedding/section.h"

// Sparse terms reach no further than from a cell to those that it touches, so the middle of the
// stub sees a uniform line.
enum { STUB_CELLS = 5, STUB_MIDDLE = 2 };

typedef struct {
  Layout layout;
  // With exact edges every cell of a sheet is a cut one. Per sheet and cut rooftop: the wall's cell
  // that it lies in, or beside.
  int64_t **sources;
} Stub;

// Lives in the pool, and borrows from the section's layout.
bool stub_draw(Pool *pool, const Section *section, Stub *stub);
