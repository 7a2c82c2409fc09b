// A spanning tree of the mesh's incidence graph, which parts loops from charges exactly.
#pragma once

#include "mesh/incidence.h"

// The unknown through which a node hangs on the tree.
typedef struct {
  int64_t node, unknown;
  double share; // of the unknown's current, that the node and all that hangs on it get
} Branch;

typedef struct {
  Incidence incidence;
  Sparse inflow;    // D
  Branch *branches; // each after those that it hangs on
  int64_t count;
  double *nodes; // scratch: a value per node
} Tree;

// Borrows the mesh. Release the incidence's pool, after a failure too.
bool tree_init(Tree *tree, const Mesh *mesh);

// Both take and give whole real vectors.
// The currents on the tree alone that move the same charges. The rest of the currents is loops.
void tree_route(const Tree *tree, const double *currents, double *routed);
// The potential differences that equal the voltages on the tree. The rest is what drives loops.
void tree_gradient(const Tree *tree, const double *voltages, double *gradient);
