// The part of a mesh within a region, as if the metal ended there. All keeps its order.
#pragma once

#include "mesh/holes.h"

typedef struct {
  const Mesh *whole;
  Region region;
  HoleMesh part;
} Crop;

// Borrows the whole mesh. Release part.mesh with mesh_free, after a failure too.
bool mesh_crop(const Mesh *whole, Region region, Crop *crop, Error *error);
