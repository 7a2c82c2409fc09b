// Counts and numbers the cells and unknowns of a layout.
#include "mesh/cut_cells.h"
#include "mesh/edge_losses.h"
#include "mesh/staves.h"
#include "support/limits.h"

static uint16_t cell_at(const Layout *layout, bool transposed, int64_t plane, int64_t i,
                        int64_t j) {
  return layout_cell(layout, plane, transposed ? j : i, transposed ? i : j);
}

static bool stack_is_lossy(const Stack *stack) {
  bool lossy = lid_is_lossy(&stack->lids[0]) || lid_is_lossy(&stack->lids[1]);
  for (int64_t k = 0; k < stack->count; k++)
    lossy |= layer_is_lossy(&stack->layers[k]);
  return lossy;
}

// Adds a plane's lines along one axis, from the rows or columns that hold metal.
static int64_t count_lines(const Layout *layout, int64_t plane, int axis, const bool *used) {
  int64_t count = 0, last = layout->cells[axis] - 1;
  for (int64_t k = 0; k <= last; k++)
    count += used[k];
  return count + (plane < layout->sheet_count && used[last]);
}

// With all cells taken as whole.
static Census whole_census(const Layout *layout) {
  Census census = {.lossy = stack_is_lossy(&layout->stack)};
  int64_t nx = layout->cells[0], ny = layout->cells[1];
  for (int64_t plane = 0; plane < layout->plane_count; plane++) {
    bool rows[LIMIT_CELLS_PER_AXIS] = {0}, columns[LIMIT_CELLS_PER_AXIS] = {0};
    const uint16_t *cell = layout->planes[plane].cells;
    for (int64_t j = 0; j < ny; j++)
      for (int64_t i = 0; i < nx; i++, cell++) {
        if (!*cell)
          continue;
        rows[j] = columns[i] = true;
        census.cells++;
        census.lossy |= metal_is_lossy(&layout->conductors[*cell - 1].metal);
        census.unknowns += plane >= layout->sheet_count ? 2
                                                        : (i == 0 || cell[-1]) + (i == nx - 1) +
                                                              (j == 0 || cell[-nx]) + (j == ny - 1);
      }
    census.lines[0] += count_lines(layout, plane, 1, rows);
    census.lines[1] += count_lines(layout, plane, 0, columns);
  }
  return census;
}

static void count_cut(const Layout *layout, Census *census) {
  for (int64_t plane = 0; plane < layout->sheet_count; plane++) {
    const CutSheet *cut = &layout->planes[plane].cut;
    census->cells += cut->more_cells;
    census->unknowns += cut->more_rooftops;
    for (int64_t k = 0; k < cut->cell_count; k++)
      census->lossy |= metal_is_lossy(&layout->conductors[cut->cells[k].conductor].metal);
    for (int64_t k = 0; k < cut->share_count; k++)
      census->lossy |= metal_is_lossy(&layout->conductors[cut->shares[k].conductor].metal);
  }
}

Census mesh_census(const Layout *layout) {
  Census census = whole_census(layout);
  count_cut(layout, &census);
  return census;
}

bool mesh_is_better_transposed(const Layout *layout) {
  Census census = mesh_census(layout);
  return census.lines[1] * layout->cells[1] < census.lines[0] * layout->cells[0];
}

// One row of a plane at a time. Arrays go by position, up to the far wall.
typedef struct {
  uint16_t *here, *below; // the layout's cells
  int32_t *unknowns[2];   // per component, or -1
  int64_t first_cell;     // of the row below
} Rows;

static void number_unknowns(Mesh *mesh, int64_t plane, int64_t j, int component, Rows *rows) {
  const int64_t *cells = mesh->box.cells;
  bool is_via = plane >= mesh->box.sheet_count;
  int64_t count = mesh->count;
  for (int64_t i = 0; i <= cells[0]; i++) {
    int64_t node = component == AXIS_X ? i : j;
    bool exists = is_via || node == 0
                      ? rows->here[i]
                      : (component == AXIS_X ? rows->here[i - 1] : rows->below[i]) &&
                            (rows->here[i] || node == cells[component]);
    rows->unknowns[component][i] = exists ? (int32_t)count : -1;
    if (exists)
      mesh->unknowns[count++] =
          (Unknown){{(int32_t)i, (int32_t)j}, (int16_t)plane, (int16_t)component};
  }
  mesh->count = count;
}

static void number_line(Mesh *mesh, int64_t plane, int64_t j, Rows *rows) {
  uint16_t *here = rows->below;
  rows->below = rows->here;
  rows->here = here;
  bool has_metal = false, is_sheet = plane < mesh->box.sheet_count;
  for (int64_t i = 0; i < mesh->box.cells[0]; i++) {
    here[i] = cell_at(mesh->layout, mesh->transposed, plane, i, j);
    has_metal |= here[i] != 0;
  }
  if (!has_metal && rows->first_cell == mesh->cell_count)
    return;
  Line line = {plane, j, {mesh->count}};
  for (int component = 0; component < 2; component++) {
    number_unknowns(mesh, plane, j, component, rows);
    line.first[component + 1] = mesh->count;
  }
  if (mesh->count > line.first[0])
    mesh->lines[mesh->line_count++] = line;
  const int32_t *x = rows->unknowns[AXIS_X], *y = rows->unknowns[AXIS_Y];
  for (int64_t k = rows->first_cell; is_sheet && k < mesh->cell_count; k++)
    mesh->cells[k].unknown[AXIS_Y][1] = y[mesh->cells[k].at[0]];
  rows->first_cell = mesh->cell_count;
  for (int64_t i = 0; i < mesh->box.cells[0]; i++)
    if (here[i])
      mesh->cells[mesh->cell_count++] = (Cell){{(int32_t)i, (int32_t)j},
                                               {{x[i], is_sheet ? x[i + 1] : -1}, {y[i], -1}},
                                               (uint16_t)plane,
                                               here[i] - 1,
                                               -1};
}

bool mesh_build(const Layout *layout, bool transposed, Mesh *mesh, Error *error) {
  Census whole = whole_census(layout), census = whole;
  count_cut(layout, &census);
  *mesh = (Mesh){.layout = layout, .box = box_of(layout), .transposed = transposed};
  if (max64(whole.unknowns, census.unknowns) > LIMIT_UNKNOWNS || layout->plane_count > INT16_MAX)
    return FAIL(error, STATUS_BAD_INPUT, "more unknowns than the limit; use a coarser grid");
  for (int axis = 0; axis < 2; axis++) {
    mesh->box.size[axis] = layout->size[axis != transposed];
    mesh->box.cells[axis] = layout->cells[axis != transposed];
  }
  mesh->scalar_width = census.lossy ? 2 : 1;
  mesh->unknowns = NEW(&mesh->pool, Unknown, whole.unknowns);
  mesh->lines = NEW(&mesh->pool, Line, census.lines[transposed]);
  mesh->cells = NEW(&mesh->pool, Cell, whole.cells);
  mesh->drives = NEW(&mesh->pool, Drive, layout->feed_count);
  int64_t width = mesh->box.cells[0] + 1;
  Rows rows = {NEW(&mesh->pool, uint16_t, width),
               NEW(&mesh->pool, uint16_t, width),
               {NEW(&mesh->pool, int32_t, width), NEW(&mesh->pool, int32_t, width)},
               0};
  if (!pool_check(&mesh->pool, error))
    return false;
  for (int64_t plane = 0; plane < layout->plane_count; plane++)
    for (int64_t j = 0; j <= mesh->box.cells[1]; j++)
      number_line(mesh, plane, j, &rows);
  if (layout->exact && (!mesh_cut_cells(mesh) || !mesh_add_staves(mesh) ||
                        !mesh_add_edge_losses(mesh) || !mesh_correct_edges(mesh)))
    return pool_check(&mesh->pool, error);
  for (int64_t k = 0; k < layout->feed_count; k++) {
    const Feed *feed = &layout->feeds[k];
    Unknown driven = {{(int32_t)feed->at[transposed], (int32_t)feed->at[!transposed]},
                      (int16_t)feed->plane,
                      (int16_t)(feed->axis == AXIS_Z ? PULSE : feed->axis != transposed)};
    int64_t unknown = mesh_find(mesh, driven);
    while (feed->rooftop >= 0 && mesh->cut_rooftops[unknown] != feed->rooftop)
      unknown++;
    mesh->drives[mesh->drive_count++] = (Drive){unknown, feed->gap, feed->sign};
  }
  return true;
}

void mesh_free(Mesh *mesh) {
  pool_free(&mesh->pool);
}
