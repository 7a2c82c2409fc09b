// The part of a mesh within a rank's region and a halo, as if the metal ended there. It is put
// together from the belts, and has what the preconditioner reads: no drive, tap or cut rooftop.
#pragma once

#include "preconditioner/regions.h"

typedef struct {
  Region region; // with the halo
  HoleMesh part; // in the whole mesh's order, to which the origins refer
} Crop;

// Collective. Release part.mesh with mesh_free, after a failure too.
bool crop_gather(Crop *crop, const Belt *belt, const Regions *regions, int64_t halo, Error *error);
