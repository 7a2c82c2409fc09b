#include "deembedding/fixture_leads.h"

#include "deembedding/fixture_grounds.h"

// Of wide metal, a via's or a bridge's standard has only what lies within this many of its lengths.
static const double WIDEST_PAD = 4;
// In widths of its line.
static const double STUB_LENGTH = 1.5;

bool metal_run(const BareBoard *bare, int64_t level, Point point, int axis, double run[2]) {
  Probe probe = bare_level(bare, level);
  for (int end = 0; end < 2; end++) {
    probe_edges(probe, bare->pool, point, point_on(axis, outward(end), 0).at, 1, &run[end]);
    run[end] = point.at[axis] + outward(end) * run[end];
  }
  return probe_metal(probe, point);
}

double nearest_line(const Board *board, int axis, double coordinate) {
  return ceil(coordinate / board_step(board, axis) - 0.5 - 1e-7) * board_step(board, axis);
}

void outline_bounds(const Outline *outline, double bounds[2][2]) {
  for (int axis = 0; axis < 2; axis++) {
    bounds[axis][0] = INFINITY;
    bounds[axis][1] = -INFINITY;
    for (int64_t k = 0; k < outline->count; k++) {
      bounds[axis][0] = fmin(bounds[axis][0], outline->points[k].at[axis]);
      bounds[axis][1] = fmax(bounds[axis][1], outline->points[k].at[axis]);
    }
  }
}

static void add_lead(const BareBoard *bare, FixtureShape *shape, int side, double plane,
                     const double span[2], bool returning) {
  int64_t metal =
      max64(METAL_PEC, probe_metal_index(bare_level(bare, shape->level), shape->centre));
  PUSH(bare->pool, Lead, shape->leads, shape->lead_count,
       (Lead){side, plane, {span[0], span[1]}, metal, 0, returning});
}

static void add_own_gap(const BareBoard *bare, FixtureShape *shape, Gap gap, int sign) {
  gap.sign = sign;
  gap.terminal = 0;
  gap.returning = false;
  shape->terminal_count = 1;
  PUSH(bare->pool, Gap, shape->gaps, shape->gap_count, gap);
}

// A point on an edge of the metal belongs to it.
static bool run_near(const BareBoard *bare, int64_t level, Point point, int axis, double run[2]) {
  static const double SHIFTS[] = {0, 1e-3, -1e-3, 0.5, -0.5};
  for (int64_t k = 0; k < COUNT_OF(SHIFTS); k++) {
    Point shifted = point;
    shifted.at[axis] += SHIFTS[k] * board_step(&bare->board, axis);
    if (metal_run(bare, level, shifted, axis, run))
      return true;
  }
  return false;
}

const char *shape_of_gap(const BareBoard *bare, const Gap *gap, FixtureShape *shape) {
  const Board *board = &bare->board;
  int axis = (int)gap->axis, across = 1 - axis;
  double line = nearest_line(board, axis, gap->point.at[axis]), span[2] = {-INFINITY, INFINITY};
  double depth = (board->exact_edges ? 1e-3 : 0.5) * board_step(board, axis);
  for (int end = 0; end < 2; end++) {
    double run[2];
    Point point = point_on(axis, line + outward(end) * depth, gap->point.at[across]);
    if (!run_near(bare, gap->level, point, across, run))
      return "it lies at the end of its metal";
    span[0] = fmax(span[0], run[0]);
    span[1] = fmin(span[1], run[1]);
  }
  double slack = board_step(board, across) / 2;
  if (isinf(span[1] - span[0]))
    return "its metal touches a wall";
  if (gap->has_span && (span[0] < gap->span[0] - slack || span[1] > gap->span[1] + slack))
    return "it cuts only a part of its metal";
  *shape = (FixtureShape){gap->place, FIXTURE_GAP, gap->level,
                          .centre = point_on(axis, line, (span[0] + span[1]) / 2)};
  Gap own = *gap;
  own.point = shape->centre;
  own.has_span = false;
  add_own_gap(bare, shape, own, 1);
  for (int end = 1; end >= 0; end--) {
    shape->bounds[axis][end] = line;
    shape->bounds[across][end] = span[end];
    add_lead(bare, shape, 2 * axis + end, line, span, end == 0);
  }
  return NULL;
}

// Cuts wide metal down to `reach` beyond the fixture's bounds, and short of the walls. Then the
// bounds grow to hold it.
static void limit_span(const Board *board, FixtureShape *shape, int axis, double reach,
                       double span[2]) {
  double *bounds = shape->bounds[axis], clearance = 2 * board_step(board, axis);
  if (isinf(span[0]))
    span[0] = fmin(clearance, bounds[0]);
  if (isinf(span[1]))
    span[1] = fmax(board->size[axis] - clearance, bounds[1]);
  span[0] = fmax(span[0], bounds[0] - reach);
  span[1] = fmin(span[1], bounds[1] + reach);
  bounds[0] = fmin(bounds[0], span[0]);
  bounds[1] = fmax(bounds[1], span[1]);
}

// Leads from the centre both ways along an axis, where the metal has the ends `run`. They are wired
// together, unless one is a mere stub: then that ends open, and all current takes the other.
static void add_tee(const BareBoard *bare, FixtureShape *shape, int axis, const double run[2],
                    const double span[2]) {
  double centre = shape->centre.at[axis], stub = STUB_LENGTH * (span[1] - span[0]);
  bool is_stub[2] = {centre - run[0] < stub, run[1] - centre < stub};
  for (int k = 0; k < 2 && !bare->pool->failed; k++) {
    add_lead(bare, shape, 2 * axis + (k != is_stub[0]), centre, span, false);
    if (k == 1 && is_stub[0] != is_stub[1] && !bare->pool->failed)
      shape->leads[k].terminal = 1;
  }
}

// The piece of the via that the gap drives, without loss: that stays in the result.
static bool find_via(const BareBoard *bare, const Gap *gap, Via *via) {
  const Board *board = &bare->board;
  int64_t index = probe_via(board, gap->level, gap->point);
  if (index < 0)
    return false;
  const Via *drawn = &board->vias[index];
  *via = (Via){.shape = drawn->shape,
               .from = gap->level,
               .to = gap->level + 1,
               .cells = drawn->cells,
               .pads = drawn->pads == PADS_NONE ? PADS_NONE : PADS_CELLS,
               .is_post = drawn->is_post};
  while (via->from > drawn->from && !probe_metal(bare_level(bare, via->from), gap->point))
    via->from--;
  while (via->to < drawn->to && !probe_metal(bare_level(bare, via->to), gap->point))
    via->to++;
  return true;
}

// The standard is a tee: the via under a line as wide as its pad.
const char *shape_of_via(const BareBoard *bare, const Gap *gap, FixtureShape *shape) {
  *shape = (FixtureShape){.place = gap->place, .kind = FIXTURE_GROUNDED};
  if (!find_via(bare, gap, &shape->via))
    return "its point lies beside its via";
  outline_bounds(&shape->via.shape.outline, shape->bounds);
  double length = level_distance(&bare->board, shape->via.from, shape->via.to), size = 0,
         runs[2][2];
  for (int axis = 0; axis < 2; axis++) {
    shape->centre.at[axis] = (shape->bounds[axis][0] + shape->bounds[axis][1]) / 2;
    size = fmax(size, shape->bounds[axis][1] - shape->bounds[axis][0]);
  }
  bool rises = is_ground_plane(bare, shape->via.from, shape->centre, size + length);
  if (!rises && !is_ground_plane(bare, shape->via.to, shape->centre, size + length))
    return "neither end of its via is on a plane or lid";
  shape->level = rises ? shape->via.to : shape->via.from;
  if (!metal_run(bare, shape->level, shape->centre, AXIS_X, runs[0]) ||
      !metal_run(bare, shape->level, shape->centre, AXIS_Y, runs[1]))
    return "its via ends on no pad or line";
  int axis = runs[1][1] - runs[1][0] > runs[0][1] - runs[0][0];
  limit_span(&bare->board, shape, 1 - axis, WIDEST_PAD * length, runs[1 - axis]);
  add_own_gap(bare, shape, *gap, rises ? 1 : -1);
  add_tee(bare, shape, axis, runs[axis], shape->bounds[1 - axis]);
  return NULL;
}

// The pad's line runs along an axis without bridges if it can, and then the standard is a tee.
// Otherwise it leaves opposite a bridge, and its reference plane is the pad's end.
const char *shape_of_bridges(const BareBoard *bare, const Trace *traces, const Gap *gaps,
                             int64_t count, FixtureShape *shape) {
  *shape = (FixtureShape){gaps->place, FIXTURE_GROUNDED, gaps->level, .centre = gaps->pad};
  double runs[2][2], lengths[2] = {0}, longest = 0;
  for (int k = 0; k < 4; k++)
    shape->bounds[k / 2][k % 2] = shape->centre.at[k / 2];
  for (const Gap *gap = gaps; gap < gaps + count; gap++) {
    double bounds[2][2];
    outline_bounds(&traces[gap->own_trace - 1].shape.outline, bounds);
    for (int axis = 0; axis < 2; axis++) {
      shape->bounds[axis][0] = fmin(shape->bounds[axis][0], bounds[axis][0]);
      shape->bounds[axis][1] = fmax(shape->bounds[axis][1], bounds[axis][1]);
    }
    longest = fmax(longest, bounds[gap->axis][1] - bounds[gap->axis][0]);
    shape->bridged |= 1U << (2 * gap->axis + (gap->sign < 0));
    add_own_gap(bare, shape, *gap, gap->sign);
    PUSH(bare->pool, Trace, shape->traces, shape->trace_count, traces[gap->own_trace - 1]);
  }
  for (int axis = 0; axis < 2; axis++)
    if (metal_run(bare, shape->level, shape->centre, axis, runs[axis]) &&
        (shape->bridged >> 2 * axis & 3) != 3)
      lengths[axis] = runs[axis][1] - runs[axis][0];
  if (lengths[0] == 0 && lengths[1] == 0)
    return "bridges on all four sides leave no line to calibrate them with";
  int axis = lengths[1] > lengths[0];
  limit_span(&bare->board, shape, 1 - axis, WIDEST_PAD * longest, runs[1 - axis]);
  unsigned ends = shape->bridged >> 2 * axis & 3;
  if (ends == 0)
    add_tee(bare, shape, axis, runs[axis], runs[1 - axis]);
  else
    add_lead(bare, shape, 2 * axis + (ends == 1), runs[axis][ends == 2], runs[1 - axis], false);
  return NULL;
}
