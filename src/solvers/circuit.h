// A sparse circuit that resembles the board, for preconditioning.
//
// Nodes hold charge: the cells of sheets, the length of each via cell, and via ends that meet no
// metal. Walls and lids are the ground. The inverses of inductance and of the coefficients of
// potential are what is nearly local, so the circuit is written in those.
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
} Circuit;

// The approximate inverse is  K - K D' (D K D' - w^2 C)^-1 D K + E' E,  where D is the inflow. A
// row of E is an eddy round one corner of the cells.
typedef struct {
  Sparse reluctance, nodal; // K, and D K D' - w^2 C
  Sparse eddies;
} CircuitValues;

// Borrows the mesh. Release with pool_free, after a failure too.
bool circuit_init(Circuit *circuit, const Mesh *mesh);
// The pattern is the same at every frequency.
bool circuit_values(const Circuit *circuit, Pool *pool, double frequency, CircuitValues *values);
