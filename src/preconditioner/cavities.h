// The spaces between the lids and the sheets that are solved by their holes.
//
// Such sheets are ground to the traces, which leaves out one thing: the voltage u between a space's
// top and bottom. Holes and vias set it up, and it spreads as a wave in two dimensions. Here u
// lives on the leaves of a quadtree, which are single cells at holes and vias and grow away from
// them.
#pragma once

#include "factors/dissection.h"
#include "preconditioner/quadtree.h"

typedef struct {
  int32_t cells;   // its area
  bool in_hole[2]; // of the bottom and of the top
} Leaf;

// The boundary between two leaves.
typedef struct {
  int32_t leaves[2];   // before and after it along the axis, or -1 for a wall
  int32_t voltages[2]; // the unknowns across it in the bottom and the top, or -1
  int32_t axis;
  float squares; // its length over the distance between the leaves' centres
} LeafLink;

// The four rooftops of one sheet round a corner of the cells, as in an Eddy. Those in solid metal
// are -1.
typedef struct {
  int32_t voltages[4];
  int32_t face, walls; // 0 for the bottom and 1 for the top; on how many walls the corner lies
} Corner;

typedef struct {
  int64_t levels[2], sheets[2]; // of its bottom and top; -1 for a lid
  Leaf *leaves;
  GridPosition *positions; // of their centres
  LeafLink *links;
  Corner *corners;
  int32_t *via_leaves; // per cell of the mesh that is a via's, or -1 if that is not in this space
  int64_t leaf_count, link_count, corner_count; // no leaves if nothing sets up a voltage
} Cavity;

// What a mesh must know of the whole, of which it has only a region. It gets the leaves with their
// centres there, all their links, and so their neighbours.
typedef struct {
  Region region;
  const Feature *features; // of the whole
  int64_t feature_count;
} Excerpt;

// Both live in the pool. The cells that need a leaf of their own, for the unknowns in the rows
// low..high - 1.
Feature *cavity_features(Pool *pool, const Mesh *mixed, int64_t low, int64_t high, int64_t *count);
// From the bottom up. NULL if the pool fails.
Cavity *cavities_find(Pool *pool, const Mesh *mixed, const Excerpt *excerpt, int64_t *count);
