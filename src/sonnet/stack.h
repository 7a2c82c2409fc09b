// The box and its layers. Sonnet counts layers and levels from the top, and a board from the floor.
#pragma once

#include "sonnet/project.h"

void son_read_stack(Project *project, Place place, Node **box, Node **layers);
// The board's level for a word that is a level of Sonnet, GND or TOP.
int64_t son_level(Project *project, const Line *line, int64_t index);
