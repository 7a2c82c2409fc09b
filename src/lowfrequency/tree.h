// A spanning tree of the mesh's incidence graph, which parts loops from charges exactly.
//
// It has two levels. Each rank spans the pieces of the sheets within its belt. Bridges, which are
// vias and the rooftops between belts, join the pieces; they are few, and every rank has them all.
#pragma once

#include "distribution/imports.h"
#include "mesh/incidence.h"

// The unknown of the belt's part through which a node hangs on the tree.
typedef struct {
  int32_t node, unknown;
  double share; // of the unknown's current, that the node and all that hangs on it get
} Branch;

// The same for a piece. Piece 0 is the ground, with all that reaches a wall within its belt.
typedef struct {
  int32_t piece, parent;
  int32_t unknown; // or -1 if it is beyond this belt's reach
  int32_t share;
} Bridge;

typedef struct {
  const Belt *belt;
  Incidence incidence; // of the part; only the belt's own nodes keep their values
  BeltLink link;
  int32_t *pieces;  // per node; -1 for other belts', and for a via's own
  Branch *branches; // each after those that it hangs on
  Bridge *bridges;  // the same
  int64_t piece_count, branch_count, bridge_count;
  bool *on_tree;                  // per unknown of this rank's share
  int passes;                     // over the bridges
  double *in, *out;               // scratch: a value per unknown of the part
  double *nodes, *sums, *offsets; // and per node, and two per piece
} Tree;

// All but the second are collective. Call tree_free after a failure too.
bool tree_init(Tree *tree, const Partition *partition, Error *error);
void tree_free(Tree *tree);

// Both take and give a rank's share of a real vector.
// The currents on the tree alone that move the same charges. The rest of the currents is loops.
void tree_route(const Tree *tree, const double *currents, double *routed);
// The potential differences that equal the voltages on the tree. The rest is what drives loops.
void tree_gradient(const Tree *tree, const double *voltages, double *gradient);
