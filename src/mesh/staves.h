// The staves of solid vias in a mesh: their taps, and their sparse terms. See docs/copper.md.
#pragma once

#include "mesh/mesh.h"

// Completes the mesh of a layout with exact edges, before its edges are corrected. False if its
// pool fails.
bool mesh_add_staves(Mesh *mesh);
// In 1/m: what keeps charge from the joint between two pieces of a stave, where no sheet holds it.
double stave_joint_elastance(const Box *box, const Stave *stave);
// For qsort: by plane, row and position.
int compare_taps(const void *first, const void *second);
// Whether an end of a via's cell lands on metal, for the sheet at that end's level.
bool via_meets_sheet(const Mesh *mesh, const Cell *via, int end, int64_t sheet);

// The next one backward round its outline.
static inline const Stave *stave_before(const Stave *stave) {
  return stave + (stave->place > 0 ? -1 : stave->ring_size - 1);
}

// In cells, the farthest from any stave: of its taps, its neighbours, and those that share a term.
typedef struct {
  int64_t tap, link, ring;
} StaveReach;

StaveReach staves_reach(const Box *box);
