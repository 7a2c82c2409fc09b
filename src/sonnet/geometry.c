#include "sonnet/geometry.h"

double son_area(const Vertex *vertices, int64_t count) {
  double twice = 0;
  for (int64_t k = 1; k + 1 < count; k++) {
    const double *origin = vertices[0].at, *a = vertices[k].at, *b = vertices[k + 1].at;
    twice += (a[0] - origin[0]) * (b[1] - origin[1]) - (b[0] - origin[0]) * (a[1] - origin[1]);
  }
  return twice / 2;
}

int son_inward(const Polygon *polygon, int64_t edge, int axis) {
  const double *a = polygon->vertices[edge].at;
  const double *b = polygon->vertices[(edge + 1) % polygon->count].at;
  double normal = axis == 0 ? a[1] - b[1] : b[0] - a[0];
  return normal * son_area(polygon->vertices, polygon->count) > 0 ? 1 : -1;
}

void son_find_bounds(Polygon *polygon) {
  polygon->low = polygon->high = polygon->vertices[0];
  for (int64_t k = 1; k < polygon->count; k++)
    for (int axis = 0; axis < 2; axis++) {
      polygon->low.at[axis] = fmin(polygon->low.at[axis], polygon->vertices[k].at[axis]);
      polygon->high.at[axis] = fmax(polygon->high.at[axis], polygon->vertices[k].at[axis]);
    }
}
