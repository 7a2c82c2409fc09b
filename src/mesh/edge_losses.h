// The impedance of a foil's edges, as entries of the mesh. See sections/edge_loss.h.
#pragma once

#include "mesh/mesh.h"

// For a mesh with its cut cells. False if its pool fails.
bool mesh_add_edge_losses(Mesh *mesh);
