// Squares of cells that are single at some features, and grow away from them. The tree is only
// worked out where it is asked for, and is the same there whatever else is.
#pragma once

#include "mesh/mesh.h"

// The cells low..high - 1 in a row of a plane.
typedef struct {
  int32_t plane, row, low, high;
} Feature;

typedef struct {
  int32_t corner[2], size;
  int32_t children; // the first of four, UNDECIDED or CHILDLESS
  int32_t label;    // of a leaf: the caller's, and -1 at first
} Square;

typedef struct {
  Pool *pool;
  int64_t cells[2], largest;
  Feature *features; // by row, then rising, and apart
  int64_t *first;    // per row: its first feature; and the total
  Square *squares;   // these move as the tree grows
  int64_t square_count;
} Quadtree;

// No leaf is larger.
int64_t quadtree_largest(const Box *box);
// Takes over the features, which may be in any order. Lives in the pool; false if that fails.
bool quadtree_init(Quadtree *tree, Pool *pool, const Box *box, Feature *features, int64_t count);
// The leaf that holds a cell. It is a larger square if the pool fails.
int64_t quadtree_leaf(Quadtree *tree, const int64_t at[2]);
// Lists the leaves that overlap a region, in the pool.
int32_t *quadtree_leaves(Quadtree *tree, const Region *region, int64_t *count);
// The part of a square that lies in the box.
Region quadtree_bounds(const Quadtree *tree, int64_t square);
