// Paints the drawn shapes onto the cells of each level.
#include "layout/builder.h"

enum { EMPTY_SHAPES_SHOWN = 5 };

uint16_t *sheet_at(Builder *builder, int64_t level) {
  if (!builder->sheets[level])
    builder->sheets[level] = NEW(&builder->pool, uint16_t, layout_cell_count(builder->layout));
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

static const char *emptiness(const Builder *builder) {
  return builder->layout->exact ? "no area in the box" : "no cell's centre";
}

void report_empty_shape(Builder *builder, Place place) {
  if (!builder->board->allow_empty_shapes)
    error_at(builder->error, place, "the shape covers %s; move or enlarge it%s", emptiness(builder),
             builder->layout->exact ? "" : ", or use more cells");
  else if (builder->empty_shapes++ < EMPTY_SHAPES_SHOWN)
    notes_add(builder->notes, place, "the shape covers %s, and is left out", emptiness(builder));
}

void report_empty_shape_total(Builder *builder) {
  if (builder->empty_shapes > EMPTY_SHAPES_SHOWN)
    notes_add(builder->notes, (Place){builder->board->place.file, 0}, "%d shapes in all cover %s",
              (int)builder->empty_shapes, emptiness(builder));
}

void paint_traces(Builder *builder, bool pads) {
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

void build_sheet_planes(Builder *builder) {
  Layout *layout = builder->layout;
  for (int64_t level = 0; level <= layout->stack.count; level++) {
    Plane plane = {.low = level, .high = level};
    if (builder->exact) {
      plane.cut = builder->exact[level].cut;
      plane.regions = builder->exact[level].artwork.regions;
      plane.region_count = builder->exact[level].artwork.region_count;
    }
    if (builder->sheets[level] &&
        cell_map_pack(&plane.cells, &layout->pool, layout->cells, builder->sheets[level]) &&
        cell_map_count(&plane.cells) > 0)
      PUSH(&layout->pool, Plane, layout->planes, layout->plane_count, plane);
  }
  layout->sheet_count = layout->plane_count;
}
