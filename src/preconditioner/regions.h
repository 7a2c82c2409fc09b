// Divides the grid into a rectangle per rank, with about as many unknowns in each: recursive
// coordinate bisection (Berger and Bokhari), along the tree of factors/factors.h.
#pragma once

#include "distribution/belt.h"

// Positions before `at` along the axis go to the lower ranks.
typedef struct {
  int32_t axis, at;
} RegionCut;

typedef struct {
  int ranks;
  RegionCut *cuts; // by the middle rank of those that each divides
  Region own;
} Regions;

// Collective. Lives in the pool.
bool regions_init(Regions *regions, Pool *pool, const Belt *belt, Error *error);
// Local.
int regions_owner(const Regions *regions, const int32_t at[2]);
// Local. Lists the ranks whose regions come within `distance` cells of a position, and counts them.
int regions_near(const Regions *regions, const int32_t at[2], int64_t distance, int *ranks);
