// The cells of vias, their loss, and their division into planes.
#include "layout/builder.h"
#include "sections/post.h"

#include <stdlib.h>

static bool runs_hold(Runs runs, int64_t column, int64_t row) {
  int64_t low = 0, high = runs.count;
  while (low < high) {
    int64_t middle = (low + high) / 2;
    Run run = runs.items[middle];
    if (run.column < column || (run.column == column && run.high <= row))
      low = middle + 1;
    else
      high = middle;
  }
  return low < runs.count && runs.items[low].column == column && runs.items[low].low <= row;
}

static Runs ring_of(Pool *pool, Runs all) {
  Runs ring = {0};
  for (const Run *run = all.items; run < all.items + all.count; run++)
    for (int32_t i = run->column, j = run->low; j < run->high; j++)
      if (!runs_hold(all, i - 1, j) || !runs_hold(all, i + 1, j) || !runs_hold(all, i, j - 1) ||
          !runs_hold(all, i, j + 1))
        PUSH(pool, Run, ring.items, ring.count, (Run){i, j, j + 1});
  return ring;
}

// Adds the covered cell nearest to a point, unless it is there already.
static void add_nearest(Pool *pool, const Lattice *lattice, Runs all, Point point, Runs *chosen) {
  Run best = {0};
  double least = INFINITY;
  int64_t row = lattice_first(lattice, 1, point.at[1]);
  for (const Run *run = all.items; run < all.items + all.count; run++)
    for (int64_t near = row - 1; near <= row; near++) {
      int32_t j = (int32_t)max64(run->low, min64(run->high - 1, near));
      double distance =
          hypot(lattice->at[0][run->column] - point.at[0], lattice->at[1][j] - point.at[1]);
      if (distance < least - lattice->tolerance[0]) {
        least = distance;
        best = (Run){run->column, j, j + 1};
      }
    }
  for (int64_t k = 0; k < chosen->count; k++)
    if (chosen->items[k].column == best.column && chosen->items[k].low == best.low)
      return;
  PUSH(pool, Run, chosen->items, chosen->count, best);
}

// The cells of the footprint that carry current, or all of them.
static Runs footprint(Builder *builder, Pool *pool, const Via *via, bool whole) {
  Runs all = {0}, chosen = {0};
  if (!raster_shape(pool, &builder->lattice, &via->shape, &all, builder->error) || all.count == 0 ||
      whole || via->cells == VIA_SOLID || builder->layout->exact)
    return all;
  const Outline *outline = &via->shape.outline;
  Extent extent = outline_extent(outline);
  Point centre = {{(extent.low[0] + extent.high[0]) / 2, (extent.low[1] + extent.high[1]) / 2}};
  if (via->cells == VIA_RING)
    chosen = ring_of(pool, all);
  else if (via->cells == VIA_CENTRE)
    add_nearest(pool, &builder->lattice, all, centre, &chosen);
  for (int64_t k = 0; via->cells == VIA_VERTICES && k < outline->count; k++)
    add_nearest(pool, &builder->lattice, all, outline->points[k], &chosen);
  return pool_check(pool, builder->error) ? chosen : (Runs){0};
}

void paint_pads(Builder *builder) {
  const Board *board = builder->board;
  for (int64_t k = 0; k < board->via_count && builder_ok(builder); k++) {
    const Via *via = &board->vias[k];
    if (via->pads == PADS_NONE)
      continue;
    Pool pool = {0};
    Runs runs = footprint(builder, &pool, via, via->pads == PADS_FULL);
    for (int end = 0; end < 2; end++) {
      int64_t level = end ? via->to : via->from;
      if ((level > 0 && level < board->layer_count) || board->lids[level > 0].open)
        paint_runs(builder, builder->layout->levels[level], runs,
                   (uint16_t)(via->pad_metals[end] + 1), true);
    }
    pool_free(&pool);
  }
}

static double cell_area(const Layout *layout) {
  return layout->size[0] * layout->size[1] / (double)(layout->cells[0] * layout->cells[1]);
}

// In the skin effect the current keeps to the outer cells. Beyond this many cells, the sum of their
// squared shares is taken as that of a large square: a constant over the cells of its rim.
enum { MOST_CROWDED_CELLS = 400 };
static const double RIM_CROWDING = 1.9;

static double crowding_of(const Builder *builder, Pool *pool, Runs runs, const int64_t *cells,
                          int64_t count) {
  const Layout *layout = builder->layout;
  if (count > MOST_CROWDED_CELLS)
    return fmax(RIM_CROWDING / (double)(ring_of(pool, runs).count * builder->refine),
                1 / (double)count);
  int64_t(*at)[2] = pool_array(pool, count, sizeof *at);
  for (int64_t k = 0; at && k < count; k++) {
    at[k][0] = cells[k] % layout->cells[0];
    at[k][1] = cells[k] / layout->cells[0];
  }
  const double step[2] = {layout->size[0] / (double)layout->cells[0],
                          layout->size[1] / (double)layout->cells[1]};
  return cells_crowding(pool, step, (const int64_t(*)[2])at, count);
}

// The via's cells share its cross-section equally. Their skin resistance is such that the whole
// via has that of its outline, with the shares that their inductances give them.
static Conductor cell_conductor(Builder *builder, Pool *pool, const Via *via, Runs runs,
                                const int64_t *cells, int64_t count) {
  Runs whole = footprint(builder, pool, via, true);
  double area = 0;
  for (int64_t k = 0; k < whole.count; k++)
    area += whole.items[k].high - whole.items[k].low;
  area *= square((double)builder->refine) * cell_area(builder->layout);
  Conductor conductor = via_conductor(builder, via, area);
  Post post;
  if (via->resistance > 0) {
    conductor.metal.rdc *= (double)count;
    return conductor;
  }
  conductor.area /= (double)count;
  // A fill stands for an array of vias, and keeps the rule of its tube, which is Sonnet's.
  if (conductor.metal.sigma > 0 && via->fill == 0 && post_solve(pool, &via->shape.outline, &post))
    conductor.depth =
        conductor.area / (post.skin_rim * crowding_of(builder, pool, runs, cells, count));
  return conductor;
}

// `touches` marks the levels at which the via must be able to hand over current.
static void add_via_cells(Builder *builder, int64_t cell, int64_t low, int64_t high,
                          uint16_t conductor, const bool *touches) {
  for (int64_t layer = low; layer < high; layer++) {
    const uint16_t *sheet = builder->sheets[layer];
    bool ends_below = layer == low || (touches ? touches[layer] : sheet && sheet[cell]);
    PUSH(&builder->pool, ViaCell, builder->via_cells, builder->via_cell_count,
         (ViaCell){cell, layer, builder->via_cell_count, conductor, ends_below, layer + 1 == high});
  }
}

void add_rim_via(Builder *builder, int64_t cell, int64_t low, int64_t high, const Metal *metal) {
  double area = cell_area(builder->layout);
  add_via_cells(
      builder, cell, low, high,
      register_conductor(builder, (Conductor){.metal = *metal, .area = area, .depth = sqrt(area)}),
      NULL);
}

// A via's cells are separate wires, joined only where they meet metal. Between two such places
// they resonate against each other at half a wave, and toward a free end at a quarter.
static void warn_of_bundle(Builder *builder, const Via *via, const bool *touches) {
  const double margin = 0.75; // the ends' own fields lower the resonance
  const Layout *layout = builder->layout;
  const Stack *stack = &layout->stack;
  int64_t low = layout->levels[via->from], high = layout->levels[via->to];
  bool joined_below = touches[low] || stack_is_lid(stack, low);
  for (int64_t level = low + 1; level <= high; level++) {
    bool joined = touches[level] || stack_is_lid(stack, level);
    if (!joined && level < high)
      continue;
    double reach = stack_wavelengths(stack, low, level, builder->top_frequency) /
                   (joined == joined_below ? 0.5 : 0.25);
    if (reach > margin && builder->resonant_vias++ == 0)
      notes_add(builder->notes, via->shape.place,
                "this via's cells are separate wires, which can resonate falsely from about %.3g "
                "%s, as can those of other long vias; %s",
                margin * builder->top_frequency / reach / builder->board->frequency_unit.factor,
                builder->board->frequency_unit.name, "--edges exact makes a via one conductor");
    low = level;
    joined_below = true;
  }
}

static void add_via(Builder *builder, Pool *pool, const Via *via) {
  const Layout *layout = builder->layout;
  Runs runs = footprint(builder, pool, via, false);
  if (runs.count == 0 && (layout->exact || via->is_post))
    runs = small_via_cell(builder, pool, via);
  int64_t *cells = NULL, count = 0, refine = builder->refine;
  for (const Run *run = runs.items; run && run < runs.items + runs.count; run++)
    for (int64_t j = run->low * refine; j < run->high * refine; j++)
      for (int64_t i = run->column * refine; i < (run->column + 1) * refine; i++)
        PUSH(pool, int64_t, cells, count, j * layout->cells[0] + i);
  int64_t low = layout->levels[via->from], high = layout->levels[via->to];
  bool *touches = NEW(pool, bool, high + 1);
  if (!pool_check(pool, builder->error) || !builder_ok(builder))
    return;
  if (count == 0) {
    report_empty_shape(builder, via->shape.place);
    return;
  }
  for (int64_t level = low; level <= high; level++)
    for (int64_t k = 0; builder->sheets[level] && k < count; k++)
      touches[level] |= builder->sheets[level][cells[k]] != 0;
  for (int64_t k = 0; k < count && layout->exact; k++)
    mark_via_contacts(builder, via, cells[k]);
  uint16_t conductor =
      register_conductor(builder, cell_conductor(builder, pool, via, runs, cells, count));
  pool_check(pool, builder->error);
  if (count > 1 && !layout->exact)
    warn_of_bundle(builder, via, touches);
  for (int64_t k = 0; k < count && builder_ok(builder); k++)
    add_via_cells(builder, cells[k], low, high, conductor, touches);
}

static int compare_via_cells(const void *first, const void *second) {
  const ViaCell *a = first, *b = second;
  int64_t difference = a->cell != b->cell     ? a->cell - b->cell
                       : a->layer != b->layer ? a->layer - b->layer
                                              : a->order - b->order;
  return (difference > 0) - (difference < 0);
}

// Where vias overlap, the later one's metal applies, and the ends of both count.
static void merge_via_cells(Builder *builder) {
  ViaCell *via_cells = builder->via_cells;
  qsort(via_cells, (size_t)builder->via_cell_count, sizeof *via_cells, compare_via_cells);
  int64_t count = 0;
  for (int64_t k = 0; k < builder->via_cell_count; k++) {
    ViaCell next = via_cells[k];
    if (count > 0 && via_cells[count - 1].cell == next.cell &&
        via_cells[count - 1].layer == next.layer) {
      count--;
      next.ends_below |= via_cells[count].ends_below;
      next.ends_above |= via_cells[count].ends_above;
    }
    via_cells[count++] = next;
  }
  builder->via_cell_count = count;
}

static int compare_planes(const void *first, const void *second) {
  const Plane *a = first, *b = second;
  return (int)(a->low != b->low ? a->low - b->low : a->high - b->high);
}

static void place_via_cells(Builder *builder) {
  merge_via_cells(builder);
  const ViaCell *end = builder->via_cells + builder->via_cell_count;
  for (const ViaCell *first = builder->via_cells, *last; first < end; first = last + 1) {
    for (last = first; !last->ends_above && !last[1].ends_below;)
      last++;
    for (int64_t low = first->layer, high; low <= last->layer; low = high) {
      high = via_piece_end(builder, first->layer, low, last->layer + 1);
      Plane *plane = via_plane(builder->layout, low, high);
      if (!plane)
        return;
      plane->canvas[first->cell] = first[low - first->layer].conductor;
    }
  }
}

static void outline_bodies(Builder *builder, Plane *plane) {
  Layout *layout = builder->layout;
  MetalRegion *regions = NULL;
  for (const Body *body = builder->bodies; body < builder->bodies + builder->body_count; body++)
    if (layout->levels[body->from] <= plane->low && plane->high <= layout->levels[body->to] &&
        body->rings.count > 0)
      PUSH(&layout->pool, MetalRegion, regions, plane->region_count,
           (MetalRegion){builder->board->vias[body->vias[0]].metal, body->rings, NULL});
  plane->regions = regions;
}

void build_via_planes(Builder *builder) {
  Layout *layout = builder->layout;
  for (int64_t k = 0; k < builder->board->via_count && builder_ok(builder); k++) {
    Pool pool = {0};
    if (!layout->exact || builder->by_cells[k])
      add_via(builder, &pool, &builder->board->vias[k]);
    pool_free(&pool);
  }
  if (builder->via_cell_count > 0 && builder_ok(builder))
    place_via_cells(builder);
  if (builder->body_count > 0)
    add_staves(builder);
  for (int64_t k = layout->sheet_count; k < layout->plane_count; k++) {
    Plane *plane = &layout->planes[k];
    outline_bodies(builder, plane);
    cell_map_pack(&plane->cells, &layout->pool, layout->cells, plane->canvas);
    pool_release(&layout->pool, plane->canvas);
    plane->canvas = NULL;
  }
  if (layout->plane_count > layout->sheet_count)
    qsort(layout->planes + layout->sheet_count, (size_t)(layout->plane_count - layout->sheet_count),
          sizeof(Plane), compare_planes);
}
