// How far each point of a level's outline moves, from its direction and what lies around it.
#pragma once

#include "edges/boundary.h"

// Metal on another level, which is a ground for this level's edges where it faces them.
typedef struct {
  int64_t level;
  const Cover *cover;
} Facing;

typedef struct {
  Surroundings surroundings; // out to the lids
  const Facing *facing[2];   // below and above, the nearest first
  int64_t facing_count[2];
} Neighbourhood;

// In cells. A line and the gap beside it that are narrower together share their cells' field, and
// cannot be told apart well.
#define LEAST_PITCH 2.0

// A size and its place, in cells.
typedef struct {
  double size, at[2];
} Spot;

// The finest features of an outline.
typedef struct {
  Spot gap, width, pitch; // the narrowest; the pitch is a width plus the gap at the same edge
  double crowded;         // the length of outline whose pitch is under LEAST_PITCH
} Fineness;

// Sets the segments' shifts and stiffnesses. False without memory.
bool grow_boundary(Boundary *boundary, const Neighbourhood *neighbourhood, Fineness *fineness);
