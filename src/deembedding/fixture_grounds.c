#include "deembedding/fixture_grounds.h"

// A plane covers this share of the samples, so that it may have holes for vias nearby.
enum { SAMPLES = 5, MOST_EDGES = 8 };
static const double PLANE_SHARE = 0.66;
// Metal beside a lead is a ground if it is this many times as wide, or ends on a wall.
static const double GROUND_WIDTH = 1.5;

static bool is_lid(const Board *board, int64_t level) {
  return (level == 0 || level == board->layer_count) && !board->lids[level > 0].open;
}

double level_distance(const Board *board, int64_t from, int64_t to) {
  double distance = 0;
  for (int64_t layer = min64(from, to); layer < max64(from, to); layer++)
    distance += board->layers[layer].thickness;
  return distance;
}

static Point within_box(const Board *board, Point point) {
  for (int axis = 0; axis < 2; axis++)
    point.at[axis] =
        clamp(point.at[axis], 1e-6 * board->size[axis], (1 - 1e-6) * board->size[axis]);
  return point;
}

bool is_ground_plane(const BareBoard *bare, int64_t level, Point centre, double radius) {
  if (is_lid(&bare->board, level))
    return true;
  if (!probe_metal(bare_level(bare, level), centre))
    return false;
  int covered = 0;
  for (int k = 0; k < SAMPLES * SAMPLES; k++) {
    int index[2] = {k % SAMPLES, k / SAMPLES};
    Point sample = centre;
    for (int axis = 0; axis < 2; axis++)
      sample.at[axis] += radius * (2.0 * index[axis] / (SAMPLES - 1) - 1);
    covered += probe_metal(bare_level(bare, level), within_box(&bare->board, sample));
  }
  return covered >= PLANE_SHARE * SAMPLES * SAMPLES;
}

// How far toward a side the first ground begins, but no nearer than `least`.
static double first_ground(const BareBoard *bare, int64_t level, Point start, int side,
                           double least, double width) {
  Probe probe = bare_level(bare, level);
  double edges[MOST_EDGES + 1] = {0};
  probe_edges(probe, bare->pool, start, point_on(side / 2, outward(side), 0).at, MOST_EDGES,
              edges + 1);
  for (int k = !probe_metal(probe, start); k < MOST_EDGES && isfinite(edges[k]); k += 2)
    if (edges[k] >= least && edges[k + 1] - edges[k] >= GROUND_WIDTH * width)
      return edges[k];
  return INFINITY;
}

// A ground must run beside the whole fixture, and on along its leads. A bridge ends on the first
// metal that it meets.
static double side_reach(const BareBoard *bare, const FixtureShape *shape, int64_t level, int side,
                         double width) {
  int axis = side / 2, across = 1 - axis;
  double own = fabs(shape->bounds[axis][side % 2] - shape->centre.at[axis]);
  if (level == shape->level && shape->bridged & 1U << side)
    return first_ground(bare, level, shape->centre, side, 1e-9 * own, 0);
  bool meets = level == shape->level || (level > shape->via.from && level < shape->via.to);
  double least = meets ? own * (1 + 1e-6) : 0;
  double reach = first_ground(bare, level, shape->centre, side, least, width);
  for (const Lead *lead = shape->leads; lead < shape->leads + shape->lead_count; lead++) {
    if (lead->side == side)
      return INFINITY;
    if (lead->side / 2 == axis)
      continue;
    Point start = shape->centre;
    start.at[across] = shape->bounds[across][lead->side % 2] + outward(lead->side) * width;
    reach =
        fmax(reach, first_ground(bare, level, within_box(&bare->board, start), side, least, width));
  }
  return reach;
}

static void find_level(const BareBoard *bare, const FixtureShape *shape, int64_t level,
                       FixtureGrounds *grounds) {
  LevelGround *ground = &grounds->levels[level];
  const double(*bounds)[2] = shape->bounds;
  double rise = level_distance(&bare->board, level, shape->level);
  double radius = fmax(bounds[0][1] - bounds[0][0], bounds[1][1] - bounds[1][0]) / 2;
  bool ends_via =
      shape->via.from != shape->via.to && (level == shape->via.from || level == shape->via.to);
  bool holds_via = level > shape->via.from && level < shape->via.to;
  ground->whole =
      level != shape->level && !holds_via &&
      (ends_via || is_ground_plane(bare, level, shape->centre, radius + grounds->width));
  if (ground->whole) {
    ground->metal = max64(METAL_PEC, probe_metal_index(bare_level(bare, level), shape->centre));
    grounds->height = fmin(grounds->height, rise);
  }
  for (int side = 0; side < WALL_COUNT && !ground->whole; side++) {
    double reach = ground->reach[side] = side_reach(bare, shape, level, side, grounds->width);
    if (isinf(reach))
      continue;
    Point inside = shape->centre;
    inside.at[side / 2] += outward(side) * (reach + 1e-3 * grounds->width);
    ground->metal = max64(METAL_PEC, probe_metal_index(bare_level(bare, level), inside));
    grounds->height = fmin(grounds->height, hypot(reach, rise));
  }
}

bool fixture_grounds_find(const BareBoard *bare, const FixtureShape *shape,
                          FixtureGrounds *grounds) {
  const Board *board = &bare->board;
  *grounds = (FixtureGrounds){NEW(bare->pool, LevelGround, board->layer_count + 1),
                              {shape->level, shape->level},
                              fmax(board->size[0], board->size[1]),
                              0};
  if (!grounds->levels)
    return false;
  for (const Lead *lead = shape->leads; lead < shape->leads + shape->lead_count; lead++)
    grounds->width = fmax(grounds->width, lead->span[1] - lead->span[0]);
  find_level(bare, shape, shape->level, grounds);
  for (int end = 0; end < 2; end++)
    for (int64_t *level = &grounds->shields[end];
         *level != end * board->layer_count && !grounds->levels[*level].whole;)
      find_level(bare, shape, *level += outward(end), grounds);
  return !bare->pool->failed;
}
