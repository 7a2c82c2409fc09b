#include "edges/widths.h"

#include "edges/plane_geometry.h"

// Two edges face each other fully where the cosine between their normals is below minus the first,
// and not at all above minus the second.
static const double FACING_FULLY = 0.95, FACING_BARELY = 0.6;

// Lowers the point's width or gap to the diameter of a circle that touches the outline there and
// passes through the other segment. Unlike the distance along the normal, this never jumps.
static void measure_to(const Boundary *boundary, const Segment *other, EdgePoint *point) {
  double cosine = -dot(point->normal, other->normal);
  if (cosine <= FACING_BARELY)
    return;
  double ahead[2], aside[2];
  for (int end = 0; end < 2; end++) {
    const double *at = end ? segment_end(boundary, other) : other->from;
    const double way[2] = {at[0] - point->at[0], at[1] - point->at[1]};
    ahead[end] = dot(point->normal, way);
    aside[end] = cross(point->normal, way);
  }
  double across = aside[0] == aside[1] ? 0 : clamp(aside[0] / (aside[0] - aside[1]), 0, 1);
  double distance = ahead[0] + across * (ahead[1] - ahead[0]);
  if (distance == 0)
    return;
  double diameter = fabs(distance + square(aside[0] + across * (aside[1] - aside[0])) / distance) +
                    WIDE * fmax(0, (FACING_FULLY - cosine) / (FACING_FULLY - FACING_BARELY));
  double *least = distance > 0 ? &point->gap : &point->width;
  *least = fmin(*least, diameter);
}

// Windows are two cells wide, so every other one is enough. The nearest come first.
static void measure(const Boundary *boundary, EdgePoint *point) {
  static const int order[] = {0, -2, 2, -4, 4};
  const int64_t *cells = boundary->grid.cells;
  point->width = point->gap = WIDE;
  for (int k = 0; k < COUNT_OF(order) * COUNT_OF(order); k++) {
    int64_t at[2];
    double way[2];
    for (int axis = 0; axis < 2; axis++) {
      int step = order[axis ? k / COUNT_OF(order) : k % COUNT_OF(order)];
      at[axis] = (int64_t)clamp(floor(point->at[axis]) + step, 0, (double)cells[axis] - 1);
      way[axis] = (double)at[axis] + 0.5 - point->at[axis];
    }
    bool in_reach = false;
    for (int side = 0; side < 2; side++) {
      double radius = (side ? point->gap : -point->width) / 2;
      in_reach |= fmax(fabs(way[0] - radius * point->normal[0]),
                       fabs(way[1] - radius * point->normal[1])) < fabs(radius) + 1.1;
    }
    EntryRange bin = in_reach ? cell_list_entries(&boundary->bins, at) : (EntryRange){0};
    for (int64_t entry = bin.first; entry < bin.end; entry++)
      measure_to(boundary, &boundary->segments[boundary->binned[entry]], point);
  }
}

EdgePoint measure_widths(const Boundary *boundary, const Segment *from, const double normal[2]) {
  EdgePoint point = {.at = {from->from[0], from->from[1]}, .normal = {normal[0], normal[1]}};
  measure(boundary, &point);
  return point;
}
