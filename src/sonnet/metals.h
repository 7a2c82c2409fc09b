// Sonnet's metal types as metals of the board. A line is: MET name pattern TYPE values.
#pragma once

#include "sonnet/project.h"

// Only the metals in use are read, and added to the board's `metals`.
void son_list_metals(Project *project);
// Side 0 is the floor.
void son_put_lid(Project *project, Node *box, int side);
// Adds to a trace or a via the keys that describe its loss.
void son_put_metal(Project *project, Node *shape, const Polygon *polygon);
bool son_metal_is_thick(const Project *project, int64_t metal);
// Whether a via without covers resists sideways current at its ends. Sonnet's results show that for
// solid vias, and the opposite for hollow ones; arrays are taken to be like solid vias.
bool son_via_has_lossy_ends(const Project *project, int64_t metal);
