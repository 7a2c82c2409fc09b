// Ports, components and reference planes.
#include "board/reader.h"

const char *const WALL_NAMES[WALL_COUNT + 1] = {"x_min", "x_max", "y_min", "y_max", NULL};

#define GAP_KEYS "level", "at", "direction", "span"
#define TERMINAL_KEYS GAP_KEYS, "plus", "minus", "ground", "width"

static void read_direction(Reader *reader, const Node *node, Gap *gap) {
  int choice = read_choice(reader, node, "direction",
                           KEYS("x", "y", "z", "-x", "-y", "-z", "+x", "+y", "+z"), 0);
  gap->axis = choice % 3;
  gap->sign = choice / 3 == 1 ? -1 : 1;
}

// A point is on a wall if that is the cell edge nearest to it. A board without a grid counts as one
// of 1000 cells.
static bool lies_on_wall(const Board *board, Point point, int wall) {
  int axis = wall / 2;
  double cell = board->size[axis] / (double)(board->cells[axis] > 0 ? board->cells[axis] : 1000);
  return fabs(point.at[axis] - (wall % 2 ? board->size[axis] : 0)) < cell / 2;
}

static void find_wall(Reader *reader, const Node *node, Gap *gap) {
  const Board *board = reader->board;
  bool directed = node_get(node, "direction");
  double nearest = INFINITY;
  for (int wall = 0; wall < WALL_COUNT; wall++) {
    int axis = wall / 2;
    if (!lies_on_wall(board, gap->point, wall) || (directed && (int)gap->axis != axis))
      continue;
    double distance = fabs(gap->point.at[axis] - (wall % 2 ? board->size[axis] : 0));
    if (distance == nearest)
      error_at(reader->error, node->place, "the port is in a corner; move it along one wall");
    if (distance < nearest)
      gap->wall = wall;
    nearest = fmin(nearest, distance);
  }
  if (gap->wall < 0 && !directed)
    error_at(reader->error, node->place,
             "the point is not on a wall; move it there, add direction: x, y or z for a gap "
             "inside the box, or add ground: below or around for a pad");
  if (gap->wall < 0)
    return;
  int inward = gap->wall % 2 ? -1 : 1;
  if (directed && gap->sign != inward)
    error_at(reader->error, node->place, "current at a wall counts into the box; drop direction");
  gap->axis = gap->wall / 2;
  gap->sign = inward;
}

static void read_gap(Reader *reader, const Node *node, bool returning) {
  Gap gap = {.place = node->place, .wall = -1, .returning = returning};
  read_direction(reader, node, &gap);
  gap.level = gap.axis != AXIS_Z ? read_trace_level(reader, node)
                                 : read_whole(reader, read_required(reader, node, "level", "0"),
                                              "level", 0, reader->board->layer_count - 1);
  read_lengths(reader, read_required(reader, node, "at", "[0, 3.75]"), "at: [x, y]", 2,
               gap.point.at);
  gap.has_span = node_get(node, "span");
  read_lengths(reader, node_get(node, "span"), "span: [low, high]", 2, gap.span);
  if (gap.has_span && (gap.axis == AXIS_Z || gap.span[1] <= gap.span[0]))
    error_at(reader->error, node->place, "span is [low, high], across a gap in a trace");
  if (!reader_ok(reader))
    return;
  find_wall(reader, node, &gap);
  add_gap(reader, gap);
}

static void read_gap_list(Reader *reader, const Node *list, bool returning) {
  if (list && read_length(reader, list, "plus or minus") == 0)
    error_at(reader->error, list->place, "the list needs at least one gap");
  for (int64_t k = 0; k < read_length(reader, list, "plus or minus"); k++)
    if (read_keys(reader, list->items[k], "a gap", KEYS(GAP_KEYS)))
      read_gap(reader, list->items[k], returning);
}

// A pad, one gap, or lists of gaps on the plus and minus side.
static void read_terminal(Reader *reader, const Node *node) {
  if (node_get(node, "ground") || node_get(node, "width")) {
    if (read_required(reader, node, "ground", "below"))
      read_pad_terminal(reader, node);
  } else if (node_get(node, "plus") || node_get(node, "minus")) {
    for (const char *const *key = KEYS(GAP_KEYS); *key; key++)
      read_not_both(reader, node, "plus", *key);
    read_gap_list(reader, read_required(reader, node, "plus", "[{level: 1, at: [0, 2]}]"), false);
    read_gap_list(reader, node_get(node, "minus"), true);
  } else {
    read_gap(reader, node, false);
  }
  reader->board->terminal_count++;
}

// For the gaps from `first` on, which a port or component has added.
static void read_deembed(Reader *reader, const Node *node, int64_t first) {
  Board *board = reader->board;
  bool wanted = read_flag(reader, node, "deembed", board->deembed_inner), inner = false;
  for (int64_t k = first; k < board->gap_count; k++) {
    board->gaps[k].deembed = wanted && board->gaps[k].wall < 0;
    inner |= board->gaps[k].wall < 0;
  }
  if (!inner && !read_flag(reader, node, "deembed", true))
    error_at(reader->error, node->place,
             "wall ports are de-embedded all or none; move deembed: false under options");
}

static void read_port(Reader *reader, const Node *node) {
  Board *board = reader->board;
  if (!read_keys(reader, node, "a port", KEYS(TERMINAL_KEYS, "impedance", "deembed")))
    return;
  Port port = {node->place,
               read_quantity(reader, node, "impedance", POSITIVE, UNIT_RESISTANCE, 50)};
  PUSH(reader->pool, Port, board->ports, board->port_count, port);
  int64_t first = board->gap_count;
  read_terminal(reader, node);
  read_deembed(reader, node, first);
}

// A part's body: perfect metal over the empty cells of a rectangle, with the gap at its middle.
static void read_body(Reader *reader, const Node *node) {
  Board *board = reader->board;
  for (const char *const *key = KEYS("at", "span", "plus", "minus", "ground", "width"); *key; key++)
    read_not_both(reader, node, "rect", *key);
  Trace body = {.level = read_trace_level(reader, node), .role = TRACE_PAD};
  read_shape(reader, node, &body.shape);
  Gap gap = {.place = node->place, .level = body.level, .wall = -1, .has_span = true};
  read_required(reader, node, "direction", "x");
  read_direction(reader, node, &gap);
  if (gap.axis == AXIS_Z)
    error_at(reader->error, node->place, "a component with rect lies along x or y");
  if (!reader_ok(reader))
    return;
  const double *low = body.shape.outline.points[0].at, *high = body.shape.outline.points[2].at;
  gap.point = (Point){{(low[0] + high[0]) / 2, (low[1] + high[1]) / 2}};
  gap.span[0] = low[1 - gap.axis];
  gap.span[1] = high[1 - gap.axis];
  PUSH(reader->pool, Trace, board->traces, board->trace_count, body);
  gap.own_trace = board->trace_count;
  add_gap(reader, gap);
  board->terminal_count++;
}

static void read_touchstone(Reader *reader, const Node *node, Component *component) {
  for (const char *const *key = KEYS("r", "l", "c", "topology"); *key; key++)
    read_not_both(reader, node, "file", *key);
  const Node *file = node_get(node, "file");
  const char *path = files_beside(reader->pool, file->place.file, file->text), *text;
  Error reading = {0};
  if (!reader_ok(reader))
    return;
  if (!files_read(reader->files, path, &text, &reading))
    error_at(reader->error, file->place, "%s", reading.text);
  else if (touchstone_parse(reader->pool, path, text, &component->data, reader->error))
    component->pins = component->data.ports;
}

static void read_lumped(Reader *reader, const Node *node, Component *component) {
  component->resistance = read_quantity(reader, node, "r", NOT_NEGATIVE, UNIT_RESISTANCE, -1);
  component->inductance = read_quantity(reader, node, "l", NOT_NEGATIVE, UNIT_INDUCTANCE, -1);
  component->capacitance = read_quantity(reader, node, "c", NOT_NEGATIVE, UNIT_CAPACITANCE, -1);
  component->parallel = read_choice(reader, node, "topology", KEYS("series", "parallel"), 0);
  if (component->resistance < 0 && component->inductance < 0 && component->capacitance < 0)
    error_at(reader->error, node->place, "a component needs r (ohm), l (H), c (F) or file");
}

static void read_component(Reader *reader, const Node *node) {
  Board *board = reader->board;
  if (!read_keys(reader, node, "a component",
                 KEYS(TERMINAL_KEYS, "rect", "pins", "r", "l", "c", "topology", "file", "deembed")))
    return;
  Component component = {.place = node->place, .first_terminal = board->terminal_count, .pins = 1};
  (node_get(node, "file") ? read_touchstone : read_lumped)(reader, node, &component);
  const Node *pins = node_get(node, "pins");
  for (const char *const *key = KEYS(TERMINAL_KEYS, "rect"); *key; key++)
    read_not_both(reader, node, "pins", *key);
  if ((pins ? read_length(reader, pins, "pins") : 1) != component.pins)
    error_at(reader->error, node->place, "the component has %d ports; list as many gaps in pins",
             (int)component.pins);
  int64_t first = board->gap_count;
  for (int64_t k = 0; k < component.pins && reader_ok(reader); k++) {
    const Node *pin = pins ? pins->items[k] : node;
    if (!pins || read_keys(reader, pin, "a pin", KEYS(TERMINAL_KEYS, "rect")))
      (node_get(pin, "rect") ? read_body : read_terminal)(reader, pin);
  }
  read_deembed(reader, node, first);
  PUSH(reader->pool, Component, board->components, board->component_count, component);
}

static void read_wall_lengths(Reader *reader, const Node *root, const char *key, double *lengths) {
  const Board *board = reader->board;
  const Node *map = node_get(root, key);
  if (!read_keys(reader, map, key, WALL_NAMES))
    return;
  for (int wall = 0; wall < WALL_COUNT; wall++) {
    lengths[wall] = board->length_unit.factor *
                    read_quantity(reader, map, WALL_NAMES[wall], NOT_NEGATIVE, UNIT_LENGTH, 0);
    bool has_port = false;
    for (int64_t k = 0; k < board->gap_count; k++)
      has_port |= board->gaps[k].wall == wall;
    if (lengths[wall] > 0 && !has_port)
      error_at(reader->error, map->place, "the wall %s has no port; remove it from %s",
               WALL_NAMES[wall], key);
    if (lengths[wall] > board->size[wall / 2] * (lengths == board->planes ? 1 + 1e-9 : 100))
      error_at(reader->error, map->place, "%s in %s is too long for this box", WALL_NAMES[wall],
               key);
  }
}

void read_terminals(Reader *reader, const Node *root) {
  const Node *ports = read_required(reader, root, "ports", "[{level: 1, at: [0, 3.75]}]");
  const Node *components = node_get(root, "components");
  if (ports && read_length(reader, ports, "ports") == 0)
    error_at(reader->error, ports->place, "a board needs at least one port");
  for (int64_t k = 0; k < read_length(reader, ports, "ports"); k++)
    read_port(reader, ports->items[k]);
  for (int64_t k = 0; k < read_length(reader, components, "components"); k++)
    read_component(reader, components->items[k]);
  read_wall_lengths(reader, root, "reference_planes", reader->board->planes);
  read_wall_lengths(reader, root, "standards", reader->board->standards);
}
