// What an outline's corners and curves add to the growth and stiffness of straight edges.
#pragma once

#include "edges/boundary.h"

// Sets each segment's bend.
void spread_bends(Boundary *boundary);

typedef struct {
  double growth;    // in cells, to add
  double stiffness; // a factor
} BendEffect;

// `openness` is that of straight_edges_openness.
BendEffect bend_effect(Field field, double bend, double openness);
