#include "sonnet/stack.h"
#include "sonnet/formulas.h"
#include "sonnet/lines.h"
#include "sonnet/metals.h"
#include "sonnet/nodes.h"
#include "sonnet/records.h"
#include "sonnet/variables.h"
#include "support/limits.h"

enum { THICKNESS, EPS_R, MU_R, TAN_DELTA, MU_TAN_DELTA, SIGMA, BRICK_CELLS, NAME };

static const char *field(Project *project, const Line *line, int64_t index, const char *what,
                         const char *vacuum) {
  return index < line->count ? son_operand(project, line, index, what) : vacuum;
}

// The field holds conductivity, unless a word after the layer's name says otherwise.
static const char *read_sigma(Project *project, const Line *line, int64_t index) {
  bool resistivity = son_has(line, NAME + 1, "RSVY"), sheet = son_has(line, NAME + 1, "SRVY");
  if ((resistivity || sheet) && son_is_infinite(project, son_word(line, index)))
    return "0";
  const char *value = field(project, line, index, "the layer's loss", "0");
  if (resistivity)
    return pool_format(project->scratch, "%.12g/%s", 1 / project->unit.resistivity, value);
  if (sheet)
    return pool_format(project->scratch, "%.12g/(%s*%s)",
                       1 / (project->unit.sheet_resistance * project->unit.length), value,
                       son_operand(project, line, THICKNESS, "thickness"));
  return son_scaled(project, value, project->unit.conductivity);
}

// The values along z follow the word A in the same order.
static void read_uniaxial(Project *project, const Line *line, Node *layer) {
  int64_t at = NAME + 1;
  while (at < line->count && !son_is(line, at, "A"))
    at++;
  if (at >= line->count)
    return;
  son_put_formula(project, layer, "eps_r_z", field(project, line, at + EPS_R, "eps_r", "1"));
  son_put_formula(project, layer, "tan_delta_z",
                  field(project, line, at + TAN_DELTA, "tan_delta", "0"));
  son_put_formula(project, layer, "sigma_z", read_sigma(project, line, at + SIGMA));
  for (int k = MU_R; k <= MU_TAN_DELTA && at + k < line->count; k += MU_TAN_DELTA - MU_R)
    if (son_number(project, line, k, "mu_r") != son_number(project, line, at + k, "mu_r"))
      error_at(project->error, line->place,
               "anisotropic permeability is not supported; make it the same along z");
}

static Node *read_layer(Project *project, const Line *line) {
  Node *layer = son_map(project, line->place);
  son_put_formula(project, layer, "thickness", son_word(line, THICKNESS));
  son_put_formula(project, layer, "eps_r", field(project, line, EPS_R, "eps_r", "1"));
  son_put_unusual(project, layer, "tan_delta", field(project, line, TAN_DELTA, "tan_delta", "0"),
                  0);
  son_put_unusual(project, layer, "sigma", read_sigma(project, line, SIGMA), 0);
  son_put_unusual(project, layer, "mu_r", field(project, line, MU_R, "mu_r", "1"), 1);
  son_put_unusual(project, layer, "mu_tan_delta",
                  field(project, line, MU_TAN_DELTA, "the magnetic loss tangent", "0"), 0);
  read_uniaxial(project, line, layer);
  return layer;
}

// A layer without thickness is left out, and the levels on its faces become one.
static Node *read_layers(Project *project, const Line *box) {
  int64_t floor = son_whole(project, box, 1, "the number of levels", 0, LIMIT_LAYERS - 1);
  project->floor_level = floor;
  project->levels = NEW(project->scratch, int64_t, floor + 2);
  project->heights = NEW(project->scratch, double, floor + 2);
  Node *layers = node_new(project->pool, NODE_LIST, box->place);
  for (int64_t k = floor; k >= 0 && son_ok(project); k--) {
    const Line *line = box + 1 + k;
    double thickness = son_peek(project, line->place, "thickness", son_word(line, THICKNESS));
    if (thickness == 0) {
      son_number(project, line, THICKNESS, "thickness"); // for its variables to be fixed
    } else {
      node_append(project->pool, layers, read_layer(project, line));
      project->heights[project->top_level + 1] = project->heights[project->top_level] + thickness;
      project->top_level++;
    }
    project->levels[k] = project->top_level;
  }
  if (project->top_level == 0)
    error_at(project->error, box->place, "the box has no height; give a layer a thickness");
  return layers;
}

// BOX counts half cells.
static void read_grid(Project *project, const Line *box) {
  const Line *counts = son_record(project, "VNCELLS");
  for (int axis = 0; axis < 2; axis++) {
    project->size[axis] = son_number(project, box, 2 + axis, "the box's size");
    if (project->size[axis] < 1e-30)
      error_at(project->error, box->place, "the box's size must be above 0");
    int64_t halves = counts ? 2 * son_whole(project, counts, 1 + axis, "the number of cells", 2,
                                            LIMIT_CELLS_PER_AXIS)
                            : son_whole(project, box, 4 + axis, "twice the number of cells", 4,
                                        2 * LIMIT_CELLS_PER_AXIS);
    if (halves % 2)
      error_at(project->error, box->place, "BOX holds twice the number of cells, which is even");
    project->cells[axis] = halves / 2;
    project->cell[axis] = project->size[axis] / (double)project->cells[axis];
  }
}

void son_read_stack(Project *project, Place place, Node **box, Node **layers) {
  const Line *line = son_record(project, "BOX");
  *box = *layers = NULL;
  if (!line)
    error_at(project->error, place, "the geometry has no BOX");
  if (!line || !son_ok(project))
    return;
  read_grid(project, line);
  *box = son_map(project, line->place);
  const double cells[] = {(double)project->cells[0], (double)project->cells[1]};
  son_put(project, *box, "size", son_numbers(project, line->place, 2, project->size));
  son_put(project, *box, "cells", son_numbers(project, line->place, 2, cells));
  son_put_lid(project, *box, 0);
  son_put_lid(project, *box, 1);
  *layers = read_layers(project, line);
}

int64_t son_level(Project *project, const Line *line, int64_t index) {
  int64_t level = son_is(line, index, "GND") ? project->floor_level
                  : son_is(line, index, "TOP")
                      ? -1
                      : son_whole(project, line, index, "the level", -1, project->floor_level);
  return project->levels[level + 1];
}
