#include "deembedding/fixture_patches.h"

#include "deembedding/fixture_leads.h"

// In cells: how far an exact edge grows at most in practice, and what counts as the same place.
static const double GROWTH = 0.3 + OFF_GRID, TINY = 1e-3;
enum { MOST_EDGES = 256 };

static void patch_bounds(const Board *board, const LocalGround *ground, double bounds[2][2]) {
  outline_bounds(&board->traces[ground->trace].shape.outline, bounds);
}

int local_ground_side(const Board *board, const LocalGround *ground, const Gap *gap) {
  double bounds[2][2];
  patch_bounds(board, ground, bounds);
  if (gap->level != board->traces[ground->trace].level || gap->axis == AXIS_Z || gap->wall >= 0 ||
      gap->own_trace || gap->fixture)
    return -1;
  int axis = (int)gap->axis;
  double along = gap->point.at[axis], across = gap->point.at[1 - axis];
  int end = along > (bounds[axis][0] + bounds[axis][1]) / 2;
  return fabs(along - bounds[axis][end]) < board_step(board, axis) / 2 &&
                 across >= bounds[1 - axis][0] && across <= bounds[1 - axis][1]
             ? 2 * axis + end
             : -1;
}

// A lead is as wide as its pin where that meets the patch. A round pad widens behind its edge.
static bool add_pin(const BareBoard *bare, FixtureShape *shape, int side, double across,
                    const double limits[2]) {
  const Board *board = &bare->board;
  int axis = side / 2;
  Lead lead = {side, shape->bounds[axis][side % 2], .terminal = shape->terminal_count};
  double first = (board->exact_edges ? TINY : 0.5) * board_step(board, axis), run[2];
  for (int k = 0; k < 3; k++) {
    Point point = point_on(
        axis, lead.plane + outward(side) * (first + k * (limits[1] - limits[0]) / 4), across);
    if (!metal_run(bare, shape->level, point, 1 - axis, run))
      break;
    run[0] = fmax(run[0], limits[0]);
    run[1] = fmin(run[1], limits[1]);
    if (run[1] - run[0] > lead.span[1] - lead.span[0] &&
        (k == 0 || shape->kind == FIXTURE_FLOATING)) {
      lead.span[0] = run[0];
      lead.span[1] = run[1];
    }
    if (k == 0)
      lead.metal = probe_metal_index(bare_level(bare, shape->level), point);
  }
  PUSH(bare->pool, Lead, shape->leads, shape->lead_count, lead);
  PUSH(bare->pool, Gap, shape->gaps, shape->gap_count,
       (Gap){.place = shape->place,
             .level = shape->level,
             .point = point_on(axis, lead.plane, across),
             .axis = axis,
             .sign = outward(side),
             .wall = -1,
             .terminal = shape->terminal_count});
  shape->terminal_count++;
  return lead.span[1] > lead.span[0];
}

// Whether the pin runs on to a line of the grid outside the patch, as narrow and without a via.
static bool runs_on(const BareBoard *bare, const FixtureShape *shape, const Lead *lead,
                    Point point) {
  int axis = lead->side / 2;
  double run[2], slack = board_step(&bare->board, 1 - axis) / 2;
  Probe vias = {&bare->board, max64(0, shape->level - 1), shape->level + 1};
  Point between = point_on(axis, (lead->plane + point.at[axis]) / 2, point.at[1 - axis]);
  return metal_run(bare, shape->level, point, 1 - axis, run) && run[0] > lead->span[0] - slack &&
         run[1] < lead->span[1] + slack && !probe_metal(vias, point) && !probe_metal(vias, between);
}

// Gaps lie on lines of the grid, and exact edges do not. A gap moves into the patch if it has that
// side to itself, and otherwise out along its pin.
static bool move_gaps(const BareBoard *bare, FixtureShape *shape) {
  int pins[WALL_COUNT] = {0};
  double inner[WALL_COUNT];
  for (int64_t k = 0; k < shape->lead_count; k++)
    pins[shape->leads[k].side]++;
  for (int side = 0; side < WALL_COUNT; side++) {
    double step = outward(side) * board_step(&bare->board, side / 2);
    inner[side] = floor(shape->bounds[side / 2][side % 2] / step + OFF_GRID) * step;
  }
  for (int64_t k = 0; k < shape->gap_count; k++) {
    const Lead *lead = &shape->leads[k];
    int axis = lead->side / 2, low = 2 * axis, beside = 2 - low;
    double step = outward(lead->side) * board_step(&bare->board, axis);
    Point *point = &shape->gaps[k].point;
    if (shape->kind == FIXTURE_FLOATING && pins[lead->side] == 1 &&
        pins[beside] + pins[beside + 1] == 0 && inner[low + 1] - inner[low] > fabs(step) / 2) {
      point->at[axis] = inner[lead->side];
      continue;
    }
    point->at[axis] = ceil(lead->plane / step + GROWTH) * step;
    if (!runs_on(bare, shape, lead, *point))
      return false;
  }
  return true;
}

static const char *finish(const BareBoard *bare, const Trace *patch, FixtureShape *shape) {
  if (bare->board.exact_edges && !move_gaps(bare, shape))
    return "the grid cannot part its pins from the metal round them; use more cells";
  double drawn[2][2];
  outline_bounds(&patch->shape.outline, drawn);
  for (int axis = 0; axis < 2; axis++) {
    double *bounds = shape->bounds[axis];
    shape->centre.at[axis] = (bounds[0] + bounds[1]) / 2;
    bounds[0] = fmin(bounds[0], drawn[axis][0]);
    bounds[1] = fmax(bounds[1], drawn[axis][1]);
    for (int64_t k = 0; k < shape->gap_count; k++) {
      bounds[0] = fmin(bounds[0], shape->gaps[k].point.at[axis]);
      bounds[1] = fmax(bounds[1], shape->gaps[k].point.at[axis]);
    }
    if (fmin(bounds[0], bare->board.size[axis] - bounds[1]) < board_step(&bare->board, axis) / 2)
      return "it touches a wall";
  }
  PUSH(bare->pool, Trace, shape->traces, shape->trace_count, *patch);
  return NULL;
}

static bool has_pin_within(const FixtureShape *shape, int side, double low, double high) {
  for (const Lead *lead = shape->leads; lead < shape->leads + shape->lead_count; lead++)
    if (lead->side == side && lead->span[0] < high && lead->span[1] > low)
      return true;
  return false;
}

// Metal that touches the patch without a gap is a pin at the local ground's voltage.
static void add_shorted_pins(const BareBoard *bare, FixtureShape *shape, int side) {
  const Board *board = &bare->board;
  int axis = side / 2;
  const double *limits = shape->bounds[1 - axis];
  double step = board_step(board, 1 - axis), edges[MOST_EDGES + 1] = {0};
  double depth = (board->exact_edges ? TINY : 0.5) * board_step(board, axis);
  Point start = point_on(axis, shape->bounds[axis][side % 2] + outward(side) * depth,
                         limits[0] + TINY * step);
  Probe probe = bare_level(bare, shape->level);
  probe_edges(probe, bare->pool, start, point_on(axis, 0, 1).at, MOST_EDGES, edges + 1);
  for (int k = !probe_metal(probe, start); k < MOST_EDGES; k += 2) {
    double low = start.at[1 - axis] + edges[k];
    double high = fmin(limits[1], start.at[1 - axis] + edges[k + 1]);
    if (high - low > (board->exact_edges ? 2 * TINY : 0.5) * step &&
        !has_pin_within(shape, side, low, high))
      add_pin(bare, shape, side, (low + high) / 2, (double[]){low - TINY * step, high});
  }
}

const char *shape_of_local_ground(const BareBoard *bare, const Board *board,
                                  const LocalGround *ground, FixtureShape *shape) {
  const Trace *patch = &board->traces[ground->trace];
  *shape = (FixtureShape){.place = patch->shape.place,
                          .kind = ground->via < 0 ? FIXTURE_FLOATING : FIXTURE_GROUNDED,
                          .level = patch->level};
  if (ground->via >= 0)
    shape->via = board->vias[ground->via];
  patch_bounds(board, ground, shape->bounds);
  for (int k = 0; k < 4 && !board->exact_edges; k++)
    shape->bounds[k / 2][k % 2] = nearest_line(board, k / 2, shape->bounds[k / 2][k % 2]);
  for (const Gap *gap = board->gaps; gap < board->gaps + board->gap_count; gap++) {
    int side = local_ground_side(board, ground, gap);
    if (side >= 0 &&
        !add_pin(bare, shape, side, gap->point.at[1 - side / 2], shape->bounds[1 - side / 2]))
      return "a gap on its outline meets no pin";
  }
  for (int side = 0; side < WALL_COUNT; side++)
    add_shorted_pins(bare, shape, side);
  return finish(bare, patch, shape);
}

const char *shape_of_body(const BareBoard *bare, const Trace *body, const Gap *gap,
                          FixtureShape *shape) {
  const Board *board = &bare->board;
  int axis = (int)gap->axis;
  double opening[2];
  *shape = (FixtureShape){.place = gap->place, .kind = FIXTURE_FLOATING, .level = gap->level};
  outline_bounds(&body->shape.outline, shape->bounds);
  if (metal_run(bare, gap->level, gap->point, axis, opening))
    return NULL;
  double *ends = shape->bounds[axis], step = board_step(board, axis);
  for (int end = 0; end < 2; end++) {
    if (outward(end) * (opening[end] - ends[end]) > (board->exact_edges ? TINY : 1) * step)
      return "its rect does not end on a trace at both ends";
    ends[end] = board->exact_edges ? opening[end] : nearest_line(board, axis, opening[end]);
  }
  if (ends[1] - ends[0] < TINY * step)
    return NULL;
  for (int k = 0; k < 2; k++)
    if (!add_pin(bare, shape, 2 * axis + ((gap->sign > 0) != k), gap->point.at[1 - axis],
                 shape->bounds[1 - axis]))
      return "its pins are shorter than a cell; use more cells";
  return finish(bare, body, shape);
}
