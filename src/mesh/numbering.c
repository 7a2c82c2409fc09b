// Numbers the cells and unknowns of a layout.
#include "mesh/census.h"
#include "mesh/cut_cells.h"
#include "mesh/edge_losses.h"
#include "mesh/staves.h"
#include "support/limits.h"

#include <string.h>

enum { UNPACKED_ROWS = 64 };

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

// `values` is NULL for the row after the last.
static void number_line(Mesh *mesh, int64_t plane, int64_t j, const uint16_t *values, Rows *rows) {
  uint16_t *here = rows->below;
  rows->below = rows->here;
  rows->here = here;
  bool has_metal = false, is_sheet = plane < mesh->box.sheet_count;
  for (int64_t i = 0; i < mesh->box.cells[0]; i++) {
    here[i] = values ? values[i] : 0;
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

// Makes room for the whole cells of the mesh's rows, and numbers them.
static bool number_whole(Mesh *mesh, Pool *scratch) {
  const Layout *layout = mesh->layout;
  int64_t width = mesh->box.cells[0], low = mesh->rows[0], high = mesh->rows[1], cells = 0;
  int64_t *counts = NEW(scratch, int64_t, mesh->box.cells[1]);
  uint16_t *values = NEW(scratch, uint16_t, width * UNPACKED_ROWS);
  Rows rows = {NEW(scratch, uint16_t, width + 1),
               NEW(scratch, uint16_t, width + 1),
               {NEW(scratch, int32_t, width + 1), NEW(scratch, int32_t, width + 1)},
               0};
  for (int64_t plane = 0; counts && plane < layout->plane_count; plane++)
    cell_map_tally(&layout->planes[plane].cells, mesh->transposed, counts);
  for (int64_t j = low; counts && j < high; j++)
    cells += counts[j];
  mesh->unknowns =
      NEW(&mesh->pool, Unknown, 2 * cells + layout->sheet_count * (width + high - low));
  mesh->lines = NEW(&mesh->pool, Line, layout->plane_count * (high - low + 1));
  mesh->cells = NEW(&mesh->pool, Cell, cells);
  mesh->pool.failed |= scratch->failed;
  for (int64_t plane = 0; plane < layout->plane_count && !mesh->pool.failed; plane++) {
    for (int64_t first = low, end; first < high; first = end) {
      end = min64(high, first + UNPACKED_ROWS);
      memset(values, 0, (size_t)((end - first) * width) * sizeof *values);
      cell_map_unpack(&layout->planes[plane].cells, mesh->transposed, first, end, values);
      for (int64_t j = first; j < end; j++)
        number_line(mesh, plane, j, values + (j - first) * width, &rows);
    }
    number_line(mesh, plane, high, NULL, &rows);
  }
  return !mesh->pool.failed;
}

static void place_drives(Mesh *mesh) {
  const Layout *layout = mesh->layout;
  const bool transposed = mesh->transposed;
  for (const Feed *feed = layout->feeds; feed < layout->feeds + layout->feed_count; feed++) {
    Unknown driven = {{(int32_t)feed->at[transposed], (int32_t)feed->at[!transposed]},
                      (int16_t)feed->plane,
                      (int16_t)(feed->axis == AXIS_Z ? PULSE : feed->axis != transposed)};
    int64_t unknown = mesh_find(mesh, driven);
    if (unknown < 0) // beyond the mesh's rows
      continue;
    while (feed->rooftop >= 0 && mesh->cut_rooftops[unknown] != feed->rooftop)
      unknown++;
    PUSH(&mesh->pool, Drive, mesh->drives, mesh->drive_count,
         (Drive){unknown, feed->gap, feed->sign});
  }
}

bool mesh_build_rows(const Layout *layout, bool transposed, int64_t low, int64_t high, Mesh *mesh,
                     Error *error) {
  Census census = mesh_census(layout);
  *mesh = (Mesh){.layout = layout,
                 .box = box_of(layout),
                 .transposed = transposed,
                 .rows = {low, high},
                 .scalar_width = census.lossy ? 2 : 1};
  if (max64(census.whole_unknowns, census.unknowns) > LIMIT_UNKNOWNS ||
      layout->plane_count > INT16_MAX)
    return FAIL(error, STATUS_BAD_INPUT, "more unknowns than the limit; use a coarser grid");
  for (int axis = 0; axis < 2; axis++) {
    mesh->box.size[axis] = layout->size[axis != transposed];
    mesh->box.cells[axis] = layout->cells[axis != transposed];
  }
  Pool scratch = {0};
  bool ok = number_whole(mesh, &scratch);
  pool_free(&scratch);
  if (ok && (!layout->exact || (mesh_cut_cells(mesh) && mesh_add_staves(mesh) &&
                                mesh_add_edge_losses(mesh) && mesh_correct_edges(mesh))))
    place_drives(mesh);
  return pool_check(&mesh->pool, error);
}

bool mesh_build(const Layout *layout, bool transposed, Mesh *mesh, Error *error) {
  return mesh_build_rows(layout, transposed, 0, layout->cells[!transposed], mesh, error);
}

void mesh_free(Mesh *mesh) {
  pool_free(&mesh->pool);
}
