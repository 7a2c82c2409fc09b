// Finds the cell edges and via cells that each gap drives.
#include "layout/builder.h"

#include <stdlib.h>
#include <string.h>

// The metal at a cell edge, if current can cross it there: a wall counts as metal.
static uint16_t metal_at_edge(const Layout *layout, int64_t plane, int axis, const int64_t at[2]) {
  if (plane < 0)
    return 0;
  uint16_t after = layout_cell(layout, plane, at[0], at[1]);
  uint16_t before = layout_cell(layout, plane, at[0] - (axis == 0), at[1] - (axis == 1));
  return at[axis] == 0 ? after : at[axis] == layout->cells[axis] || after ? before : 0;
}

// A fine cell within the board's cell that holds a coordinate. On an edge, `side` picks one.
static int64_t cell_holding(const Builder *builder, int axis, double coordinate, int side) {
  const Board *board = builder->board;
  double cells = coordinate / board->size[axis] * (double)board->cells[axis];
  return (int64_t)floor(cells + (side ? -1e-6 : 1e-6)) * builder->refine;
}

static void add_feed(Builder *builder, const Gap *gap, int64_t plane, const int64_t at[2]) {
  Layout *layout = builder->layout;
  PUSH(&layout->pool, Feed, layout->feeds, layout->feed_count,
       (Feed){gap - builder->board->gaps, plane, {at[0], at[1]}, gap->axis, gap->sign, -1});
}

static void place_in_sheet(Builder *builder, const Gap *gap) {
  const Board *board = builder->board;
  const Layout *layout = builder->layout;
  int axis = (int)gap->axis, across = 1 - axis;
  int64_t level = layout->levels[gap->level], plane = layout_sheet(layout, level);
  int64_t low = 0, high = layout->cells[across], at[2];
  double node = gap->point.at[axis] / board->size[axis] * (double)board->cells[axis];
  at[axis] = gap->wall >= 0 ? gap->wall % 2 * layout->cells[axis]
                            : (int64_t)ceil(node - 0.5 - 1e-7) * builder->refine;
  if (gap->has_span) {
    low = lattice_first(&builder->lattice, across, gap->span[0]) * builder->refine;
    high = lattice_first(&builder->lattice, across, gap->span[1]) * builder->refine;
  }
  if (layout->exact && place_in_cut_sheet(builder, gap, plane, at[axis]))
    return;
  bool found = false;
  for (int side = 0; side < 2 && !found && !layout->exact; side++) {
    at[across] = cell_holding(builder, across, gap->point.at[across], side);
    found = at[across] >= low && at[across] < high && metal_at_edge(layout, plane, axis, at);
  }
  if (!found) {
    error_at(builder->error, gap->place,
             gap->wall >= 0 ? "the port is not on metal of level %d; check its level and position"
                            : "a gap needs metal of level %d on both sides; check its level, "
                              "position and direction",
             (int)gap->level);
    return;
  }
  while (at[across] >= low && metal_at_edge(layout, plane, axis, at))
    at[across]--;
  for (at[across]++; at[across] < high && metal_at_edge(layout, plane, axis, at); at[across]++) {
    const Metal *metal = &layout->conductors[metal_at_edge(layout, plane, axis, at) - 1].metal;
    for (int64_t sheet = 0; sheet < metal->sheets; sheet++) {
      int64_t other = layout_sheet(layout, sheet_level(layout, level, metal, sheet));
      if (metal_at_edge(layout, other, axis, at))
        add_feed(builder, gap, other, at);
    }
  }
}

// The via plane that leaves a level upward at a cell, beyond any thick metal there; or -1.
static int64_t via_above(const Layout *layout, int64_t level, const int64_t at[2]) {
  int64_t sheet = layout_sheet(layout, level);
  uint16_t cell = sheet < 0 ? 0 : layout_cell(layout, sheet, at[0], at[1]);
  const Metal *metal = &layout->conductors[cell ? cell - 1 : METAL_PEC].metal;
  if (!metal->grows_down)
    level = sheet_level(layout, level, metal, metal->sheets - 1);
  for (int64_t plane = layout->sheet_count; plane < layout->plane_count; plane++)
    if (layout->planes[plane].low <= level && level < layout->planes[plane].high &&
        layout_cell(layout, plane, at[0], at[1]))
      return plane;
  return -1;
}

// The port drives all the cells that hang together, by an edge or a corner.
static void flood_via(Builder *builder, const Gap *gap, int64_t plane, const int64_t seed[2]) {
  Layout *layout = builder->layout;
  bool *taken = NEW(&builder->pool, bool, layout->cells[0] * layout->cells[1]);
  if (!taken)
    return;
  for (int64_t k = 0; k < layout->planes[plane].stave_count; k++) {
    const int32_t *at = layout->planes[plane].staves[k].at;
    taken[at[1] * layout->cells[0] + at[0]] = true;
  }
  taken[seed[1] * layout->cells[0] + seed[0]] = true;
  int64_t next = layout->feed_count;
  for (add_feed(builder, gap, plane, seed); next < layout->feed_count; next++)
    for (int k = 0; k < 9; k++) {
      int64_t at[2] = {layout->feeds[next].at[0] + k % 3 - 1,
                       layout->feeds[next].at[1] + k / 3 - 1};
      if (layout_cell(layout, plane, at[0], at[1]) && !taken[at[1] * layout->cells[0] + at[0]]) {
        taken[at[1] * layout->cells[0] + at[0]] = true;
        add_feed(builder, gap, plane, at);
      }
    }
  pool_release(&builder->pool, taken);
}

static bool holds_gap(Builder *builder, const Via *via, const Gap *gap) {
  Lattice point = builder->lattice;
  for (int axis = 0; axis < 2; axis++) {
    point.at[axis] = (double *)&gap->point.at[axis];
    point.count[axis] = 1;
  }
  Runs runs = {0};
  return via->from <= gap->level && gap->level < via->to &&
         raster_shape(&builder->pool, &point, &via->shape, &runs, builder->error) && runs.count > 0;
}

// The point may lie in the hollow of a ring, so a via that is drawn round it counts too.
static bool in_drawn_via(Builder *builder, const Gap *gap, int64_t at[2]) {
  const Layout *layout = builder->layout;
  for (int64_t k = builder->board->via_count - 1; k >= 0; k--) {
    const Via *via = &builder->board->vias[k];
    Runs runs = {0};
    if (!holds_gap(builder, via, gap) ||
        !raster_shape(&builder->pool, &builder->lattice, &via->shape, &runs, builder->error))
      continue;
    for (const Run *run = runs.items; run < runs.items + runs.count; run++)
      for (int64_t j = run->low; j < run->high; j++) {
        at[0] = run->column * builder->refine;
        at[1] = j * builder->refine;
        if (via_above(layout, layout->levels[gap->level], at) >= 0)
          return true;
      }
  }
  return false;
}

// The body that holds the gap's point, or else the nearest within half a cell of it; or NULL.
static const Body *body_at(Builder *builder, const Gap *gap) {
  const Body *nearest = NULL;
  double least = 0.5;
  for (const Body *body = builder->bodies; body < builder->bodies + builder->body_count; body++)
    for (int64_t k = 0; body->from <= gap->level && gap->level < body->to && k < body->via_count;
         k++) {
      const Via *via = &builder->board->vias[body->vias[k]];
      Extent extent = outline_extent(&via->shape.outline);
      double away = 0;
      for (int axis = 0; axis < 2; axis++)
        away = fmax(away, fmax(extent.low[axis] - gap->point.at[axis],
                               gap->point.at[axis] - extent.high[axis]) /
                              layout_step(builder->layout, axis));
      if (away == 0 && holds_gap(builder, via, gap))
        return body;
      nearest = away < least ? body : nearest;
      least = fmin(least, away);
    }
  return nearest;
}

// The voltage spreads evenly along the via, up to the next metal.
static void drive_staves(Builder *builder, const Gap *gap, const Body *body) {
  Layout *layout = builder->layout;
  int64_t end = gap->level + 1;
  while (end < body->to && body->overlaps[end] == APART)
    end++;
  int64_t low = layout->levels[gap->level], high = layout->levels[end];
  double length = stack_height(&layout->stack, high) - stack_height(&layout->stack, low);
  for (int64_t index = layout->sheet_count; index < layout->plane_count; index++) {
    const Plane *plane = &layout->planes[index];
    double share =
        (stack_height(&layout->stack, plane->high) - stack_height(&layout->stack, plane->low)) /
        length;
    for (int64_t k = 0; plane->low >= low && plane->high <= high && k < plane->stave_count; k++) {
      const int32_t *at = plane->staves[k].at;
      if (plane->staves[k].body == body - builder->bodies)
        PUSH(&layout->pool, Feed, layout->feeds, layout->feed_count,
             (Feed){
                 gap - builder->board->gaps, index, {at[0], at[1]}, AXIS_Z, gap->sign * share, -1});
    }
  }
}

static void place_in_via(Builder *builder, const Gap *gap) {
  const Body *body = body_at(builder, gap);
  if (body && !body->by_cells && body->rings.count > 0) {
    drive_staves(builder, gap, body);
    return;
  }
  int64_t level = builder->layout->levels[gap->level], at[2];
  bool found = false;
  for (int corner = 0; corner < 4 && !found && (body || !builder->layout->exact); corner++) {
    at[0] = cell_holding(builder, 0, gap->point.at[0], corner % 2);
    at[1] = cell_holding(builder, 1, gap->point.at[1], corner / 2);
    found = via_above(builder->layout, level, at) >= 0;
  }
  if (found || in_drawn_via(builder, gap, at))
    flood_via(builder, gap, via_above(builder->layout, level, at), at);
  else
    error_at(builder->error, gap->place,
             "no via rises from level %d at this point; check the level and position",
             (int)gap->level);
}

static int compare_places(const Feed *a, const Feed *b) {
  const int64_t first[] = {a->plane, a->axis, a->at[0], a->at[1], a->rooftop};
  const int64_t second[] = {b->plane, b->axis, b->at[0], b->at[1], b->rooftop};
  return memcmp(first, second, sizeof first);
}

static int compare_feeds(const void *first, const void *second) {
  const Feed *a = first, *b = second;
  return compare_places(a, b) != 0 ? compare_places(a, b) : (int)(a->gap - b->gap);
}

static void refuse_shared_feeds(Builder *builder) {
  const Layout *layout = builder->layout;
  const Gap *gaps = builder->board->gaps;
  Feed *feeds = pool_copy(&builder->pool, layout->feeds, layout->feed_count, sizeof(Feed));
  if (!feeds)
    return;
  qsort(feeds, (size_t)layout->feed_count, sizeof *feeds, compare_feeds);
  for (int64_t k = 1; k < layout->feed_count; k++)
    if (compare_places(&feeds[k - 1], &feeds[k]) == 0)
      error_at(builder->error, gaps[feeds[k].gap].place,
               "this gap lies on the same metal as that of line %d; move one, or use more cells",
               (int)gaps[feeds[k - 1].gap].place.line);
}

static void place_at_pad(Builder *builder, const Gap *gap) {
  int64_t first = builder->layout->feed_count;
  bool is_post = gap->axis == AXIS_Z;
  if (!is_post)
    check_opening(builder, gap);
  if (!is_post && builder->layout->exact) {
    if (builder_ok(builder) && !place_in_bridge(builder, gap))
      refuse_bridge(builder, gap);
    return;
  }
  (is_post ? place_in_via : place_in_sheet)(builder, gap);
  if (builder_ok(builder))
    (is_post ? check_post : check_bridge)(builder, gap, first);
}

void place_feeds(Builder *builder) {
  const Board *board = builder->board;
  for (const Gap *gap = board->gaps; gap < board->gaps + board->gap_count && builder_ok(builder);
       gap++)
    (gap->on_pad           ? place_at_pad
     : gap->axis == AXIS_Z ? place_in_via
                           : place_in_sheet)(builder, gap);
  if (builder_ok(builder))
    refuse_shared_feeds(builder);
}
