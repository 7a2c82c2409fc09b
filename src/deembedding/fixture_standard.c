#include "deembedding/fixture_standard.h"

#include "deembedding/fixture_grounds.h"
#include "green/resonance.h"

// The walls stand this many heights off, where they change a line's inductance by about 1 %. At
// the second distance that is 6 %.
static const double MARGIN = 6, LEAST_MARGIN = 2.5;
// In margins. The wall port's stray field must die away before it reaches the fixture.
static const double LEAD_LENGTH = 2;
// The first higher mode begins this far above the band.
static const double HEADROOM = 1.4;
enum { FEWEST_LEAD_CELLS = 6, FEWEST_MARGIN_CELLS = 3 };

typedef struct {
  Pool *pool;
  const Board *board;
  const FixtureShape *shape;
  FixtureGrounds grounds;
  bool has_lead[WALL_COUNT];
  double window[2][2]; // [axis][end], on the board's grid
  Board *standard;
} Drawing;

// Beside the leads the window ends at the board's own walls.
static void open_window(Drawing *drawing, double margin) {
  const Board *board = drawing->board;
  for (int side = 0; side < WALL_COUNT; side++) {
    int axis = side / 2;
    double step = board_step(board, axis), length = margin;
    if (drawing->has_lead[side])
      length =
          fmax(LEAD_LENGTH * fmin(margin, board->size[1 - axis] / 2), FEWEST_LEAD_CELLS * step);
    length = fmax(length, FEWEST_MARGIN_CELLS * step);
    double end = drawing->shape->bounds[axis][side % 2] + outward(side) * length;
    end = outward(side) * ceil(outward(side) * end / step - OFF_GRID) * step;
    drawing->window[axis][side % 2] =
        drawing->has_lead[side] ? end : clamp(end, 0, board->size[axis]);
  }
}

static bool divides(const LevelGround *ground) {
  bool found = ground->whole;
  for (int side = 0; side < WALL_COUNT; side++)
    found |= isfinite(ground->reach[side]);
  return found;
}

// In the guide between any two levels with grounds.
static bool carries_mode(const Drawing *drawing, double frequency) {
  const Board *board = drawing->board;
  const FixtureGrounds *grounds = &drawing->grounds;
  double width = 0;
  for (int side = 0; side < WALL_COUNT; side++)
    if (drawing->has_lead[side])
      width = fmax(width, drawing->window[1 - side / 2][1] - drawing->window[1 - side / 2][0]);
  for (int64_t low = grounds->shields[0]; low < grounds->shields[1]; low++)
    for (int64_t high = low + 1; high <= grounds->shields[1]; high++) {
      if ((low > grounds->shields[0] && !divides(&grounds->levels[low])) ||
          (high < grounds->shields[1] && !divides(&grounds->levels[high])))
        continue;
      Stack part = {board->layers + low, high - low,
                    .lids = {{.open = low == 0 && board->lids[0].open},
                             {.open = high == board->layer_count && board->lids[1].open}}};
      if (resonance_count(&part, true, square(PI / width), frequency) > 0 ||
          resonance_count(&part, false, square(PI / width), frequency) > 0)
        return true;
    }
  return false;
}

// Returns whether the window is cramped.
static bool choose_window(Drawing *drawing, double top_frequency) {
  double height = drawing->grounds.height, margin = MARGIN * height + drawing->grounds.width / 2;
  margin = fmin(margin, fmax(drawing->board->size[0], drawing->board->size[1]));
  bool shrunk = false;
  for (open_window(drawing, margin);
       margin > height / 2 && carries_mode(drawing, HEADROOM * top_frequency); shrunk = true)
    open_window(drawing, margin *= 0.9);
  return shrunk && margin < LEAST_MARGIN * height;
}

static Point moved_in(const Drawing *drawing, Point point) {
  return (Point){{point.at[0] - drawing->window[0][0], point.at[1] - drawing->window[1][0]}};
}

static Outline moved_outline(const Drawing *drawing, Outline outline) {
  outline.points = pool_copy(drawing->pool, outline.points, outline.count, sizeof(Point));
  outline.centre = moved_in(drawing, outline.centre);
  for (int64_t k = 0; outline.points && k < outline.count; k++)
    outline.points[k] = moved_in(drawing, outline.points[k]);
  return outline;
}

static Shape moved_shape(const Drawing *drawing, Shape shape) {
  shape.outline = moved_outline(drawing, shape.outline);
  shape.holes = pool_copy(drawing->pool, shape.holes, shape.hole_count, sizeof(Outline));
  for (int64_t k = 0; shape.holes && k < shape.hole_count; k++)
    shape.holes[k] = moved_outline(drawing, shape.holes[k]);
  return shape;
}

static void add_trace(const Drawing *drawing, Trace trace) {
  Board *standard = drawing->standard;
  trace.shape = moved_shape(drawing, trace.shape);
  PUSH(drawing->pool, Trace, standard->traces, standard->trace_count, trace);
}

// From `start` to the wall on a side.
static void add_strip(const Drawing *drawing, int64_t level, int64_t metal, int side, double start,
                      const double span[2]) {
  int axis = side / 2;
  double end = drawing->window[axis][side % 2];
  if (outward(side) * (end - start) <= 0)
    return;
  Point corners[] = {point_on(axis, start, span[0]), point_on(axis, end, span[0]),
                     point_on(axis, end, span[1]), point_on(axis, start, span[1])};
  Shape shape = {drawing->shape->place, .outline = {.points = corners, .count = 4}};
  add_trace(drawing, (Trace){.shape = shape, .level = level, .metal = metal});
}

static void draw_grounds(const Drawing *drawing) {
  const Board *board = drawing->board;
  const FixtureGrounds *grounds = &drawing->grounds;
  for (int64_t level = grounds->shields[0]; level <= grounds->shields[1]; level++) {
    const LevelGround *ground = &grounds->levels[level];
    if (ground->whole && (level % board->layer_count || board->lids[level > 0].open))
      add_strip(drawing, level, ground->metal, 1, drawing->window[0][0], drawing->window[1]);
    for (int side = 0; side < WALL_COUNT && !ground->whole; side++)
      add_strip(drawing, level, ground->metal, side,
                drawing->shape->centre.at[side / 2] + outward(side) * ground->reach[side],
                drawing->window[1 - side / 2]);
  }
  // Air behind the planes keeps the cavities there from resonating.
  for (int64_t k = 0; k < board->layer_count; k++)
    if (k < grounds->shields[0] || k >= grounds->shields[1])
      drawing->standard->layers[k] =
          (Layer){board->layers[k].thickness, .mu_r = 1, .in_plane.eps_r = 1, .vertical.eps_r = 1};
}

static void add_gap(const Drawing *drawing, Gap gap) {
  Board *standard = drawing->standard;
  gap.point = moved_in(drawing, gap.point);
  for (int end = 0; end < 2 && gap.axis != AXIS_Z; end++) {
    gap.span[end] -= drawing->window[1 - gap.axis][0];
    gap.opening[end] -= drawing->window[gap.axis][0];
  }
  gap.fixture = 0;
  PUSH(drawing->pool, Gap, standard->gaps, standard->gap_count, gap);
}

static void draw_lead(const Drawing *drawing, const Lead *lead) {
  const FixtureShape *shape = drawing->shape;
  int axis = lead->side / 2;
  double wall = drawing->window[axis][lead->side % 2];
  add_strip(drawing, shape->level, lead->metal, lead->side, lead->plane, lead->span);
  add_gap(drawing, (Gap){.place = shape->place,
                         .level = shape->level,
                         .point = point_on(axis, wall, (lead->span[0] + lead->span[1]) / 2),
                         .axis = axis,
                         .sign = -outward(lead->side),
                         .wall = lead->side,
                         .terminal = shape->terminal_count + lead->terminal,
                         .returning = lead->returning});
  Board *standard = drawing->standard;
  standard->planes[lead->side] = fabs(wall - lead->plane);
  if (lead->terminal == shape->terminal_count)
    PUSH(drawing->pool, Component, standard->components, standard->component_count,
         (Component){shape->place, standard->port_count, 1, .resistance = -1, .inductance = -1,
                     .capacitance = 0});
  standard->terminal_count = standard->port_count + standard->component_count;
}

static Board *empty_standard(const Drawing *drawing) {
  const Board *board = drawing->board;
  int64_t ports = 2 * drawing->shape->terminal_count;
  Board *standard = NEW(drawing->pool, Board, 1);
  if (!standard)
    return NULL;
  *standard = *board;
  standard->pool = (Pool){0};
  standard->box_place = drawing->shape->place;
  standard->layers = pool_copy(drawing->pool, board->layers, board->layer_count, sizeof(Layer));
  standard->traces = NULL;
  standard->vias = NULL;
  standard->gaps = NULL;
  standard->components = NULL;
  standard->trace_count = standard->via_count = standard->gap_count = 0;
  standard->component_count = standard->local_ground_count = standard->fixture_count = 0;
  standard->ports = NEW(drawing->pool, Port, ports);
  standard->port_count = standard->terminal_count = ports;
  standard->allow_empty_shapes = true;
  for (int64_t k = 0; standard->ports && k < ports; k++)
    standard->ports[k] = (Port){drawing->shape->place, FIXTURE_IMPEDANCE};
  for (int side = 0; side < WALL_COUNT; side++) {
    int axis = side / 2;
    standard->planes[side] = standard->standards[side] = 0;
    standard->cells[axis] =
        llround((drawing->window[axis][1] - drawing->window[axis][0]) / board_step(board, axis));
    standard->size[axis] = (double)standard->cells[axis] * board_step(board, axis);
  }
  return drawing->pool->failed ? NULL : standard;
}

Board *fixture_standard_draw(Pool *pool, const BareBoard *bare, const FixtureShape *shape,
                             double top_frequency, bool *cramped) {
  Drawing drawing = {.pool = pool, .board = &bare->board, .shape = shape};
  if (!fixture_grounds_find(bare, shape, &drawing.grounds))
    return NULL;
  for (int64_t k = 0; k < shape->lead_count; k++)
    drawing.has_lead[shape->leads[k].side] = true;
  *cramped = choose_window(&drawing, top_frequency);
  Board *standard = drawing.standard = empty_standard(&drawing);
  if (!standard)
    return NULL;
  draw_grounds(&drawing);
  for (int64_t k = 0; k < shape->gap_count; k++)
    add_gap(&drawing, shape->gaps[k]);
  for (int64_t k = 0; k < shape->lead_count; k++)
    draw_lead(&drawing, &shape->leads[k]);
  for (int64_t k = 0; k < shape->trace_count; k++)
    add_trace(&drawing, shape->traces[k]);
  if (shape->via.from != shape->via.to) {
    Via via = shape->via;
    via.shape = moved_shape(&drawing, via.shape);
    PUSH(pool, Via, standard->vias, standard->via_count, via);
  }
  return pool->failed ? NULL : standard;
}
