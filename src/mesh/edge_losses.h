// The impedance of a foil's edges, as entries of the mesh. See sections/edge_loss.h.
#pragma once

#include "mesh/mesh.h"

// An edge's loss depends on no cell that is farther off.
enum { EDGE_PROBE_CELLS = 40 };

// For a mesh with its cut cells. False if its pool fails.
bool mesh_add_edge_losses(Mesh *mesh);
