// The sheets of a board with exact edges: merges each level's shapes, and cuts its cells.
#include "edges/growth.h"
#include "layout/builder.h"

// A gap or line under this share of the box's size is more likely rounding than design.
static const double HAIRLINE = 3e-6;
// In cells. A shorter stretch of crowded outline is the tip of a wedge.
static const double CROWDED_LENGTH = 6;

static void add_figure(Builder *builder, int64_t level, Figure figure) {
  ExactLevel *exact = &builder->drawn[level];
  PUSH(&builder->pool, Figure, exact->figures, exact->figure_count, figure);
}

static bool has_area_in_box(const Board *board, const Outline *outline) {
  double low[2] = {INFINITY, INFINITY}, high[2] = {-INFINITY, -INFINITY};
  bool inside = true;
  for (int axis = 0; axis < 2; axis++) {
    for (int64_t k = 0; k < outline->count; k++) {
      low[axis] = fmin(low[axis], outline->points[k].at[axis]);
      high[axis] = fmax(high[axis], outline->points[k].at[axis]);
    }
    inside &= fmin(high[axis], board->size[axis]) - fmax(low[axis], 0) > 1e-7 * board->size[axis];
  }
  return inside;
}

static void list_figures(Builder *builder) {
  const Board *board = builder->board;
  for (const Trace *trace = board->traces; trace < board->traces + board->trace_count; trace++) {
    if (has_area_in_box(board, &trace->shape.outline))
      add_figure(builder, trace->level, (Figure){&trace->shape, trace->role, trace->metal});
    else
      report_empty_shape(builder, trace->shape.place);
  }
}

static void merge_level(Builder *builder, ExactLevel *exact) {
  artwork_close(&exact->artwork);
  if (exact->figure_count > 0 && builder_ok(builder))
    artwork_merge(&builder->layout->pool, builder->layout->size, exact->figures,
                  exact->figure_count, &exact->artwork, builder->error);
}

void draw_levels(Builder *builder) {
  builder->drawn = NEW(&builder->pool, ExactLevel, builder->board->layer_count + 1);
  if (!builder->drawn)
    return;
  list_figures(builder);
  for (int64_t level = 0; level <= builder->board->layer_count; level++)
    merge_level(builder, &builder->drawn[level]);
}

void close_levels(Builder *builder) {
  for (int64_t level = 0; builder->drawn && level <= builder->board->layer_count; level++)
    artwork_close(&builder->drawn[level].artwork);
}

// Hands the board's levels over to the stack's, and merges those again that get a via's face.
static void move_levels(Builder *builder) {
  int64_t levels = builder->layout->stack.count + 1, *drawn = NEW(&builder->pool, int64_t, levels);
  for (int64_t level = 0; drawn && level <= builder->board->layer_count; level++) {
    int64_t to = builder->layout->levels[level];
    if (builder->drawn[level].figure_count <= builder->exact[to].figure_count)
      continue;
    builder->exact[to] = builder->drawn[level];
    builder->drawn[level] = (ExactLevel){0};
    drawn[to] = builder->exact[to].figure_count;
  }
  add_body_faces(builder);
  for (int64_t level = 0; drawn && level < levels; level++)
    if (builder->exact[level].figure_count > drawn[level])
      merge_level(builder, &builder->exact[level]);
}

static Grid grid_of(const Layout *layout) {
  return (Grid){{layout->cells[0], layout->cells[1]},
                {layout_step(layout, 0), layout_step(layout, 1)}};
}

// Metal farther off than the kernel's own grounds changes nothing.
static Neighbourhood neighbourhood_of(Builder *builder, int64_t level) {
  const Layout *layout = builder->layout;
  const Stack *stack = &layout->stack;
  Neighbourhood neighbourhood = {.surroundings = stack_surroundings(stack, level)};
  double reach = KERNEL_DEPTH * fmax(layout_step(layout, 0), layout_step(layout, 1));
  for (int side = 0; side < 2; side++) {
    Facing *facing = NULL;
    for (int64_t step = side ? 1 : -1, other = level + step;
         other >= 0 && other <= stack->count &&
         fabs(stack_height(stack, other) - stack_height(stack, level)) < reach;
         other += step)
      if (builder->exact[other].boundary.cover.shares)
        PUSH(&builder->pool, Facing, facing, neighbourhood.facing_count[side],
             (Facing){other, &builder->exact[other].boundary.cover});
    neighbourhood.facing[side] = facing;
  }
  return neighbourhood;
}

static void warn_of_fine_features(Builder *builder, const ExactLevel *exact, Fineness fineness) {
  const Board *board = builder->board;
  const double *step = exact->boundary.grid.step, unit = board->length_unit.factor;
  Place place = exact->figures[0].shape->place;
  for (int is_gap = 0; is_gap < 2; is_gap++) {
    Spot spot = is_gap ? fineness.gap : fineness.width;
    double size = spot.size * fmin(step[0], step[1]);
    if (size < HAIRLINE * fmax(board->size[0], board->size[1]))
      notes_add(builder->notes, place,
                "a %s only about %.1g %s wide lies on this level at (%g, %g); let shapes overlap "
                "where they are meant to meet",
                is_gap ? "gap" : "thread of metal", size / unit, board->length_unit.name,
                spot.at[0] * step[0] / unit, spot.at[1] * step[1] / unit);
  }
  if (fineness.crowded > CROWDED_LENGTH)
    notes_add(builder->notes, place,
              "near (%g, %g) on this level, a line and the gap beside it are only %.2g cells wide "
              "together, so their coupling can be off by 5 %% or more; use cells that make it %g",
              fineness.pitch.at[0] * step[0] / unit, fineness.pitch.at[1] * step[1] / unit,
              fineness.pitch.size, LEAST_PITCH);
}

static void cut_sheet(Builder *builder, int64_t level) {
  ExactLevel *exact = &builder->exact[level];
  Layout *layout = builder->layout;
  Neighbourhood neighbourhood = neighbourhood_of(builder, level);
  Fineness fineness;
  uint16_t *cells = sheet_at(builder, level);
  builder->pool.failed |= !grow_boundary(&exact->boundary, &neighbourhood, &fineness);
  if (!builder_ok(builder))
    return;
  warn_of_fine_features(builder, exact, fineness);
  cut_level(&exact->cutter, &builder->pool, &exact->artwork, &exact->boundary,
            creal(layout_edge_permittivity(layout, level, 0)), &layout->pool, cells, &exact->cut);
}

void cut_sheets(Builder *builder) {
  Layout *layout = builder->layout;
  int64_t levels = layout->stack.count + 1;
  builder->exact = NEW(&builder->pool, ExactLevel, levels);
  if (!builder->exact)
    return;
  move_levels(builder);
  Grid grid = grid_of(layout);
  for (ExactLevel *exact = builder->exact; exact < builder->exact + levels; exact++)
    if (builder_ok(builder) && exact->artwork.region_count > 0)
      boundary_init(&exact->boundary, &builder->pool, &grid, &exact->artwork.rings);
  for (int64_t level = 0; level < levels; level++) {
    if (builder->exact[level].boundary.cover.shares && builder_ok(builder))
      cut_sheet(builder, level);
    artwork_close(&builder->exact[level].artwork);
  }
}

int32_t exact_cell_at(Builder *builder, int64_t level, const int64_t at[2], Point point) {
  ExactLevel *exact = &builder->exact[level];
  const double *step = exact->boundary.grid.step;
  return exact->boundary.cover.shares
             ? cutter_cell_at(&exact->cutter, at,
                              (double[]){point.at[0] / step[0], point.at[1] / step[1]})
             : NO_METAL;
}
