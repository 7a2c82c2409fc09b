// Dimension parameters (GEOVAR): a variable sets the distance between two vertices, and two sets of
// further vertices follow them.
#pragma once

#include "sonnet/project.h"

// Moves vertices to the values of the dimension parameters.
void son_apply_dimensions(Project *project);
