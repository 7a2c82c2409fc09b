// The local grounds that serve ports and pins on open edges.
#pragma once

#include "sonnet/project.h"

// Whether a rectangle can touch all these contacts, and no other metal or wall.
bool son_has_room(Project *project, const Contact *contacts, int64_t count);
// Adds that rectangle to the board, with a via unless it floats. Without room for it, each contact
// gets a patch and a via of its own.
void son_add_local_ground(Project *project, const Contact *contacts, int64_t count, Ground ground);
// The first reference among the lines that is not automatic.
Ground son_read_ground(Project *project, Lines lines, Ground otherwise);
