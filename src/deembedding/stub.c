#include "deembedding/stub.h"

// One sheet with exact edges.
typedef struct {
  Pool *pool;
  const WallCells *cells;
  const CutSheet *drawn;
  CutSheet *cut;
  int64_t *sources, source_count;
  int32_t (*copies)[STUB_CELLS]; // per cell of the wall: its cut cells
} Drawing;

static void draw_cell(Drawing *drawing, int64_t source, int32_t x) {
  const WallCell *cell = &drawing->cells->items[source];
  const CutSheet *drawn = drawing->drawn;
  CutSheet *cut = drawing->cut;
  CutCell copy = {.conductor = (uint16_t)cell->metal, .meets_via = true, .area = 1, .fraction = 1};
  if (cell->cut >= 0)
    copy = drawn->cells[cell->cut];
  copy.at[0] = x;
  copy.at[1] = (int32_t)cell->at;
  drawing->copies[source][x] = (int32_t)cut->cell_count;
  for (int64_t k = 0; cell->cut >= 0 && k < drawn->share_count; k++) {
    MetalShare share = drawn->shares[k];
    share.cell = (int32_t)cut->cell_count;
    if (drawn->shares[k].cell == cell->cut)
      PUSH(drawing->pool, MetalShare, cut->shares, cut->share_count, share);
  }
  PUSH(drawing->pool, CutCell, cut->cells, cut->cell_count, copy);
}

// A copy of one of the wall's rooftops, turned with the stub.
static CutRooftop rooftop_like(const Drawing *drawing, int32_t index, Axis axis, int32_t x,
                               int64_t y) {
  CutRooftop copy = {.drawn = 1, .centre = (double)y + 0.5, .fraction = 1, .conducting = 1};
  if (index >= 0) {
    copy = drawing->drawn->rooftops[index];
    copy.normal[1] = copy.normal[1 - drawing->cells->wall / 2];
    copy.normal[0] = 0;
  }
  copy.centre = axis == AXIS_X ? copy.centre : x + 0.5;
  copy.at[0] = x;
  copy.at[1] = (int32_t)y;
  copy.axis = (int32_t)axis;
  return copy;
}

static void add_rooftop(Drawing *drawing, CutRooftop rooftop, int64_t source) {
  PUSH(drawing->pool, CutRooftop, drawing->cut->rooftops, drawing->cut->rooftop_count, rooftop);
  PUSH(drawing->pool, int64_t, drawing->sources, drawing->source_count, source);
}

// The wall's own rooftop is half of one.
static void draw_along(Drawing *drawing, int64_t source, int32_t x) {
  const WallCell *cell = &drawing->cells->items[source];
  CutRooftop rooftop = rooftop_like(drawing, cell->rooftop, AXIS_X, x, cell->at);
  rooftop.ends[0] = x > 0 ? drawing->copies[source][x - 1] : BEYOND_WALL;
  rooftop.ends[1] = x < STUB_CELLS ? drawing->copies[source][x] : BEYOND_WALL;
  rooftop.inductance *= x % STUB_CELLS ? 2 : 1;
  add_rooftop(drawing, rooftop, source);
}

static void draw_across(Drawing *drawing, int64_t source, int side, int32_t x) {
  const WallCell *cell = &drawing->cells->items[source];
  int64_t other = cell->beside[side];
  CutRooftop rooftop = rooftop_like(drawing, cell->links[side], AXIS_Y, x, cell->at + side);
  rooftop.ends[side] = other == SIDE_WALL ? BEYOND_WALL : drawing->copies[other][x];
  rooftop.ends[!side] = drawing->copies[source][x];
  add_rooftop(drawing, rooftop, source);
}

// The wall's cells first..end, which share a position, in the order of a CutSheet.
static void draw_row(Drawing *drawing, int64_t first, int64_t end) {
  const WallCell *items = drawing->cells->items;
  for (int32_t x = 0; x < STUB_CELLS; x++)
    for (int64_t k = first; k < end; k++)
      draw_cell(drawing, k, x);
  for (int32_t x = 0; x <= STUB_CELLS; x++) {
    for (int64_t k = first; k < end; k++)
      draw_along(drawing, k, x);
    for (int64_t k = first; k < end && x < STUB_CELLS; k++)
      if (items[k].beside[0] != NOTHING)
        draw_across(drawing, k, 0, x);
  }
  for (int32_t x = 0; x < STUB_CELLS; x++)
    for (int64_t k = first; k < end; k++)
      if (items[k].beside[1] == SIDE_WALL)
        draw_across(drawing, k, 1, x);
}

static void cut_sheets(Pool *pool, const WallCells *cells, Stub *stub) {
  const WallCell *items = cells->items;
  Drawing drawing = {pool, cells, .copies = (void *)NEW(pool, int32_t, STUB_CELLS * cells->count)};
  for (int64_t first = 0, end = 0; first < cells->sheet_count && !pool->failed; first = end) {
    int64_t plane = items[first].plane;
    if (first == 0 || items[first - 1].plane != plane) {
      drawing.drawn = &cells->layout->planes[plane].cut;
      drawing.cut = &stub->layout.planes[plane].cut;
      drawing.sources = NULL;
      drawing.source_count = 0;
    }
    while (end < cells->count && items[end].plane == plane && items[end].at == items[first].at)
      end++;
    draw_row(&drawing, first, end);
    stub->sources[plane] = drawing.sources;
  }
}

bool stub_draw(Pool *pool, const Section *section, Stub *stub) {
  const WallCells *cells = &section->cells;
  const Layout *whole = cells->layout;
  Layout *layout = &stub->layout;
  *layout = (Layout){.exact = whole->exact,
                     .stack = whole->stack,
                     .levels = whole->levels,
                     .size = {STUB_CELLS * section->box.size[0], section->box.size[1]},
                     .cells = {STUB_CELLS, section->box.cells[1]},
                     .planes = NEW(pool, Plane, whole->plane_count),
                     .conductors = whole->conductors,
                     .plane_count = whole->plane_count,
                     .sheet_count = whole->sheet_count,
                     .conductor_count = whole->conductor_count};
  stub->sources = NEW(pool, int64_t *, whole->sheet_count);
  for (int64_t plane = 0; plane < whole->plane_count && !pool->failed; plane++) {
    Plane *drawn = &layout->planes[plane];
    *drawn = (Plane){.low = whole->planes[plane].low, .high = whole->planes[plane].high};
    uint16_t *canvas = NEW(pool, uint16_t, layout_cell_count(layout));
    for (const WallCell *cell = cells->items; canvas && cell < cells->items + cells->count; cell++)
      for (int k = 0; cell->plane == plane && k < STUB_CELLS; k++)
        canvas[cell->at * STUB_CELLS + k] = (uint16_t)(cell->metal + 1);
    if (canvas)
      cell_map_pack(&drawn->cells, pool, layout->cells, canvas);
    pool_release(pool, canvas);
  }
  if (whole->exact)
    cut_sheets(pool, cells, stub);
  return !pool->failed;
}
