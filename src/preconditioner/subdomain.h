// A rank's part of the mesh: its region, and a halo that makes the region's elements exactly those
// of the whole mesh.
#pragma once

#include "distribution/imports.h"
#include "preconditioner/cavities.h"
#include "preconditioner/crop.h"

typedef struct {
  Pool pool;
  const Partition *partition;
  const Mesh *mesh; // the crop's, or on one rank the belt's
  Excerpt excerpt;
  // These are zeroed on one rank.
  Regions regions;
  Crop crop;
  Imports imports; // of the crop's unknowns
} Subdomain;

// Collective. It points into itself. Call subdomain_free after a failure too.
bool subdomain_init(Subdomain *domain, const Partition *partition, Error *error);
void subdomain_free(Subdomain *domain);
