// How wide the metal and the gap are at a point of an outline.
#pragma once

#include "edges/boundary.h"
#include "edges/straight_edges.h"

// At the start of `from`, for an edge with this normal.
EdgePoint measure_widths(const Boundary *boundary, const Segment *from, const double normal[2]);
