// Polygons as traces and vias of the board. In a symmetric project only the half with y below the
// box's middle counts, and the other half is its mirror image.
#pragma once

#include "sonnet/project.h"

// Adds the polygons to `traces` and `vias`, mirrored in a symmetric project.
void son_write_shapes(Project *project);
