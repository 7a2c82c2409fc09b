// Fills a rank's tiles of the dense matrix by looking up transformed tables, one pair of channels
// at a time.
#pragma once

#include "external/tiles.h"
#include "mesh/mesh.h"
#include "support/clock.h"

// Collective over the tiles' communicator.
bool fill_matrix(Tiles *tiles, const Mesh *mesh, int64_t modes, double frequency, Profile *profile,
                 Error *error);
