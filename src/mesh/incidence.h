// The incidence of the basis functions on the nodes that hold charge: the cells of sheets, the
// length of each via cell, and via ends that meet no metal. Walls, lids and sheets that are solved
// by their holes are the ground.
#pragma once

#include "mesh/mesh.h"
#include "support/sparse.h"

typedef struct {
  Pool pool;
  const Mesh *mesh;
  int64_t node_count;     // the cells come first
  Sparse outflow;         // D', unknowns x nodes, real
  int32_t (*via_ends)[2]; // per via cell: the main nodes at its ends, or -1 for the ground
} Incidence;

// Borrows the mesh. Release with pool_free, after a failure too.
bool incidence_init(Incidence *incidence, const Mesh *mesh);
// Whether vias may close a loop without any sheet, which takes them from the floor to the lid.
bool vias_can_loop(const Box *box);
