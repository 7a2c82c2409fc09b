// Plane geometry of one polygon.
#pragma once

#include "sonnet/project.h"

// Positive if the vertices turn from x towards y.
double son_area(const Vertex *vertices, int64_t count);
// +1 if the polygon lies on the high side of its edge along `axis`, otherwise -1.
int son_inward(const Polygon *polygon, int64_t edge, int axis);
void son_find_bounds(Polygon *polygon);
