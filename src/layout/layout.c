#include "layout/builder.h"
#include "support/hash.h"
#include "support/limits.h"

enum { EMPTY_SHAPES_SHOWN = 5 };

static int64_t cell_count(const Layout *layout) {
  return layout->cells[0] * layout->cells[1];
}

static uint16_t *sheet_at(Builder *builder, int64_t level) {
  if (!builder->sheets[level])
    builder->sheets[level] = NEW(&builder->layout->pool, uint16_t, cell_count(builder->layout));
  return builder->sheets[level];
}

void paint_runs(Builder *builder, int64_t level, Runs runs, uint16_t value, bool pad) {
  uint16_t *cells = sheet_at(builder, level);
  int64_t refine = builder->refine, width = builder->layout->cells[0];
  // Columns with the same rows are painted together, along the rows in memory.
  for (int64_t first = 0, end = 0; cells && first < runs.count; first = end) {
    Run run = runs.items[first];
    while (end < runs.count && runs.items[end].column == run.column + end - first &&
           runs.items[end].low == run.low && runs.items[end].high == run.high)
      end++;
    for (int64_t j = run.low * refine; j < run.high * refine; j++)
      for (int64_t i = run.column * refine; i < (run.column + end - first) * refine; i++)
        if (!pad || !cells[j * width + i])
          cells[j * width + i] = value;
  }
}

void report_empty_shape(Builder *builder, Place place) {
  if (!builder->board->allow_empty_shapes)
    error_at(builder->error, place,
             "the shape covers no cell's centre; move or enlarge it, or use more cells");
  else if (builder->empty_shapes++ < EMPTY_SHAPES_SHOWN)
    notes_add(builder->notes, place, "the shape covers no cell's centre, and is left out");
}

static void paint_traces(Builder *builder, bool pads) {
  const Board *board = builder->board;
  for (int64_t k = 0; k < board->trace_count && builder_ok(builder); k++) {
    const Trace *trace = &board->traces[k];
    Pool pool = {0};
    Runs runs;
    if ((trace->role == TRACE_PAD) == pads &&
        raster_shape(&pool, &builder->lattice, &trace->shape, &runs, builder->error)) {
      if (runs.count == 0)
        report_empty_shape(builder, trace->shape.place);
      paint_runs(builder, builder->layout->levels[trace->level], runs,
                 trace->role == TRACE_CUT ? 0 : (uint16_t)(trace->metal + 1), pads);
    }
    pool_free(&pool);
  }
}

static bool same_build(const Metal *a, const Metal *b) {
  return a->sheets == b->sheets && a->thickness == b->thickness && a->grows_down == b->grows_down;
}

// A wall closes thick metal by itself, so cells along it are no rim.
static bool on_rim(const Builder *builder, const uint16_t *cells, int64_t cell) {
  const Layout *layout = builder->layout;
  const Metal *metals = builder->board->metals;
  int64_t at[2] = {cell % layout->cells[0], cell / layout->cells[0]};
  for (int side = 0; side < 4; side++) {
    int axis = side / 2, step = side % 2 ? 1 : -1;
    if (at[axis] + step < 0 || at[axis] + step == layout->cells[axis])
      continue;
    uint16_t other = cells[cell + step * (axis == 0 ? 1 : layout->cells[0])];
    if (!other || !same_build(&metals[other - 1], &metals[cells[cell] - 1]))
      return true;
  }
  return false;
}

static void thicken(Builder *builder, int64_t level, const uint16_t *drawn) {
  for (int64_t cell = 0; cell < cell_count(builder->layout); cell++) {
    const Metal *metal = &builder->board->metals[drawn[cell] ? drawn[cell] - 1 : METAL_PEC];
    bool rim = metal->sheets > 1 && on_rim(builder, drawn, cell);
    for (int64_t sheet = 1, last = level; sheet < metal->sheets; sheet++) {
      int64_t next = sheet_level(builder->layout, level, metal, sheet);
      uint16_t *cells = sheet_at(builder, next);
      if (!builder_ok(builder))
        return;
      if (!cells[cell])
        cells[cell] = drawn[cell];
      if (rim)
        add_rim_via(builder, cell, min64(last, next), max64(last, next), metal);
      last = next;
    }
  }
}

// Thick metal can reach another drawn level, so all levels grow from copies.
static void thicken_all(Builder *builder) {
  const Board *board = builder->board;
  const uint16_t **drawn = NEW(&builder->pool, const uint16_t *, board->layer_count + 1);
  for (int64_t k = 0; drawn && k < board->trace_count; k++) {
    int64_t level = board->traces[k].level;
    if (board->metals[board->traces[k].metal].sheets > 1 && !drawn[level])
      drawn[level] = pool_copy(&builder->pool, builder->sheets[builder->layout->levels[level]],
                               cell_count(builder->layout), sizeof(uint16_t));
  }
  for (int64_t level = 0; drawn && level <= board->layer_count; level++)
    if (drawn[level])
      thicken(builder, builder->layout->levels[level], drawn[level]);
}

static int64_t count_metal(const Layout *layout, const uint16_t *cells) {
  int64_t count = 0;
  for (int64_t cell = 0; cells && cell < cell_count(layout); cell++)
    count += cells[cell] != 0;
  return count;
}

static void build_sheet_planes(Builder *builder) {
  Layout *layout = builder->layout;
  for (int64_t level = 0; level <= layout->stack.count; level++)
    if (count_metal(layout, builder->sheets[level]) > 0)
      PUSH(&layout->pool, Plane, layout->planes, layout->plane_count,
           (Plane){level, level, builder->sheets[level]});
  layout->sheet_count = layout->plane_count;
}

static bool build(Builder *builder) {
  const Board *board = builder->board;
  Layout *layout = builder->layout;
  for (int axis = 0; axis < 2; axis++) {
    layout->size[axis] = board->size[axis];
    layout->cells[axis] = board->cells[axis] * builder->refine;
  }
  if (max64(layout->cells[0], layout->cells[1]) > LIMIT_CELLS_PER_AXIS ||
      cell_count(layout) > LIMIT_CELLS)
    return FAIL_AT(builder->error, board->box_place, "the refined grid exceeds the limit on cells");
  if (!split_stack(builder))
    return false;
  builder->lattice = lattice_of_cells(&builder->pool, board);
  builder->sheets = NEW(&builder->pool, uint16_t *, layout->stack.count + 1);
  for (int64_t k = 0; k < board->metal_count; k++)
    PUSH(&layout->pool, Conductor, layout->conductors, layout->conductor_count,
         (Conductor){.metal = board->metals[k]});
  paint_traces(builder, false);
  paint_traces(builder, true);
  paint_pads(builder);
  void (*const steps[])(Builder *) = {thicken_all, build_sheet_planes, build_via_planes,
                                      place_feeds, warn_of_snapping};
  for (int64_t k = 0; k < COUNT_OF(steps) && builder_ok(builder); k++)
    steps[k](builder);
  if (builder->empty_shapes > EMPTY_SHAPES_SHOWN)
    notes_add(builder->notes, (Place){board->place.file, 0},
              "%d shapes in all cover no cell's centre", (int)builder->empty_shapes);
  return builder_ok(builder);
}

bool layout_build(const Board *board, int64_t refine, double top_frequency, Notes *notes,
                  Layout *layout, Error *error) {
  *layout = (Layout){.gap_count = board->gap_count};
  Builder builder = {.board = board,
                     .layout = layout,
                     .refine = refine,
                     .top_frequency = top_frequency,
                     .notes = notes,
                     .error = error};
  bool ok = build(&builder);
  if (builder.pool.failed || layout->pool.failed) {
    *error = (Error){0};
    error_at(error, board->box_place,
             "there is not enough memory to snap the board to this grid; use fewer cells");
  }
  pool_free(&builder.pool);
  return ok;
}

void layout_free(Layout *layout) {
  pool_free(&layout->pool);
}

int64_t layout_metal_cells(const Layout *layout) {
  int64_t count = 0;
  for (int64_t plane = 0; plane < layout->plane_count; plane++)
    count += count_metal(layout, layout->planes[plane].cells);
  return count;
}

Complex conductor_impedance(const Conductor *conductor, double frequency) {
  return conductor->area > 0
             ? metal_bar_impedance(&conductor->metal, conductor->area, conductor->depth, frequency)
             : metal_sheet_impedance(&conductor->metal, frequency);
}

static uint64_t metal_fingerprint(uint64_t hash, const Metal *metal) {
  const double values[] = {
      metal->rdc,       metal->rrf,           metal->ls, metal->xs, metal->sigma,
      metal->roughness, (double)metal->sheets};
  return hash_bytes(hash, values, sizeof values);
}

uint64_t conductor_fingerprint(uint64_t hash, const Conductor *conductor) {
  hash = hash_number(hash_number(hash, conductor->area), conductor->depth);
  return metal_fingerprint(hash, &conductor->metal);
}

uint64_t stack_fingerprint(uint64_t hash, const Stack *stack) {
  hash = hash_bytes(hash, stack->layers, (size_t)stack->count * sizeof(Layer));
  for (int side = 0; side < 2; side++)
    hash = metal_fingerprint(hash_number(hash, stack->lids[side].open), &stack->lids[side].metal);
  return hash;
}

uint64_t layout_fingerprint(const Layout *layout) {
  uint64_t hash = stack_fingerprint(HASH_START, &layout->stack);
  hash = hash_bytes(hash, layout->size, sizeof layout->size);
  hash = hash_bytes(hash, layout->cells, sizeof layout->cells);
  for (const Plane *plane = layout->planes; plane < layout->planes + layout->plane_count; plane++) {
    hash = hash_number(hash_number(hash, (double)plane->low), (double)plane->high);
    hash = hash_bytes(hash, plane->cells, (size_t)cell_count(layout) * sizeof *plane->cells);
  }
  for (int64_t k = 0; k < layout->conductor_count; k++)
    hash = conductor_fingerprint(hash, &layout->conductors[k]);
  for (const Feed *feed = layout->feeds; feed < layout->feeds + layout->feed_count; feed++) {
    const int64_t values[] = {feed->gap,   feed->plane, feed->at[0],
                              feed->at[1], feed->axis,  feed->sign};
    hash = hash_bytes(hash, values, sizeof values);
  }
  return hash;
}
