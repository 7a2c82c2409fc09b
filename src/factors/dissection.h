// Nested dissection (George) of a matrix whose rows stand on a grid.
#pragma once

#include "support/sparse.h"

typedef struct {
  int32_t at[2];
} GridPosition;

// Fills `order` with the rows as they are to be eliminated. Reads the pattern of the lower
// triangle. False if memory runs out.
bool dissection_order(const Sparse *matrix, const GridPosition *positions, int32_t *order);
