// The cross-section of a via: a long post in free space, whose skin current spreads over its
// outline as charge would.
#pragma once

#include "board/board.h"

// A straight piece of the outline, with the metal on its left.
typedef struct {
  Point ends[2];
  double length;
  double share; // of the post's current
} PostPanel;

typedef struct {
  PostPanel *panels;
  int64_t count;
  // The rim that an even skin current would need for the same loss: 1 / integral of density^2.
  double skin_rim;
} Post;

// An outline's measures.
typedef struct {
  double area, perimeter, low[2], high[2];
} Extent;

Extent outline_extent(const Outline *outline);
// The same, with the holes taken from the area.
Extent shape_extent(const Shape *shape);

// By boundary elements. Lives in the pool. False if the pool fails, or if the outline has too many
// vertices or no area.
bool post_solve(Pool *pool, const Outline *outline, Post *post);
// The same with an even density, for an anticlockwise outline that post_solve cannot take.
void post_spread_evenly(Pool *pool, const Outline *outline, Post *post);
// The mean of -ln(distance) / 2 pi from a point to the post's current, with lengths in metres.
double post_potential(const Post *post, Point point);

// The mean of -ln(distance) / 2 pi between two cells of size `step`, which lie `apart` cells apart.
double cell_potential(const double step[2], const int64_t apart[2]);
// The sum of the squares of the cells' shares of a current, if they carry it as separate, perfect
// wires. Returns 0 if the pool fails.
double cells_crowding(Pool *pool, const double step[2], const int64_t (*cells)[2], int64_t count);
