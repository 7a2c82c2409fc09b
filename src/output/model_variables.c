#include "output/model_variables.h"

#include "edges/artwork.h"
#include "output/summary.h"

static void add_box(Netcdf *file, const Model *model) {
  const Board *board = model->board;
  netcdf_dimension(file, "axis", 2);
  netcdf_dimension(file, "layer", board->layer_count);
  double *size = netcdf_variable(file, "box_size", NETCDF_DOUBLE, "axis", "m");
  netcdf_text(file, "box_size", "bottom", summary_lid_name(&board->lids[0]));
  netcdf_text(file, "box_size", "top", summary_lid_name(&board->lids[1]));
  double *cells = netcdf_variable(file, "box_cells", NETCDF_INT, "axis", NULL);
  double *thickness = netcdf_variable(file, "layer_thickness", NETCDF_DOUBLE, "layer", "m");
  double *eps_r = netcdf_variable(file, "layer_eps_r", NETCDF_DOUBLE, "layer", NULL);
  double *tan_delta = netcdf_variable(file, "layer_tan_delta", NETCDF_DOUBLE, "layer", NULL);
  if (!tan_delta)
    return;
  for (int axis = 0; axis < 2; axis++) {
    size[axis] = model->layout->size[axis];
    cells[axis] = (double)model->layout->cells[axis];
  }
  for (int64_t k = 0; k < board->layer_count; k++) {
    thickness[k] = board->layers[k].thickness;
    eps_r[k] = board->layers[k].in_plane.eps_r;
    tan_delta[k] = board->layers[k].in_plane.tan_delta;
  }
}

static void add_planes(Netcdf *file, const Model *model) {
  const Layout *layout = model->layout;
  netcdf_dimension(file, "plane", layout->plane_count);
  netcdf_dimension(file, "end", 2);
  double *z = netcdf_variable(file, "plane_z", NETCDF_DOUBLE, "plane end", "m");
  double *level = netcdf_variable(file, "plane_level", NETCDF_INT, "plane end", NULL);
  for (int64_t k = 0; level && k < 2 * layout->plane_count; k++) {
    int64_t end = k % 2 ? layout->planes[k / 2].high : layout->planes[k / 2].low;
    z[k] = stack_drawn_height(&layout->stack, end);
    level[k] = -1;
    for (int64_t drawn = 0; drawn <= model->board->layer_count; drawn++)
      if (layout->levels[drawn] == end)
        level[k] = (double)drawn;
    if (layout->stack.foils && layout->stack.foils[end].height > 0)
      level[k] = (double)layout->stack.foils[end].level;
  }
}

enum { COLUMNS = 5 };

// Whole numbers along one new dimension. Returns false after a failure.
static bool add_columns(Netcdf *file, const char *dimension, int64_t length,
                        const char *const names[COLUMNS], double *columns[COLUMNS]) {
  netcdf_dimension(file, dimension, length);
  for (int c = 0; c < COLUMNS; c++)
    columns[c] = netcdf_variable(file, names[c], NETCDF_INT, dimension, NULL);
  return columns[COLUMNS - 1] != NULL;
}

static void put_row(double *const columns[COLUMNS], int64_t row, const int64_t values[COLUMNS]) {
  for (int c = 0; c < COLUMNS; c++)
    columns[c][row] = (double)values[c];
}

// Counts the runs of equal cells, and lists them unless `columns` is NULL.
static int64_t list_runs(const Layout *layout, double *const *columns) {
  int64_t count = 0;
  for (int64_t plane = 0; plane < layout->plane_count; plane++) {
    const CellMap *map = &layout->planes[plane].cells;
    for (int64_t y = 0; y < map->rows; y++)
      for (const Span *span = cell_map_row(map, y); span < cell_map_row(map, y + 1); span++) {
        if (span->value && columns)
          put_row(columns, count,
                  (int64_t[]){plane, y, span->low, span->high - span->low, span->value - 1});
        count += span->value != 0;
      }
  }
  return count;
}

static void add_runs(Netcdf *file, const Layout *layout) {
  static const char *const names[] = {"run_plane", "run_y", "run_x", "run_length", "run_metal"};
  double *columns[COLUMNS];
  if (add_columns(file, "run", list_runs(layout, NULL), names, columns))
    list_runs(layout, columns);
  Text metals = {.pool = &file->pool};
  for (int64_t k = 0; k < layout->conductor_count; k++) {
    text_append(&metals, "\n", k > 0);
    text_append_plain(&metals, layout->conductors[k].metal.name);
  }
  netcdf_text(file, "run_metal", "names", text_string(&metals));
}

// Counts the rings of all outlines and their vertices, and lists them unless `columns` is NULL.
static void list_rings(const Layout *layout, double *const *columns, int64_t counts[2]) {
  counts[0] = counts[1] = 0;
  for (int64_t plane = 0; plane < layout->plane_count; plane++)
    for (int64_t k = 0; k < layout->planes[plane].region_count; k++) {
      const MetalRegion *region = &layout->planes[plane].regions[k];
      const Rings *rings = &region->rings;
      for (int64_t ring = 0; columns && ring < rings->count; ring++) {
        columns[0][counts[0] + ring] = (double)(counts[1] + rings->start[ring]);
        columns[1][counts[0] + ring] = (double)plane;
        columns[2][counts[0] + ring] = (double)region->metal;
      }
      for (int64_t at = 0; columns && at < 2 * rings->start[rings->count]; at++)
        columns[3 + at % 2][counts[1] + at / 2] = rings->points[at / 2][at % 2];
      counts[0] += rings->count;
      counts[1] += rings->start[rings->count];
    }
}

static void add_outlines(Netcdf *file, const Layout *layout) {
  static const char *const names[] = {"ring_start", "ring_plane", "ring_metal", "outline_x",
                                      "outline_y"};
  int64_t counts[2];
  list_rings(layout, NULL, counts);
  if (counts[0] == 0)
    return;
  netcdf_dimension(file, "ring", counts[0]);
  netcdf_dimension(file, "vertex", counts[1]);
  double *columns[COLUMNS];
  for (int c = 0; c < COLUMNS; c++)
    columns[c] = c < 3 ? netcdf_variable(file, names[c], NETCDF_INT, "ring", NULL)
                       : netcdf_variable(file, names[c], NETCDF_DOUBLE, "vertex", "m");
  if (columns[COLUMNS - 1])
    list_rings(layout, columns, counts);
}

static void add_feeds(Netcdf *file, const Model *model) {
  static const char *const names[] = {"feed_terminal", "feed_plane", "feed_axis", "feed_x",
                                      "feed_y"};
  double *columns[COLUMNS];
  if (!add_columns(file, "feed", model->layout->feed_count, names, columns))
    return;
  for (int64_t k = 0; k < model->layout->feed_count; k++) {
    const Feed *feed = &model->layout->feeds[k];
    int64_t terminal = model->board->gaps[feed->gap].terminal + 1;
    put_row(columns, k, (int64_t[]){terminal, feed->plane, feed->axis, feed->at[0], feed->at[1]});
  }
}

void model_variables_add(Netcdf *file, const Model *model) {
  add_box(file, model);
  add_planes(file, model);
  add_runs(file, model->layout);
  add_outlines(file, model->layout);
  add_feeds(file, model);
  netcdf_text(file, NULL, "edges", model->layout->exact ? "exact" : "snapped");
}
