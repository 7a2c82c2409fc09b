#include "edges/shadows.h"

#include "edges/plane_geometry.h"

// A shadow is full from an inner bend of so many right angles, and ends where the sine of the angle
// between edge and side is the second.
static const double FULL_BEND = 0.3, MOST_SINE = 0.6;

// The shadow falls as 1 - h with the height h over the side. This is its integral.
static double shadow_up_to(double height) {
  return (1 - square(1 - clamp(height, 0, 1))) / 2;
}

// Of the segment moved by `kind`, on the two sides across `axis`. Where it faces away from a side,
// it gives as much back.
static void cast(const Boundary *boundary, const Segment *segment, int kind, const int32_t at[2],
                 int axis, double weight, double sides[2]) {
  int across = 1 - axis;
  double corners[4][2];
  segment_sweep(boundary, segment, kind, corners);
  const double *p = corners[1], *q = corners[2];
  double from = clamp(p[across], at[across], at[across] + 1);
  double to = clamp(q[across], at[across], at[across] + 1);
  if (from == to)
    return;
  double slope = (q[axis] - p[axis]) / (q[across] - p[across]);
  double start = p[axis] - at[axis] + slope * (from - p[across]);
  for (int side = 0; side < 2; side++) {
    double sign = side ? -1 : 1, height = side + sign * start, rise = sign * slope * (to - from);
    rise = copysign(fmax(fabs(rise), 1e-8), rise);
    sides[side] += weight * sign * (axis ? from - to : to - from) *
                   (shadow_up_to(height + rise) - shadow_up_to(height)) / rise;
  }
}

void shadows_add(Shadows *shadows, const Boundary *boundary, const Segment *segment,
                 const int32_t at[2]) {
  double bend = (segment->bend + boundary->segments[segment->next].bend) / 2;
  for (int axis = 0; axis < 2 && bend < 0; axis++) {
    double weight = fmin(1, -bend / FULL_BEND) * (1 - fabs(segment->normal[1 - axis]) / MOST_SINE);
    if (weight <= 0)
      continue;
    double outer = weight * segment->outer_share;
    cast(boundary, segment, MAGNETIC, at, axis, weight, shadows->magnetic[axis]);
    cast(boundary, segment, MAGNETIC, at, axis, outer, shadows->conducting[axis]);
    cast(boundary, segment, INWARD, at, axis, weight - outer, shadows->conducting[axis]);
  }
}
