// Small formulas on points of the plane.
#pragma once

#include "support/numbers.h"

static inline double dot(const double a[2], const double b[2]) {
  return a[0] * b[0] + a[1] * b[1];
}

static inline double cross(const double a[2], const double b[2]) {
  return a[0] * b[1] - a[1] * b[0];
}

// The unit normal on the right of the way from p to q. Returns the distance.
static inline double right_normal(const double p[2], const double q[2], double normal[2]) {
  double length = sqrt(square(q[0] - p[0]) + square(q[1] - p[1]));
  normal[0] = length > 0 ? (q[1] - p[1]) / length : 0;
  normal[1] = length > 0 ? (p[0] - q[0]) / length : 0;
  return length;
}

// How a vertex moves when its two edges move by `growth` along their normals: a mitre up to a right
// angle, and blunter beyond.
static inline void mitre(const double first[2], const double second[2], const double growth[2],
                         double shift[2]) {
  for (int axis = 0; axis < 2; axis++)
    shift[axis] =
        (growth[0] * first[axis] + growth[1] * second[axis]) / fmax(1, 1 + dot(first, second));
}

// The same where the edge with the normal `fixed` stays, so that the vertex slides along it.
static inline void slide(const double fixed[2], const double moving[2], double growth,
                         double shift[2]) {
  double sine = cross(fixed, moving), distance = growth * sine / fmax(square(sine), 0.01);
  shift[0] = -fixed[1] * distance;
  shift[1] = fixed[0] * distance;
}

static inline bool is_within(const double point[2], const double low[2], const double high[2]) {
  return point[0] > low[0] && point[0] < high[0] && point[1] > low[1] && point[1] < high[1];
}

// The part of the way from p to q, as fractions of it, within a rectangle. False if there is none.
static inline bool clip_to(const double p[2], const double q[2], const double low[2],
                           const double high[2], double part[2]) {
  part[0] = 0;
  part[1] = 1;
  for (int axis = 0; axis < 2; axis++) {
    double run = q[axis] - p[axis];
    if (fmax(p[axis], q[axis]) <= low[axis] || fmin(p[axis], q[axis]) >= high[axis])
      return false;
    if (run != 0) {
      part[0] = fmax(part[0], ((run > 0 ? low : high)[axis] - p[axis]) / run);
      part[1] = fmin(part[1], ((run > 0 ? high : low)[axis] - p[axis]) / run);
    }
  }
  return part[0] < part[1];
}

// The integral of clamp(x - i, 0, 1) dy from p to q, within j < y < j + 1. By Green's theorem its
// sum round a ring is the area that the ring has in the cell (i, j).
static inline double swept_area(const double p[2], const double q[2], double i, double j) {
  double from = clamp(p[1], j, j + 1), to = clamp(q[1], j, j + 1);
  if (from == to)
    return 0;
  double slope = (q[0] - p[0]) / (q[1] - p[1]);
  double a = p[0] - i + slope * (from - p[1]), b = p[0] - i + slope * (to - p[1]);
  double inner_a = clamp(a, 0, 1), inner_b = clamp(b, 0, 1), mean = (inner_a + inner_b) / 2;
  if (fabs(b - a) > 1e-9)
    mean = (mean * (inner_b - inner_a) + (fmax(b, 1) - fmax(a, 1))) / (b - a);
  return mean * (to - from);
}
