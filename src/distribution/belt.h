// A mesh that is shared out over a communicator. Each rank builds a belt of the grid's rows, in all
// planes, and no rank has the whole. Unknowns keep the numbers that the whole mesh gives them.
#pragma once

#include "external/communicator.h"
#include "mesh/holes.h"

typedef struct {
  Pool pool;
  const Communicator *comm;
  const Layout *source; // that was meshed, whatever materials the meshes have since been given
  int64_t low, high;    // this rank's own rows
  int64_t reach;        // no sparse term or tap spans more rows
  HoleMesh part;        // those rows, and enough around them to make them exact
  int32_t *numbers;     // per unknown of the part; -1 beyond the reach of the own rows
  // Of the whole mesh: its box, count, lines and drives, but no unknown, cell or correction.
  Mesh outline;
  uint64_t unknowns_print, taps_print; // equal for two meshes if those are
} Belt;

// Both are collective, and borrow the communicator and the layout. Call belt_free after a failure
// too. The second has the same rows as `whole`, to whose part its origins refer.
bool belt_build(Belt *belt, const Communicator *comm, const Layout *layout, bool transposed,
                bool by_holes, Error *error);
bool belt_of_holes(Belt *belt, const Belt *whole, bool everywhere, Error *error);
void belt_free(Belt *belt);
// As mesh_in_materials.
Belt belt_in_materials(const Belt *belt, const Layout *layout);

static inline bool belt_owns_row(const Belt *belt, int64_t row) {
  return row >= belt->low && row < belt->high;
}

// For an unknown of the part.
static inline bool belt_owns(const Belt *belt, int64_t unknown) {
  return belt_owns_row(belt, belt->part.mesh.unknowns[unknown].at[1]);
}
