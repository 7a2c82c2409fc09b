// The steps from a board to its layout, in order.
#include "layout/builder.h"
#include "support/limits.h"

// `board` is the builder's own copy.
static bool build(Builder *builder, Board *board) {
  Layout *layout = builder->layout;
  for (int axis = 0; axis < 2; axis++) {
    layout->size[axis] = board->size[axis];
    layout->cells[axis] = board->cells[axis] * builder->refine;
  }
  if (layout_cell_count(layout) == 0)
    return FAIL_AT(builder->error, board->box_place, "the box has no grid; add cells: [64, 64]");
  if (max64(layout->cells[0], layout->cells[1]) > LIMIT_CELLS_PER_AXIS ||
      layout_cell_count(layout) > LIMIT_CELLS)
    return FAIL_AT(builder->error, board->box_place, "the refined grid exceeds the limit on cells");
  if (layout->exact) {
    draw_levels(builder);
    plan_foils(builder, board);
  }
  if (layout->exact && builder_ok(builder)) {
    find_bodies(builder);
  }
  if (!builder_ok(builder) || !split_stack(builder))
    return false;
  builder->lattice = lattice_of_cells(&builder->pool, board);
  builder->sheets = NEW(&builder->pool, uint16_t *, layout->stack.count + 1);
  for (int64_t k = 0; k < board->metal_count; k++)
    PUSH(&layout->pool, Conductor, layout->conductors, layout->conductor_count,
         (Conductor){.metal = board->metals[k]});
  if (builder->foils)
    place_foils(builder);
  if (layout->exact) {
    cut_sheets(builder);
  } else {
    paint_traces(builder, false);
    paint_traces(builder, true);
    paint_pads(builder);
  }
  void (*const steps[])(Builder *) = {thicken_metals, build_sheet_planes, build_via_planes,
                                      place_feeds, warn_of_snapping};
  for (int64_t k = 0; k < COUNT_OF(steps) && builder_ok(builder); k++)
    steps[k](builder);
  report_empty_shape_total(builder);
  return builder_ok(builder);
}

bool layout_build(const Board *board, int64_t refine, double top_frequency, Notes *notes,
                  Layout *layout, Error *error) {
  *layout = (Layout){.gap_count = board->gap_count, .exact = board->exact_edges};
  Board refined = *board;
  if (layout->exact) {
    refined.cells[0] *= refine;
    refined.cells[1] *= refine;
    refine = 1;
  }
  Builder builder = {.board = &refined,
                     .layout = layout,
                     .refine = refine,
                     .top_frequency = top_frequency,
                     .notes = notes,
                     .error = error};
  bool ok = build(&builder, &refined);
  close_levels(&builder);
  if (builder.pool.failed || layout->pool.failed) {
    *error = (Error){0};
    error_at(error, board->box_place,
             "there is not enough memory to snap the board to this grid; use fewer cells");
  }
  pool_free(&builder.pool);
  return ok;
}
