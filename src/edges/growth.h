// How far each point of a level's outline moves, from its direction and what lies around it.
#pragma once

#include "edges/boundary.h"

// Metal on another level, which is a ground for this level's edges where it faces them.
typedef struct {
  int64_t level;
  const double *cover;
} Facing;

typedef struct {
  Surroundings surroundings; // out to the lids
  const Facing *facing[2];   // below and above, the nearest first
  int64_t facing_count[2];
} Neighbourhood;

// The narrowest gap found, in cells.
typedef struct {
  double width, at[2];
} Narrowest;

// Sets the segments' shifts and stiffnesses. False without memory.
bool grow_boundary(Boundary *boundary, const Neighbourhood *neighbourhood, Narrowest *gap);
