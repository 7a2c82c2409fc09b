// Shapes, traces and vias.
#include "board/reader.h"
#include "support/limits.h"

#include <stdlib.h>

enum { CIRCLE_POINTS = 32 };

static bool allocate_points(Reader *reader, int64_t count, Outline *outline) {
  outline->points = NEW(reader->pool, Point, count);
  outline->count = count;
  return reader_ok(reader);
}

void make_rect(Reader *reader, Point a, Point b, Outline *outline) {
  if (!allocate_points(reader, 4, outline))
    return;
  for (int k = 0; k < 4; k++)
    outline->points[k] = (Point){{(k == 1 || k == 2 ? fmax : fmin)(a.at[0], b.at[0]),
                                  (k < 2 ? fmin : fmax)(a.at[1], b.at[1])}};
}

void make_circle(Reader *reader, Point centre, double diameter, Outline *outline) {
  if (!allocate_points(reader, CIRCLE_POINTS, outline))
    return;
  outline->centre = centre;
  outline->radius = diameter / 2;
  for (int k = 0; k < CIRCLE_POINTS; k++) {
    double angle = 2 * PI * k / CIRCLE_POINTS;
    outline->points[k] = (Point){
        {centre.at[0] + outline->radius * cos(angle), centre.at[1] + outline->radius * sin(angle)}};
  }
}

static void read_rect(Reader *reader, const Node *node, Outline *outline) {
  double edge[4];
  read_lengths(reader, node, "rect: [x0, y0, x1, y1]", 4, edge);
  if (edge[2] < edge[0] || edge[3] < edge[1])
    error_at(reader->error, node->place,
             "rect is [x0, y0, x1, y1], with x1 above x0 and y1 above y0");
  make_rect(reader, (Point){{edge[0], edge[1]}}, (Point){{edge[2], edge[3]}}, outline);
}

static void read_circle(Reader *reader, const Node *node, Outline *outline) {
  double values[3];
  read_lengths(reader, node, "circle: [x, y, diameter]", 3, values);
  if (values[2] <= 0)
    error_at(reader->error, node->place, "a circle's diameter must be above 0");
  make_circle(reader, (Point){{values[0], values[1]}}, values[2], outline);
}

static void read_polygon(Reader *reader, const Node *node, Outline *outline) {
  int64_t count = read_length(reader, node, "polygon");
  if (count < 3 || count > LIMIT_VERTICES)
    error_at(reader->error, node->place, "a polygon needs from 3 to %d vertices [x, y]",
             LIMIT_VERTICES);
  if (!reader_ok(reader) || !allocate_points(reader, count, outline))
    return;
  for (int64_t k = 0; k < count; k++)
    read_lengths(reader, node->items[k], "a vertex [x, y]", 2, outline->points[k].at);
}

static void read_outline(Reader *reader, const Node *map, Outline *outline) {
  const Node *rect = node_get(map, "rect"), *polygon = node_get(map, "polygon"),
             *circle = node_get(map, "circle");
  if ((rect != NULL) + (polygon != NULL) + (circle != NULL) != 1)
    error_at(reader->error, map->place, "give exactly one of rect, polygon and circle");
  else if (rect)
    read_rect(reader, rect, outline);
  else if (polygon)
    read_polygon(reader, polygon, outline);
  else if (circle)
    read_circle(reader, circle, outline);
}

void read_shape(Reader *reader, const Node *map, Shape *shape) {
  shape->place = map->place;
  read_outline(reader, map, &shape->outline);
  const Node *holes = node_get(map, "holes");
  shape->hole_count = read_length(reader, holes, "holes");
  if (shape->hole_count > 0)
    shape->holes = NEW(reader->pool, Outline, shape->hole_count);
  for (int64_t k = 0; k < shape->hole_count; k++)
    if (read_keys(reader, holes->items[k], "a hole", KEYS("rect", "polygon", "circle")))
      read_outline(reader, holes->items[k], &shape->holes[k]);
}

static bool is_perfect_lid(const Board *board, int64_t level) {
  const Lid *lid = &board->lids[level > 0];
  return (level == 0 || level == board->layer_count) && !lid->open && metal_is_perfect(&lid->metal);
}

int64_t read_trace_level(Reader *reader, const Node *map) {
  const Node *node = read_required(reader, map, "level", "1");
  int64_t level = read_whole(reader, node, "level", 0, reader->board->layer_count);
  if (node && is_perfect_lid(reader->board, level))
    error_at(reader->error, node->place, "level %d is the box's %s, which is metal already; %s",
             (int)level, level == 0 ? "floor" : "lid",
             level == 0 ? "level 1 is the top of the first layer" : "add a layer of air above");
  return level;
}

static Trace read_trace(Reader *reader, const Node *node) {
  Trace trace = {0};
  if (!read_keys(reader, node, "a trace",
                 KEYS("level", "rect", "polygon", "circle", "holes", "metal", "cut")))
    return trace;
  trace.level = read_trace_level(reader, node);
  trace.metal = read_metal_name(reader, node_get(node, "metal"));
  if (read_flag(reader, node, "cut", false)) {
    trace.role = TRACE_CUT;
    read_not_both(reader, node, "cut", "metal");
  }
  read_shape(reader, node, &trace.shape);
  return trace;
}

static void read_via_loss(Reader *reader, const Node *node, Via *via) {
  read_not_both(reader, node, "wall", "fill");
  for (const char *const *key = KEYS("metal", "wall", "fill"); *key; key++)
    read_not_both(reader, node, "resistance", *key);
  via->metal = read_metal_name(reader, node_get(node, "metal"));
  via->wall = reader->board->length_unit.factor *
              read_quantity(reader, node, "wall", POSITIVE, UNIT_LENGTH, 0);
  via->fill = read_number(reader, node, "fill", POSITIVE, 0);
  via->resistance = read_quantity(reader, node, "resistance", NOT_NEGATIVE, UNIT_RESISTANCE, 0);
  if (via->fill > 1)
    error_at(reader->error, node->place, "fill is a fraction, and must be 1 or less");
  if (reader_ok(reader) && (via->wall > 0 || via->fill > 0) &&
      reader->board->metals[via->metal].sigma == 0)
    error_at(reader->error, node->place, "wall and fill need a metal with sigma");
}

static Via read_via(Reader *reader, const Node *node) {
  Via via = {0};
  if (!read_keys(reader, node, "a via",
                 KEYS("from", "to", "rect", "polygon", "circle", "holes", "metal", "wall", "fill",
                      "resistance", "cells", "pads")))
    return via;
  int64_t top = reader->board->layer_count;
  int64_t from = read_whole(reader, read_required(reader, node, "from", "0"), "from", 0, top);
  int64_t to = read_whole(reader, read_required(reader, node, "to", "1"), "to", 0, top);
  if (from == to)
    error_at(reader->error, node->place, "a via needs two different levels in from and to");
  via.from = min64(from, to);
  via.to = max64(from, to);
  via.cells = read_choice(reader, node, "cells", KEYS("solid", "ring", "centre", "vertices"), 0);
  via.pads = read_choice(reader, node, "pads", KEYS("none", "cells", "full", "lossy"), 0);
  read_via_loss(reader, node, &via);
  read_shape(reader, node, &via.shape);
  return via;
}

// A slab of the via's metal, half as thick as the via is long.
static Metal pad_slab(const Board *board, const Via *via) {
  Metal pad = board->metals[via->metal];
  pad.sheets = 1;
  pad.grows_down = false;
  if (pad.sigma > 0) {
    pad.thickness = 0;
    for (int64_t k = via->from; k < via->to; k++)
      pad.thickness += board->layers[k].thickness / 2;
    pad.rdc = 1 / (pad.sigma * pad.thickness);
    pad.rrf = sqrt(PI * MU0 / pad.sigma);
  }
  return pad;
}

static int64_t register_pad(Reader *reader, const Via *via, Metal pad) {
  Board *board = reader->board;
  for (int64_t k = board->metal_count - 1; k > METAL_PEC; k--) {
    const Metal *known = &board->metals[k];
    if (known->name == pad.name && known->sheets == 1 && known->rdc == pad.rdc &&
        known->rrf == pad.rrf)
      return k;
  }
  if (board->metal_count > 2 * LIMIT_NAMES)
    error_at(reader->error, via->shape.place, "the vias' pads come in too many kinds of metal");
  PUSH(reader->pool, Metal, board->metals, board->metal_count, pad);
  return board->metal_count - 1;
}

typedef struct {
  Via *via;
  int64_t level;
  int end;
} ViaEnd;

static int compare_footprints(const ViaEnd *a, const ViaEnd *b) {
  const Outline *first = &a->via->shape.outline, *second = &b->via->shape.outline;
  if (a->level != b->level || first->count != second->count)
    return (int)(a->level != b->level ? a->level - b->level : first->count - second->count);
  for (int64_t k = 0; k < 2 * first->count; k++) {
    int order = compare_doubles(&first->points[k / 2].at[k % 2], &second->points[k / 2].at[k % 2]);
    if (order != 0)
      return order;
  }
  return 0;
}

static int compare_ends(const void *first, const void *second) {
  const ViaEnd *a = first, *b = second;
  int order = compare_footprints(a, b);
  return order != 0 ? order : a->end - b->end;
}

// Where one via stands on another of the same outline, their two slabs conduct side by side.
static void choose_pad_metals(Reader *reader, ViaEnd *ends, int64_t count) {
  qsort(ends, (size_t)count, sizeof *ends, compare_ends);
  for (int64_t first = 0, last = 0; first < count && reader_ok(reader); first = ++last) {
    while (last + 1 < count && compare_footprints(&ends[first], &ends[last + 1]) == 0)
      last++;
    Metal above = pad_slab(reader->board, ends[first].via),
          below = pad_slab(reader->board, ends[last].via);
    bool stacked = ends[first].end != ends[last].end && above.sigma > 0 && below.sigma > 0;
    if (stacked) {
      above.rdc = 1 / (1 / above.rdc + 1 / below.rdc);
      above.rrf = 1 / (1 / above.rrf + 1 / below.rrf);
    }
    for (const ViaEnd *end = ends + first; end <= ends + last; end++)
      end->via->pad_metals[end->end] =
          register_pad(reader, end->via, stacked ? above : pad_slab(reader->board, end->via));
  }
}

// Full pads become traces. The layout adds the others, which depend on its cells.
static void add_lossy_pads(Reader *reader) {
  Board *board = reader->board;
  ViaEnd *ends = NULL;
  int64_t count = 0;
  for (int64_t k = 0; k < 2 * board->via_count; k++) {
    Via *via = &board->vias[k / 2];
    int64_t level = k % 2 ? via->to : via->from;
    if (via->pads >= PADS_FULL && !metal_is_perfect(&board->metals[via->metal]) &&
        ((level > 0 && level < board->layer_count) || board->lids[level > 0].open))
      PUSH(reader->pool, ViaEnd, ends, count, (ViaEnd){via, level, (int)(k % 2)});
  }
  if (count > 0)
    choose_pad_metals(reader, ends, count);
  pool_release(reader->pool, ends);
  for (const Via *via = board->vias; via && via < board->vias + board->via_count; via++)
    for (int end = 0; end < 2; end++)
      if (via->pads == PADS_FULL && via->pad_metals[end] != METAL_PEC)
        PUSH(reader->pool, Trace, board->traces, board->trace_count,
             (Trace){.shape = via->shape,
                     .level = end ? via->to : via->from,
                     .metal = via->pad_metals[end],
                     .role = TRACE_PAD});
}

void read_conductors(Reader *reader, const Node *root) {
  Board *board = reader->board;
  const Node *traces = node_get(root, "traces"), *vias = node_get(root, "vias");
  for (int64_t k = 0; k < read_length(reader, traces, "traces"); k++)
    PUSH(reader->pool, Trace, board->traces, board->trace_count,
         read_trace(reader, traces->items[k]));
  for (int64_t k = 0; k < read_length(reader, vias, "vias"); k++)
    PUSH(reader->pool, Via, board->vias, board->via_count, read_via(reader, vias->items[k]));
  if (reader_ok(reader))
    add_lossy_pads(reader);
}
