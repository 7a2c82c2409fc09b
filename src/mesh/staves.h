// The staves of solid vias in a mesh: their taps, and their sparse terms. See docs/copper.md.
#pragma once

#include "mesh/mesh.h"

// Completes the mesh of a layout with exact edges, before its edges are corrected. False if its
// pool fails.
bool mesh_add_staves(Mesh *mesh);
// In 1/m: what keeps charge from the joint between two pieces of a stave, where no sheet holds it.
double stave_joint_elastance(const Box *box, const Stave *stave);
