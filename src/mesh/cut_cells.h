// The steps that take a mesh of whole cells to one with exact edges.
#pragma once

#include "mesh/mesh.h"

// Puts the layout's cut cells and rooftops in the place of the whole ones. False if the mesh's pool
// fails, as for the next.
bool mesh_cut_cells(Mesh *mesh);
// Lists the corrections of the cut cells and rooftops.
bool mesh_correct_edges(Mesh *mesh);
