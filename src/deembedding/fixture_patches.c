#include "deembedding/fixture_patches.h"

#include "deembedding/fixture_leads.h"

// In cells: what counts as the same place, and how far a gap keeps from the edge of a pin or patch,
// the best first. Nearer than the edge's growth, it would cut a sliver off all along that edge.
static const double TINY = 1e-3;
static const double CLEARANCES[] = {0.5 + OFF_GRID, 0.25 + OFF_GRID, -OFF_GRID};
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

// The first line of the grid that lies so many cells outside a lead's plane, or inside it.
static double line_beyond(const Board *board, const Lead *lead, double clearance, bool inside) {
  double step = (inside ? -1 : 1) * outward(lead->side) * board_step(board, lead->side / 2);
  return ceil(lead->plane / step + clearance) * step;
}

// Each gap moves out along its pin, or else into the patch. The first two may be told to go in.
static bool place_gaps(const BareBoard *bare, FixtureShape *shape, double clearance,
                       unsigned inside) {
  for (int64_t k = 0; k < shape->gap_count; k++) {
    const Lead *lead = &shape->leads[k];
    bool goes_in = k < 2 && inside >> k & 1;
    Point *point = &shape->gaps[k].point;
    point->at[lead->side / 2] = line_beyond(&bare->board, lead, clearance, goes_in);
    if (!goes_in && !runs_on(bare, shape, lead, *point))
      return false;
  }
  if (!inside)
    return true;
  int axis = shape->leads->side / 2;
  double ends[] = {shape->gaps[0].point.at[axis], shape->gaps[1].point.at[axis]};
  double step = board_step(&bare->board, axis);
  bool apart = outward(shape->leads->side) * (ends[0] - ends[1]) > step / 2;
  for (int k = 0; k < 2; k++)
    apart &=
        outward(shape->leads[k].side) * (ends[k] - shape->leads[1 - k].plane) >= clearance * step;
  return apart;
}

// Gaps lie on lines of the grid, and exact edges do not. A bare patch between two opposite pins can
// hold their gaps itself, which suits pins of any shape.
static bool move_gaps(const BareBoard *bare, FixtureShape *shape) {
  bool holds = shape->kind == FIXTURE_FLOATING && shape->lead_count == 2 &&
               shape->leads[0].side == (shape->leads[1].side ^ 1);
  for (int64_t k = 0; k < COUNT_OF(CLEARANCES) - !holds; k++)
    for (int inside = holds ? 3 : 0; inside >= 0; inside--)
      if (place_gaps(bare, shape, CLEARANCES[k], (unsigned)inside))
        return true;
  return false;
}

static const char *finish(const BareBoard *bare, const Trace *patch, FixtureShape *shape) {
  if (bare->board.exact_edges && !bare->pool->failed && !move_gaps(bare, shape))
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
