// Polygons as the file draws them, with what they inherit from technology layers.
#pragma once

#include "sonnet/project.h"

void son_read_polygons(Project *project, Lines lines);
// The polygon that "POLY id" names, from the word `index` on; NULL after an error.
Polygon *son_polygon(Project *project, const Line *line, int64_t index);
// Takes a line that holds the number of one of the polygon's vertices or edges.
int64_t son_take_vertex(Project *project, Lines *lines, const Polygon *polygon);
void son_add_edge_vias(Project *project);
