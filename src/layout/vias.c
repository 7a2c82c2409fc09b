// The cells of vias, their loss, and their division into planes.
#include "layout/builder.h"

#include <stdlib.h>

// The drawn outline, less its holes.
typedef struct {
  double area, perimeter, low[2], high[2];
} Extent;

static Extent measure_outline(const Outline *outline) {
  Extent extent = {.low = {INFINITY, INFINITY}, .high = {-INFINITY, -INFINITY}};
  for (int64_t k = 0; k < outline->count; k++) {
    const double *p = outline->points[k].at, *q = outline->points[(k + 1) % outline->count].at;
    extent.area += (p[0] - q[0]) * (p[1] + q[1]) / 2;
    extent.perimeter += hypot(q[0] - p[0], q[1] - p[1]);
    for (int axis = 0; axis < 2; axis++) {
      extent.low[axis] = fmin(extent.low[axis], p[axis]);
      extent.high[axis] = fmax(extent.high[axis], p[axis]);
    }
  }
  extent.area = outline->radius > 0 ? PI * square(outline->radius) : fabs(extent.area);
  if (outline->radius > 0)
    extent.perimeter = 2 * PI * outline->radius;
  return extent;
}

static Extent measure(const Shape *shape) {
  Extent extent = measure_outline(&shape->outline);
  double least = 1e-6 * extent.area;
  for (int64_t k = 0; k < shape->hole_count; k++)
    extent.area = fmax(least, extent.area - measure_outline(&shape->holes[k]).area);
  return extent;
}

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
      whole || via->cells == VIA_SOLID)
    return all;
  const Outline *outline = &via->shape.outline;
  Extent extent = measure_outline(outline);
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
        paint_runs(builder, builder->layout->levels[level], runs, METAL_PEC + 1, true);
    }
    pool_free(&pool);
  }
}

static bool close_to(double a, double b) {
  return fabs(a - b) <= 1e-9 * fabs(a);
}

// The value for a plane's cells.
static uint16_t register_conductor(Builder *builder, Conductor conductor) {
  Layout *layout = builder->layout;
  conductor.metal.sheets = 1;
  for (int64_t k = layout->conductor_count - 1; k >= builder->board->metal_count; k--) {
    const Conductor *known = &layout->conductors[k];
    if (known->metal.name == conductor.metal.name &&
        close_to(known->metal.rdc, conductor.metal.rdc) &&
        (metal_is_perfect(&known->metal) ||
         (close_to(known->area, conductor.area) && close_to(known->depth, conductor.depth))))
      return (uint16_t)(k + 1);
  }
  if (layout->conductor_count == UINT16_MAX)
    error_at(builder->error, builder->board->place,
             "lossy vias come in more than %d sizes; draw them alike", UINT16_MAX);
  else
    PUSH(&layout->pool, Conductor, layout->conductors, layout->conductor_count, conductor);
  return (uint16_t)layout->conductor_count;
}

static double cell_area(const Layout *layout) {
  return layout->size[0] * layout->size[1] / (double)(layout->cells[0] * layout->cells[1]);
}

// The via's cells share its cross-section equally.
static Conductor via_conductor(const Builder *builder, const Via *via, double cells) {
  const Layout *layout = builder->layout;
  Conductor conductor = {builder->board->metals[via->metal], 1, 1};
  if (via->resistance > 0) {
    conductor.metal.rdc = via->resistance * cells /
                          (stack_height(&layout->stack, layout->levels[via->to]) -
                           stack_height(&layout->stack, layout->levels[via->from]));
    return conductor;
  }
  Extent extent = measure(&via->shape);
  double area = cells * cell_area(layout), corners = via->shape.outline.radius > 0 ? PI : 4;
  conductor.depth = area / extent.perimeter;
  if (via->wall > 0) {
    conductor.depth = fmin(via->wall, extent.perimeter / (2 * corners));
    area = fmin(extent.area, conductor.depth * (extent.perimeter - corners * conductor.depth));
  } else if (via->fill > 0) {
    // The wall of the tube that fits the bounding rectangle and holds as much metal.
    double half_girth = extent.high[0] - extent.low[0] + extent.high[1] - extent.low[1];
    area = extent.area * via->fill;
    conductor.depth = area / (half_girth + sqrt(fmax(0, square(half_girth) - 4 * area)));
  }
  conductor.area = area / cells;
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
  add_via_cells(builder, cell, low, high,
                register_conductor(builder, (Conductor){*metal, area, sqrt(area)}), NULL);
}

static void add_via(Builder *builder, Pool *pool, const Via *via) {
  const Layout *layout = builder->layout;
  Runs runs = footprint(builder, pool, via, false);
  if (runs.count == 0 && layout->exact)
    runs = small_via_cell(builder, pool, via);
  int64_t *cells = NULL, count = 0, refine = builder->refine;
  for (const Run *run = runs.items; run && run < runs.items + runs.count; run++)
    for (int64_t j = run->low * refine; j < run->high * refine; j++)
      for (int64_t i = run->column * refine; i < (run->column + 1) * refine; i++)
        PUSH(pool, int64_t, cells, count, j * layout->cells[0] + i);
  int64_t low = layout->levels[via->from], high = layout->levels[via->to];
  bool *touches = NEW(pool, bool, high);
  if (!pool_check(pool, builder->error) || !builder_ok(builder))
    return;
  if (count == 0) {
    report_empty_shape(builder, via->shape.place);
    return;
  }
  for (int64_t level = low + 1; level < high; level++)
    for (int64_t k = 0; builder->sheets[level] && k < count; k++)
      touches[level] |= builder->sheets[level][cells[k]] != 0;
  for (int64_t k = 0; k < count && layout->exact; k++)
    mark_via_contacts(builder, via, cells[k]);
  uint16_t conductor = register_conductor(builder, via_conductor(builder, via, (double)count));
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

static uint16_t *via_plane(Layout *layout, int64_t low, int64_t high) {
  for (int64_t k = layout->sheet_count; k < layout->plane_count; k++)
    if (layout->planes[k].low == low && layout->planes[k].high == high)
      return layout->planes[k].cells;
  uint16_t *cells = NEW(&layout->pool, uint16_t, layout->cells[0] * layout->cells[1]);
  if (cells)
    PUSH(&layout->pool, Plane, layout->planes, layout->plane_count,
         (Plane){.low = low, .high = high, .cells = cells});
  return cells;
}

static int compare_planes(const void *first, const void *second) {
  const Plane *a = first, *b = second;
  return (int)(a->low != b->low ? a->low - b->low : a->high - b->high);
}

void build_via_planes(Builder *builder) {
  Layout *layout = builder->layout;
  for (int64_t k = 0; k < builder->board->via_count && builder_ok(builder); k++) {
    Pool pool = {0};
    add_via(builder, &pool, &builder->board->vias[k]);
    pool_free(&pool);
  }
  if (builder->via_cell_count == 0 || !builder_ok(builder))
    return;
  merge_via_cells(builder);
  const ViaCell *end = builder->via_cells + builder->via_cell_count;
  for (const ViaCell *first = builder->via_cells, *last; first < end; first = last + 1) {
    for (last = first; !last->ends_above && !last[1].ends_below;)
      last++;
    for (int64_t low = first->layer, high; low <= last->layer; low = high) {
      high = via_piece_end(builder, first->layer, low, last->layer + 1);
      uint16_t *cells = via_plane(layout, low, high);
      if (!builder_ok(builder))
        return;
      cells[first->cell] = first[low - first->layer].conductor;
    }
  }
  qsort(layout->planes + layout->sheet_count, (size_t)(layout->plane_count - layout->sheet_count),
        sizeof(Plane), compare_planes);
}
