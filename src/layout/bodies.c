// With exact edges, a via is a solid body: finds the bodies, the metal that they meet, and the
// levels at which they need a face of their own.
#include "layout/builder.h"
#include "sections/staves.h"
#include "support/disjoint_sets.h"

#include <string.h>

// Staves exchange no current between two faces, and so could resonate against each other. In
// wavelengths: a via of less than SLENDER_GIRTH is stiffened, until the differences between its
// staves are as on one of STIFF_LENGTH. A wider one gets a face every LONGEST_STAVES.
static const double SLENDER_GIRTH = 0.4, STIFF_LENGTH = 0.125, LONGEST_STAVES = 0.2;

static Rings outline_of(Builder *builder, const int64_t *vias, int64_t count, Artwork *artwork) {
  const Board *board = builder->board;
  Figure *figures = NEW(&builder->pool, Figure, count);
  for (int64_t k = 0; figures && k < count; k++)
    figures[k] = (Figure){&board->vias[vias[k]].shape, TRACE_METAL, METAL_PEC};
  *artwork = (Artwork){0};
  bool ok = builder_ok(builder) && artwork_merge(&builder->layout->pool, board->size, figures,
                                                 count, artwork, builder->error);
  return ok ? artwork->rings : (Rings){0};
}

static Rings rings_of(Builder *builder, const int64_t *vias, int64_t count) {
  Artwork artwork;
  Rings rings = outline_of(builder, vias, count, &artwork);
  artwork_close(&artwork);
  return rings;
}

static bool vias_overlap(Builder *builder, const Extent *extents, int64_t a, int64_t b) {
  const Via *vias = builder->board->vias;
  bool close = vias[a].from < vias[b].to && vias[b].from < vias[a].to;
  for (int axis = 0; axis < 2 && close; axis++)
    close = fmax(extents[a].low[axis], extents[b].low[axis]) <
            fmin(extents[a].high[axis], extents[b].high[axis]) + 1e-7 * builder->board->size[axis];
  if (!close)
    return false;
  Artwork artwork;
  Rings other = rings_of(builder, &b, 1);
  close = outline_of(builder, &a, 1, &artwork).count > 0 &&
          artwork_overlap(&artwork, builder->board->size, &other) != APART;
  artwork_close(&artwork);
  return close;
}

static bool same_material(const Via *a, const Via *b) {
  return a->metal == b->metal && a->wall == b->wall && a->fill == b->fill &&
         a->resistance == b->resistance;
}

// A wall's standards continue its cells along the line, so a via among those must be cells too.
static bool near_wall(const Layout *layout, const Extent *extent) {
  bool near = false;
  for (int axis = 0; axis < 2; axis++)
    near |= fmin(extent->low[axis], layout->size[axis] - extent->high[axis]) <
            0.999 * layout_step(layout, axis);
  return near;
}

// Adds the bodies of vias that overlap: one for each range of layers with the same vias.
static void add_group(Builder *builder, const int64_t *group, int64_t count, bool by_cells) {
  const Board *board = builder->board;
  int64_t first = builder->body_count, *present = NEW(&builder->pool, int64_t, count);
  for (int64_t layer = 0; present && layer < board->layer_count; layer++) {
    int64_t found = 0;
    for (int64_t k = 0; k < count; k++)
      if (board->vias[group[k]].from <= layer && layer < board->vias[group[k]].to)
        present[found++] = group[k];
    Body *last = builder->body_count > first ? &builder->bodies[builder->body_count - 1] : NULL;
    if (last && last->via_count == found &&
        memcmp(last->vias, present, (size_t)found * sizeof *present) == 0) {
      last->to++;
    } else if (found > 0) {
      Body body = {.from = layer,
                   .to = layer + 1,
                   .vias = pool_copy(&builder->pool, present, found, sizeof *present),
                   .via_count = found,
                   .rings = rings_of(builder, present, found),
                   .by_cells = by_cells,
                   .overlaps = NEW(&builder->pool, Overlap, board->layer_count + 1)};
      if (builder_ok(builder))
        PUSH(&builder->pool, Body, builder->bodies, builder->body_count, body);
    }
  }
}

static void list_bodies(Builder *builder) {
  const Board *board = builder->board;
  int64_t count = board->via_count, *sets = sets_new(&builder->pool, count);
  Extent *extents = NEW(&builder->pool, Extent, count);
  int64_t *next = NEW(&builder->pool, int64_t, count), *group = NEW(&builder->pool, int64_t, count);
  builder->by_cells = NEW(&builder->pool, bool, count);
  for (int64_t a = 0; a < count && builder_ok(builder); a++) {
    extents[a] = outline_extent(&board->vias[a].shape.outline);
    for (int64_t b = 0; b < a; b++)
      if (vias_overlap(builder, extents, a, b))
        sets_join(sets, a, b);
  }
  for (int64_t k = count - 1; k > 0 && builder_ok(builder); k--) {
    int64_t first = sets_find(sets, k);
    if (first != k) {
      next[k] = next[first];
      next[first] = k;
    }
  }
  for (int64_t first = 0; first < count && builder_ok(builder); first++) {
    if (sets_find(sets, first) != first)
      continue;
    int64_t size = 0;
    bool by_cells = false;
    for (int64_t k = first; size == 0 || k > 0; k = next[k]) {
      group[size++] = k;
      by_cells |= near_wall(builder->layout, &extents[k]) ||
                  !same_material(&board->vias[first], &board->vias[k]);
    }
    for (int64_t k = 0; k < size; k++)
      builder->by_cells[group[k]] = by_cells;
    add_group(builder, group, size, by_cells);
  }
}

static bool is_lid(const Board *board, int64_t level) {
  return (level == 0 || level == board->layer_count) && !board->lids[level > 0].open;
}

// Charge gathers on a via toward a free end, and where it passes through a clearance.
static void note_charged_layers(Builder *builder, const Body *body) {
  const Board *board = builder->board;
  Extent extent = outline_extent(&board->vias[body->vias[0]].shape.outline);
  double width = 4 * extent.area / extent.perimeter;
  bool charged = body->overlaps[body->from] == APART;
  for (int64_t low = body->from, level = low + 1; level <= body->to; level++) {
    bool apart = body->overlaps[level] == APART;
    charged |= apart && (level == body->to || builder->drawn[level].artwork.region_count > 0);
    if (apart && level < body->to)
      continue;
    for (; low < level; low++)
      if (charged && (builder->charged_widths[low] == 0 || width < builder->charged_widths[low]))
        builder->charged_widths[low] = width;
    charged = false;
  }
}

void find_bodies(Builder *builder) {
  const Board *board = builder->board;
  builder->charged_widths = NEW(&builder->pool, double, board->layer_count);
  list_bodies(builder);
  for (int64_t k = 0; k < builder->body_count && builder_ok(builder); k++) {
    const Body *body = &builder->bodies[k];
    if (body->rings.count == 0)
      continue;
    for (int64_t level = body->from; level <= body->to; level++)
      body->overlaps[level] = is_lid(board, level) ? COVERS
                                                   : artwork_overlap(&builder->drawn[level].artwork,
                                                                     board->size, &body->rings);
    note_charged_layers(builder, body);
  }
}

Outline body_ring(const Builder *builder, Pool *pool, const Body *body, int64_t ring,
                  bool *is_hole) {
  const Shape *shape = &builder->board->vias[body->vias[0]].shape;
  const int64_t *start = &body->rings.start[ring];
  Outline outline = {.points = NEW(pool, Point, start[1] - start[0])};
  double area = 0;
  outline.count = outline.points ? start[1] - start[0] : 0;
  for (int64_t k = 0; k < outline.count; k++) {
    const double *p = body->rings.points[start[0] + k];
    const double *q = body->rings.points[start[0] + (k + 1) % outline.count];
    area += (p[0] - q[0]) * (p[1] + q[1]);
  }
  *is_hole = area < 0;
  for (int64_t k = 0; k < outline.count; k++)
    memcpy(outline.points[k].at, body->rings.points[*is_hole ? start[1] - 1 - k : start[0] + k],
           sizeof(Point));
  bool is_circle = body->via_count == 1 && shape->outline.radius > 0 && !*is_hole &&
                   body->rings.count == 1 + shape->hole_count;
  return is_circle ? shape->outline : outline;
}

static bool is_slender(Builder *builder, const Body *body) {
  const Layout *layout = builder->layout;
  const double step[2] = {layout_step(layout, 0), layout_step(layout, 1)};
  bool is_hole;
  Outline outline = body_ring(builder, &builder->pool, body, 0, &is_hole);
  int64_t low = layout->levels[body->from], high = layout->levels[body->to];
  double girth = outline_extent(&outline).perimeter *
                 stack_wavelengths(&layout->stack, low, high, builder->top_frequency) /
                 (stack_height(&layout->stack, high) - stack_height(&layout->stack, low));
  int64_t staves = stave_count(&outline, step);
  return !body->by_cells && body->rings.count == 1 &&
         (staves == 1 || (girth < SLENDER_GIRTH && staves <= MOST_SHARING));
}

double body_stiffening(const Builder *builder, const Body *body, int64_t low) {
  int64_t high = low + 1;
  while (!body->joined[low])
    low--;
  while (!body->joined[high])
    high++;
  double length = stack_wavelengths(&builder->layout->stack, low, high, builder->top_frequency);
  return body->is_slender ? fmax(0, square(length / STIFF_LENGTH) - 1) : 0;
}

static void add_face(Builder *builder, Body *body, int64_t level) {
  ExactLevel *exact = &builder->exact[level];
  body->joined[level] = true;
  for (int64_t k = 0; k < body->via_count; k++)
    PUSH(&builder->pool, Figure, exact->figures, exact->figure_count,
         (Figure){&builder->board->vias[body->vias[k]].shape, TRACE_PAD, METAL_PEC});
}

void add_body_faces(Builder *builder) {
  const Layout *layout = builder->layout;
  const int64_t *levels = layout->levels;
  for (Body *body = builder->bodies; body < builder->bodies + builder->body_count; body++) {
    body->joined = NEW(&builder->pool, bool, layout->stack.count + 1);
    if (!body->joined || body->rings.count == 0)
      continue;
    for (int64_t level = body->from; level <= body->to; level++)
      if (body->overlaps[level] == COVERS)
        body->joined[levels[level]] = true;
      else if (body->overlaps[level] == MEETS || level == body->from || level == body->to)
        add_face(builder, body, levels[level]);
    body->is_slender = is_slender(builder, body);
    for (int64_t last = levels[body->from], level = last + 1; level < levels[body->to]; level++) {
      if (!body->is_slender && !body->joined[level] &&
          stack_wavelengths(&layout->stack, last, level + 1, builder->top_frequency) >
              LONGEST_STAVES)
        add_face(builder, body, level);
      last = body->joined[level] ? level : last;
    }
  }
}
