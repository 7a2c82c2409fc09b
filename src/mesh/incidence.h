// The incidence of the basis functions on the nodes that hold charge: the cells of sheets, the
// length of each via cell, and via ends that meet no metal. Walls and lids are the ground.
#pragma once

#include "mesh/mesh.h"
#include "support/sparse.h"

typedef struct {
  Pool pool;
  const Mesh *mesh;
  int64_t node_count;
  Sparse inflow, outflow; // nodes x unknowns, and its transpose
  int32_t *cell_below;    // per cell of a sheet: the nearest one under it, or -1
  int32_t *unknown_below; // the same per rooftop
  bool *cell_covered, *unknown_covered;
  int32_t (*via_ends)[2]; // per via cell: the nodes at its ends, or -1 for a lid
} Incidence;

// Borrows the mesh. Release with pool_free, after a failure too.
bool incidence_init(Incidence *incidence, const Mesh *mesh);
