#include "board/probe.h"

// In shares of the box's size. Shapes that are meant to abut leave cracks narrower than this.
static const double CRACK = 1e-7;

static bool outline_holds(const Outline *outline, const double *at) {
  if (outline->radius > 0)
    return hypot(at[0] - outline->centre.at[0], at[1] - outline->centre.at[1]) < outline->radius;
  bool inside = false;
  for (int64_t k = 0; k < outline->count; k++) {
    const double *p = outline->points[k].at, *q = outline->points[(k + 1) % outline->count].at;
    if ((p[0] <= at[0]) != (q[0] <= at[0]))
      inside ^= p[1] + (at[0] - p[0]) / (q[0] - p[0]) * (q[1] - p[1]) <= at[1];
  }
  return inside;
}

static bool shape_holds(const Shape *shape, Point point) {
  bool inside = outline_holds(&shape->outline, point.at);
  for (int64_t k = 0; inside && k < shape->hole_count; k++)
    inside = !outline_holds(&shape->holes[k], point.at);
  return inside;
}

static int64_t shape_count(Probe probe) {
  return probe.low == probe.high ? probe.board->trace_count : probe.board->via_count;
}

// NULL for a shape that the probe does not see.
static const Shape *shape_of(Probe probe, int64_t index, TraceRole *role) {
  *role = TRACE_METAL;
  if (probe.low < probe.high) {
    const Via *via = &probe.board->vias[index];
    return via->from < probe.high && via->to > probe.low ? &via->shape : NULL;
  }
  const Trace *trace = &probe.board->traces[index];
  *role = trace->role;
  return trace->level == probe.low ? &trace->shape : NULL;
}

int64_t probe_metal_index(Probe probe, Point point) {
  int64_t metal = -1;
  bool padded = false;
  for (int64_t k = 0; k < shape_count(probe); k++) {
    TraceRole role;
    const Shape *shape = shape_of(probe, k, &role);
    if (!shape || !shape_holds(shape, point))
      continue;
    padded |= role == TRACE_PAD;
    if (role != TRACE_PAD)
      metal = role == TRACE_CUT        ? -1
              : probe.low < probe.high ? probe.board->vias[k].metal
                                       : probe.board->traces[k].metal;
  }
  return metal < 0 && padded ? METAL_PEC : metal;
}

int64_t probe_via(const Board *board, int64_t level, Point point) {
  int64_t k = board->via_count - 1;
  while (k >= 0 && !(board->vias[k].from <= level && level < board->vias[k].to &&
                     outline_holds(&board->vias[k].shape.outline, point.at)))
    k--;
  return k;
}

double probe_wall(const Board *board, Point start, const double direction[2]) {
  double distance = INFINITY;
  for (int axis = 0; axis < 2; axis++)
    if (direction[axis] != 0)
      distance = fmin(distance, ((direction[axis] > 0 ? board->size[axis] : 0) - start.at[axis]) /
                                    direction[axis]);
  return distance;
}

typedef struct {
  Pool *pool;
  Point start;
  const double *direction;
  double length;
  Values crossings;
} Ray;

// Along the ray, and to its left.
static Point seen_from(const Ray *ray, Point point) {
  double x = point.at[0] - ray->start.at[0], y = point.at[1] - ray->start.at[1];
  const double *along = ray->direction;
  return (Point){{x * along[0] + y * along[1], y * along[0] - x * along[1]}};
}

static void add_crossing(Ray *ray, double distance) {
  if (distance > 0 && distance <= ray->length)
    PUSH(ray->pool, double, ray->crossings.items, ray->crossings.count, distance);
}

static void cross_outline(Ray *ray, const Outline *outline) {
  if (outline->radius > 0) {
    Point centre = seen_from(ray, outline->centre);
    double chord = square(outline->radius) - square(centre.at[1]);
    for (int side = -1; side <= 1 && chord > 0; side += 2)
      add_crossing(ray, centre.at[0] + side * sqrt(chord));
    return;
  }
  for (int64_t k = 0; k < outline->count; k++) {
    Point p = seen_from(ray, outline->points[k]),
          q = seen_from(ray, outline->points[(k + 1) % outline->count]);
    if (p.at[1] != q.at[1] && p.at[1] * q.at[1] <= 0)
      add_crossing(ray, p.at[0] + p.at[1] / (p.at[1] - q.at[1]) * (q.at[0] - p.at[0]));
  }
}

// Shapes overlap and cut each other, so a crossing is an edge only if the metal changes there.
void probe_edges(Probe probe, Pool *pool, Point start, const double direction[2], int count,
                 double *distances) {
  const Board *board = probe.board;
  Ray ray = {pool, start, direction, probe_wall(board, start, direction), {0}};
  for (int64_t k = 0; k < shape_count(probe); k++) {
    TraceRole role;
    const Shape *shape = shape_of(probe, k, &role);
    for (int64_t hole = -1; shape && hole < shape->hole_count; hole++)
      cross_outline(&ray, hole < 0 ? &shape->outline : &shape->holes[hole]);
  }
  add_crossing(&ray, ray.length);
  values_sort_unique(&ray.crossings);
  bool metal = probe_metal(probe, start);
  int found = 0;
  for (int64_t k = 0; k < ray.crossings.count && found < count; k++) {
    double from = k > 0 ? ray.crossings.items[k - 1] : 0, to = ray.crossings.items[k];
    Point middle = {{start.at[0] + (from + to) / 2 * direction[0],
                     start.at[1] + (from + to) / 2 * direction[1]}};
    if (to - from > CRACK * fmax(board->size[0], board->size[1]) &&
        probe_metal(probe, middle) != metal) {
      distances[found++] = from;
      metal = !metal;
    }
  }
  while (found < count)
    distances[found++] = INFINITY;
  pool_release(pool, ray.crossings.items);
}
