// A terminal at a pad: the post or the bridges that join the pad to its ground, and their gaps.
#include "board/probe.h"
#include "board/reader.h"

#include <strings.h>

// Side k of a pad lies along the axis k / 2, toward its high end if k is odd.
enum { SIDE_COUNT = 4, BELOW = SIDE_COUNT, ABOVE, AROUND };
static const char *const GROUND_NAMES[] = {"-x", "x", "-y", "y", "below", "above", "around", NULL};

// Metal passes for a ground if it is this many times as wide as the pad, or ends on a wall.
static const double GROUND_WIDTH = 1.5;
// `around` takes the sides whose ground is at most this many times as far as the nearest.
static const double SIMILAR_REACH = 1.5;
// A post leaves a rim on its pad. One whose inductance is removed anyway is slim, so that it
// disturbs the pad less.
static const double POST_SHARE = 0.8, SLIM_POST_SHARE = 0.3;

typedef struct {
  Reader *reader;
  Gap gap;      // the pad's level and point
  double width; // of the post or bridges; 0 to choose it
  bool slim;
} Pad;

// A strip from the pad to its ground. Distances count from the pad's point.
typedef struct {
  double width;
  double ends[2];    // the strip has metal behind each
  double opening[2]; // it has none beside it
} Bridge;

static Probe level_of(const Pad *pad, int64_t level) {
  return (Probe){pad->reader->board, level, level};
}

static Point moved(Point point, int side, double distance) {
  point.at[side / 2] += side % 2 ? distance : -distance;
  return point;
}

static void edges_toward(const Pad *pad, Probe probe, Point point, int side, int count,
                         double *distances) {
  probe_edges(probe, pad->reader->pool, point, moved((Point){0}, side, 1).at, count, distances);
}

// The least width along x or y of the metal at a point; infinite where it ends on a wall.
static double metal_width(const Pad *pad, int64_t level, Point point) {
  double edges[SIDE_COUNT];
  for (int side = 0; side < SIDE_COUNT; side++)
    edges_toward(pad, level_of(pad, level), point, side, 1, &edges[side]);
  return fmin(edges[0] + edges[1], edges[2] + edges[3]);
}

// The diameter of the widest disc round the pad's point that meets no edge of metal, and no wall.
static double free_diameter(const Pad *pad, Probe probe) {
  enum { RAYS = 16 };
  double radius = INFINITY;
  for (int k = 0; k < RAYS; k++) {
    double direction[2] = {cos(2 * PI * k / RAYS), sin(2 * PI * k / RAYS)}, edge;
    probe_edges(probe, pad->reader->pool, pad->gap.point, direction, 1, &edge);
    radius = fmin(radius, fmin(edge, probe_wall(probe.board, pad->gap.point, direction)));
  }
  return 2 * radius;
}

// The first level in a direction with metal at the pad's point, or a closed lid; or -1.
static int64_t ground_level(const Pad *pad, int step) {
  const Board *board = pad->reader->board;
  for (int64_t level = pad->gap.level + step; level >= 0 && level <= board->layer_count;
       level += step)
    if (((level == 0 || level == board->layer_count) && !board->lids[level > 0].open) ||
        probe_metal(level_of(pad, level), pad->gap.point))
      return level;
  return -1;
}

static void add_post(const Pad *pad, int step) {
  Reader *reader = pad->reader;
  Board *board = reader->board;
  Gap gap = pad->gap;
  const char *way = GROUND_NAMES[step < 0 ? BELOW : ABOVE];
  int64_t ground = ground_level(pad, step);
  if (ground < 0) {
    error_at(reader->error, gap.place, "there is no metal %s the pad; try ground: around", way);
    return;
  }
  Probe vias = {board, min64(ground, gap.level), max64(ground, gap.level)};
  double room = probe_metal(vias, gap.point) ? 0 : free_diameter(pad, vias), length = 0;
  for (int64_t level = vias.low; level <= vias.high; level++) {
    room = fmin(room, free_diameter(pad, level_of(pad, level)));
    length += level < vias.high ? board->layers[level].thickness : 0;
  }
  // On a patch, the post stays as slim as a probe.
  double width = pad->width > 0
                     ? pad->width
                     : fmin((pad->slim ? SLIM_POST_SHARE : POST_SHARE) * room, 2 * length);
  if (room < 1e-3 * length)
    error_at(reader->error, gap.place,
             "a via or an edge of metal leaves no room for a post %s this point; move it, or use "
             "ground: around",
             way);
  else if (width > room * (1 + 1e-6))
    error_at(reader->error, gap.place, "the post has room for a width of %g %s; make it slimmer",
             room / board->length_unit.factor, board->length_unit.name);
  double ground_width = metal_width(pad, ground, gap.point);
  if (probe_metal(level_of(pad, ground), gap.point) && isfinite(ground_width) &&
      ground_width <= metal_width(pad, gap.level, gap.point) * (1 + 1e-6))
    notes_add(reader->notes, gap.place,
              "the metal %s the pad, on level %d, is no wider than the pad; check that it is the "
              "ground",
              way, (int)ground);
  Via post = {.shape.place = gap.place, .from = vias.low, .to = vias.high, .is_post = true};
  make_circle(reader, gap.point, width, &post.shape.outline);
  PUSH(reader->pool, Via, board->vias, board->via_count, post);
  gap.axis = AXIS_Z;
  gap.sign = -step;
  gap.level = vias.low;
  add_gap(reader, gap);
}

// Whether a strip of this width crosses one clearance, with most of it free along both its edges.
static bool fit_bridge(const Pad *pad, int side, double width, Bridge *bridge) {
  enum { RAYS = 5 };
  Probe probe = level_of(pad, pad->gap.level);
  *bridge = (Bridge){width, {INFINITY, 0}, {0, INFINITY}};
  for (int k = 0; k < RAYS; k++) {
    Point start = moved(pad->gap.point, side ^ 2, width * ((double)k / (RAYS - 1) - 0.5));
    double edges[2];
    edges_toward(pad, probe, start, side, 2, edges);
    if (!probe_metal(probe, start) || isinf(edges[1]))
      return false;
    bridge->ends[0] = fmin(bridge->ends[0], edges[0]);
    bridge->ends[1] = fmax(bridge->ends[1], edges[1]);
    bridge->opening[0] = fmax(bridge->opening[0], edges[0]);
    bridge->opening[1] = fmin(bridge->opening[1], edges[1]);
  }
  return bridge->opening[1] - bridge->opening[0] > (bridge->ends[1] - bridge->ends[0]) / 2;
}

// Half as wide as the pad, or less where its edge curves or slants.
static bool find_bridge(const Pad *pad, int side, Bridge *bridge) {
  if (pad->width > 0)
    return fit_bridge(pad, side, pad->width, bridge);
  double width = free_diameter(pad, level_of(pad, pad->gap.level));
  for (int halvings = 1; halvings <= 5 && width > 0; halvings++)
    if (fit_bridge(pad, side, ldexp(width, -halvings), bridge))
      return true;
  return false;
}

static void add_bridge(const Pad *pad, int side, Bridge bridge) {
  Reader *reader = pad->reader;
  Board *board = reader->board;
  Gap gap = pad->gap;
  // It fills only what is empty, so it may overlap the metal at its ends.
  double overlap = (bridge.opening[1] - bridge.opening[0]) / 100;
  Trace strip = {.shape.place = gap.place, .level = gap.level, .role = TRACE_PAD};
  make_rect(reader,
            moved(moved(gap.point, side, bridge.ends[0] - overlap), side ^ 2, bridge.width / 2),
            moved(moved(gap.point, side, bridge.ends[1] + overlap), side ^ 2, -bridge.width / 2),
            &strip.shape.outline);
  PUSH(reader->pool, Trace, board->traces, board->trace_count, strip);
  gap.own_trace = board->trace_count;
  gap.pad = gap.point;
  gap.axis = side / 2;
  gap.sign = side % 2 ? -1 : 1;
  for (int end = 0; end < 2; end++)
    gap.opening[side % 2 ? end : 1 - end] =
        moved(gap.point, side, bridge.opening[end]).at[side / 2];
  gap.span[0] = gap.point.at[1 - gap.axis] - bridge.width / 2;
  gap.span[1] = gap.span[0] + bridge.width;
  gap.point.at[gap.axis] = (gap.opening[0] + gap.opening[1]) / 2;
  add_gap(reader, gap);
}

// A bit for each side that has a ground nearby.
static unsigned sides_around(const Pad *pad) {
  double reach[SIDE_COUNT], nearest = INFINITY;
  for (int side = 0; side < SIDE_COUNT; side++) {
    Bridge bridge;
    bool found = find_bridge(pad, side, &bridge) &&
                 metal_width(pad, pad->gap.level,
                             moved(pad->gap.point, side, bridge.ends[1] + bridge.width / 100)) >=
                     GROUND_WIDTH * metal_width(pad, pad->gap.level, pad->gap.point);
    reach[side] = found ? bridge.opening[1] : INFINITY;
    nearest = fmin(nearest, reach[side]);
  }
  if (isinf(nearest))
    error_at(pad->reader->error, pad->gap.place,
             "no bridge along x or y reaches metal that is much wider than the pad; name the "
             "ground's sides, as in ground: [y, -y], or use ground: below");
  unsigned sides = 0;
  for (int side = 0; side < SIDE_COUNT; side++)
    sides |= (unsigned)(reach[side] <= SIMILAR_REACH * nearest) << side;
  return sides;
}

// All are fitted before any changes the metal.
static void add_bridges(const Pad *pad, unsigned sides) {
  Bridge bridges[SIDE_COUNT] = {0};
  for (int side = 0; side < SIDE_COUNT; side++)
    if (sides & 1U << side && !find_bridge(pad, side, &bridges[side]))
      error_at(pad->reader->error, pad->gap.place,
               "no bridge%s leads from the pad toward %s to other metal; name another side",
               pad->width > 0 ? " of this width" : "", GROUND_NAMES[side]);
  for (int side = 0; side < SIDE_COUNT && reader_ok(pad->reader); side++)
    if (sides & 1U << side)
      add_bridge(pad, side, bridges[side]);
}

// A bit for each word.
static unsigned read_ground(Reader *reader, const Node *node) {
  bool is_list = node->kind == NODE_LIST;
  unsigned chosen = 0;
  for (int64_t k = 0; k < (is_list ? node->count : 1); k++) {
    const Node *item = is_list ? node->items[k] : node;
    const char *word = item->kind == NODE_SCALAR ? item->text + (item->text[0] == '+') : "";
    int choice = 0;
    while (GROUND_NAMES[choice] && strcasecmp(GROUND_NAMES[choice], word) != 0)
      choice++;
    chosen |= 1U << choice;
  }
  if (chosen == 0 || chosen > 1U << AROUND || (chosen > 1U << BELOW && (chosen & (chosen - 1))))
    error_at(reader->error, node->place,
             "ground must be below, above, around, or sides of the pad, as in -x or [y, -y]");
  return chosen;
}

void read_pad_terminal(Reader *reader, const Node *node) {
  for (const char *const *key = KEYS("direction", "span", "plus", "minus"); *key; key++)
    read_not_both(reader, node, "ground", *key);
  Pad pad = {reader, {.place = node->place, .wall = -1, .on_pad = true}, 0, false};
  pad.slim = reader->board->exact_edges && reader->board->deembed &&
             read_flag(reader, node, "deembed", reader->board->deembed_inner);
  pad.gap.level = read_trace_level(reader, node);
  read_lengths(reader, read_required(reader, node, "at", "[2, 3.75]"), "at: [x, y]", 2,
               pad.gap.point.at);
  pad.width = reader->board->length_unit.factor *
              read_quantity(reader, node, "width", POSITIVE, UNIT_LENGTH, 0);
  unsigned ground = read_ground(reader, node_get(node, "ground"));
  if (reader_ok(reader) && (!probe_metal(level_of(&pad, pad.gap.level), pad.gap.point) ||
                            free_diameter(&pad, level_of(&pad, pad.gap.level)) <= 0))
    error_at(reader->error, node->place,
             "the point is not within metal of level %d; give the middle of the pad",
             (int)pad.gap.level);
  if (!reader_ok(reader))
    return;
  if (ground == 1U << BELOW || ground == 1U << ABOVE)
    add_post(&pad, ground == 1U << BELOW ? -1 : 1);
  else
    add_bridges(&pad, ground == 1U << AROUND ? sides_around(&pad) : ground);
}
