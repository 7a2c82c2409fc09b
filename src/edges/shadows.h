// At an inner corner, current would cut across the corner's cell, whose sides are whole until an
// edge that runs along them reaches them. So such an edge narrows a side already as it comes near,
// which makes the side's share continuous.
#pragma once

#include "edges/boundary.h"

// What each side of a cell loses, by axis and side.
typedef struct {
  double magnetic[2][2], conducting[2][2];
} Shadows;

// Adds what a segment casts on the sides of the cell `at`.
void shadows_add(Shadows *shadows, const Boundary *boundary, const Segment *segment,
                 const int32_t at[2]);
