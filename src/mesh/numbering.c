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

static bool exists(const Mesh *mesh, int64_t plane, int component, int64_t i, int64_t j) {
  const Layout *layout = mesh->layout;
  bool here = cell_at(layout, mesh->transposed, plane, i, j);
  if (plane >= layout->sheet_count)
    return here;
  bool before =
      cell_at(layout, mesh->transposed, plane, i - (component == 0), j - (component == 1));
  int64_t node = component == 0 ? i : j;
  return node == 0 ? here : before && (here || node == mesh->box.cells[component]);
}

static void number_line(Mesh *mesh, int64_t plane, int64_t j) {
  Line line = {plane, j, {mesh->count}};
  for (int component = 0; component < 2; component++) {
    for (int64_t i = 0; i <= mesh->box.cells[0]; i++)
      if (exists(mesh, plane, component, i, j))
        mesh->unknowns[mesh->count++] =
            (Unknown){{(int32_t)i, (int32_t)j}, (int16_t)plane, (int16_t)component};
    line.first[component + 1] = mesh->count;
  }
  if (mesh->count > line.first[0])
    mesh->lines[mesh->line_count++] = line;
  for (int64_t i = 0; i < mesh->box.cells[0]; i++) {
    uint16_t value = cell_at(mesh->layout, mesh->transposed, plane, i, j);
    if (value)
      mesh->cells[mesh->cell_count++] = (Cell){
          {(int32_t)i, (int32_t)j}, .plane = (uint16_t)plane, .conductor = value - 1, .cut = -1};
  }
}

// For each of a cell's edges the unknowns come in the order of the cells, so one pass finds them.
static void link_cells(Mesh *mesh, int component, int side) {
  int64_t next = 0;
  for (Cell *cell = mesh->cells; cell < mesh->cells + mesh->cell_count; cell++) {
    Unknown wanted = {{cell->at[0], cell->at[1]}, (int16_t)cell->plane, (int16_t)component};
    wanted.at[component] += side;
    while (next < mesh->count && unknown_order(&mesh->unknowns[next], &wanted) < 0)
      next++;
    bool found = next < mesh->count && unknown_order(&mesh->unknowns[next], &wanted) == 0 &&
                 (side == 0 || cell->plane < mesh->box.sheet_count);
    cell->unknown[component][side] = found ? (int32_t)next : -1;
  }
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
  if (!pool_check(&mesh->pool, error))
    return false;
  for (int64_t plane = 0; plane < layout->plane_count; plane++)
    for (int64_t j = 0; j <= mesh->box.cells[1]; j++)
      number_line(mesh, plane, j);
  for (int edge = 0; edge < 4; edge++)
    link_cells(mesh, edge / 2, edge % 2);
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
