// Metals, the box and its layers.
#include "board/reader.h"
#include "support/limits.h"

#include <string.h>
#include <strings.h>

static double read_length_key(Reader *reader, const Node *map, const char *key, Sign sign) {
  return reader->board->length_unit.factor * read_quantity(reader, map, key, sign, UNIT_LENGTH, 0);
}

static void read_huray(Reader *reader, const Node *node, Metal *metal) {
  if (!read_keys(reader, node, "huray", KEYS("radius", "ratio")))
    return;
  read_required(reader, node, "radius", "0.0005");
  read_required(reader, node, "ratio", "2");
  metal->nodule_radius = read_length_key(reader, node, "radius", POSITIVE);
  metal->nodule_ratio = read_number(reader, node, "ratio", NOT_NEGATIVE, 0);
}

static void read_platings(Reader *reader, const Node *list, Metal *metal) {
  int64_t count = read_length(reader, list, "plating");
  if (count > MOST_PLATINGS)
    error_at(reader->error, list->place, "a plating has at most %d layers", MOST_PLATINGS);
  for (int64_t k = 0; k < count && reader_ok(reader); k++) {
    const Node *node = list->items[k];
    if (!read_keys(reader, node, "a layer of plating",
                   KEYS("sigma", "thickness", "mu_r", "mu_corner")))
      return;
    read_required(reader, node, "sigma", "1.4e7");
    read_required(reader, node, "thickness", "0.004");
    Plating *plating = &metal->platings[metal->plating_count++];
    plating->sigma = read_quantity(reader, node, "sigma", POSITIVE, UNIT_CONDUCTIVITY, 1);
    plating->thickness = read_length_key(reader, node, "thickness", POSITIVE);
    plating->mu_r = read_number(reader, node, "mu_r", POSITIVE, 1);
    plating->mu_corner = reader->board->frequency_unit.factor *
                         read_quantity(reader, node, "mu_corner", POSITIVE, UNIT_FREQUENCY, 0);
    if (plating->mu_r < 1)
      error_at(reader->error, node->place, "a plating's mu_r must be 1 or more");
  }
}

static void read_conductivity(Reader *reader, const Node *node, Metal *metal) {
  read_not_both(reader, node, "sigma", "rs");
  read_not_both(reader, node, "sigma", "rrf");
  read_not_both(reader, node, "sheets", "current_ratio");
  metal->sigma = read_quantity(reader, node, "sigma", POSITIVE, UNIT_CONDUCTIVITY, 0);
  metal->roughness = read_length_key(reader, node, "roughness", NOT_NEGATIVE);
  read_not_both(reader, node, "roughness", "huray");
  read_huray(reader, node_get(node, "huray"), metal);
  read_platings(reader, node_get(node, "plating"), metal);
  double ratio = read_number(reader, node, "current_ratio", NOT_NEGATIVE, 0);
  metal->rdc = metal->thickness > 0 ? 1 / (metal->sigma * metal->thickness) : 0;
  metal->rrf = (1 + square(ratio)) / square(1 + ratio) * sqrt(PI * MU0 / metal->sigma);
}

static Metal read_metal(Reader *reader, const char *name, const Node *node) {
  Metal metal = {.name = name, .sheets = 1};
  if (!read_keys(reader, node, "a metal",
                 KEYS("sigma", "thickness", "roughness", "current_ratio", "rs", "rrf", "ls", "xs",
                      "sheets", "grow", "huray", "plating")))
    return metal;
  metal.thickness = read_length_key(reader, node, "thickness", POSITIVE);
  metal.sheets = read_whole(reader, node_get(node, "sheets"), "sheets", 1, LIMIT_SHEETS);
  metal.grows_down = read_choice(reader, node, "grow", KEYS("up", "down"), 0);
  metal.rdc = read_quantity(reader, node, "rs", NOT_NEGATIVE, UNIT_RESISTANCE, 0);
  metal.rrf = read_number(reader, node, "rrf", NOT_NEGATIVE, 0);
  metal.ls = read_quantity(reader, node, "ls", NOT_NEGATIVE, UNIT_INDUCTANCE, 0);
  metal.xs = read_quantity(reader, node, "xs", ANY_SIGN, UNIT_RESISTANCE, 0);
  if (node_get(node, "sigma"))
    read_conductivity(reader, node, &metal);
  else if (node_get(node, "roughness") || node_get(node, "current_ratio") ||
           (metal.thickness > 0 && metal.sheets == 1 && reader->board->format == 1))
    error_at(reader->error, node->place,
             "thickness, roughness and current_ratio describe a metal with sigma; add sigma");
  else if (node_get(node, "huray") || node_get(node, "plating"))
    error_at(reader->error, node->place,
             "huray and plating describe a metal with sigma; add sigma");
  if (node->count == 0)
    error_at(reader->error, node->place, "a metal needs sigma or rs; for no loss use pec");
  if (metal.sheets > 1)
    read_required(reader, node, "thickness", "0.035");
  else if (node_get(node, "grow") && (reader->board->format == 1 || metal.thickness == 0))
    error_at(reader->error, node->place, "grow describes thick metal; add sheets: 2");
  return metal;
}

static void read_metals(Reader *reader, const Node *map) {
  Board *board = reader->board;
  PUSH(reader->pool, Metal, board->metals, board->metal_count, (Metal){.name = "pec", .sheets = 1});
  if (map && map->kind != NODE_MAP && (map->count > 0 || *map->text))
    error_at(reader->error, map->place, "metals must be a mapping, such as copper: {sigma: 5.8e7}");
  for (int64_t k = 0; map && k < map->count && reader_ok(reader); k += 2) {
    const char *name = map->items[k]->text;
    if (strcasecmp(name, "pec") == 0 || strcasecmp(name, "open") == 0)
      error_at(reader->error, map->items[k]->place, "'%s' is built in; choose another name", name);
    PUSH(reader->pool, Metal, board->metals, board->metal_count,
         read_metal(reader, name, map->items[k + 1]));
  }
}

int64_t read_metal_name(Reader *reader, const Node *name) {
  const Board *board = reader->board;
  if (!name || strcasecmp(name->text, "pec") == 0)
    return METAL_PEC;
  const char *closest = NULL;
  for (int64_t k = 0; k < board->metal_count; k++)
    if (strcmp(board->metals[k].name, name->text) == 0)
      return k;
  for (int64_t k = 0; k < board->metal_count; k++)
    if (text_closest(name->text, KEYS(board->metals[k].name)))
      closest = board->metals[k].name;
  if (closest)
    error_at(reader->error, name->place, "unknown metal '%.40s'; did you mean '%s'?", name->text,
             closest);
  error_at(reader->error, name->place, "unknown metal '%.40s'; define it under 'metals'",
           name->text);
  return METAL_PEC;
}

static Lid read_lid(Reader *reader, const Node *name) {
  Lid lid = {.open = name && strcasecmp(name->text, "open") == 0};
  int64_t metal = lid.open ? METAL_PEC : read_metal_name(reader, name);
  if (reader_ok(reader))
    lid.metal = reader->board->metals[metal];
  lid.metal.sheets = 1;
  return lid;
}

static void check_physical_length(Reader *reader, Place place, const char *what, double metres) {
  if (metres < 1e-10 || metres > 1e4)
    error_at(reader->error, place, "%s is %g m, but must lie between 0.1 nm and 10 km", what,
             metres);
}

static void read_box(Reader *reader, const Node *box) {
  Board *board = reader->board;
  if (!read_keys(reader, box, "box", KEYS("size", "cells", "bottom", "top")))
    return;
  board->box_place = box->place;
  const Node *size = read_required(reader, box, "size", "[16, 16]");
  const Node *cells =
      board->format == 1 ? read_required(reader, box, "cells", "[64, 64]") : node_get(box, "cells");
  read_lengths(reader, size, "size: [x, y]", 2, board->size);
  if (cells && (cells->kind != NODE_LIST || cells->count != 2))
    error_at(reader->error, cells->place, "expected 2 numbers, cells: [along x, along y]");
  for (int axis = 0; axis < 2 && size && reader_ok(reader); axis++) {
    if (cells)
      board->cells[axis] = read_whole(reader, cells->items[axis], "cells", 2, LIMIT_CELLS_PER_AXIS);
    check_physical_length(reader, size->place, "the box's size", board->size[axis]);
    if (board->cells[0] * board->cells[1] > LIMIT_CELLS)
      error_at(reader->error, cells->place, "more cells than the limit of %d; use a coarser grid",
               LIMIT_CELLS);
  }
  board->lids[0] = read_lid(reader, node_get(box, "bottom"));
  board->lids[1] = read_lid(reader, node_get(box, "top"));
}

static Layer read_layer(Reader *reader, const Node *node) {
  Layer layer = {0};
  if (!read_keys(reader, node, "a layer",
                 KEYS("thickness", "eps_r", "tan_delta", "sigma", "mu_r", "mu_tan_delta", "eps_r_z",
                      "tan_delta_z", "sigma_z", "measured_at")))
    return layer;
  read_required(reader, node, "thickness", "0.8");
  read_required(reader, node, "eps_r", "4.4");
  layer.thickness = read_length_key(reader, node, "thickness", POSITIVE);
  check_physical_length(reader, node->place, "thickness", layer.thickness);
  layer.mu_r = read_number(reader, node, "mu_r", POSITIVE, 1);
  layer.mu_tan_delta = read_number(reader, node, "mu_tan_delta", NOT_NEGATIVE, 0);
  Dielectric *plane = &layer.in_plane, *vertical = &layer.vertical;
  plane->eps_r = read_number(reader, node, "eps_r", POSITIVE, 1);
  plane->tan_delta = read_number(reader, node, "tan_delta", NOT_NEGATIVE, 0);
  plane->sigma = read_quantity(reader, node, "sigma", NOT_NEGATIVE, UNIT_CONDUCTIVITY, 0);
  vertical->eps_r = read_number(reader, node, "eps_r_z", POSITIVE, plane->eps_r);
  vertical->tan_delta = read_number(reader, node, "tan_delta_z", NOT_NEGATIVE, plane->tan_delta);
  vertical->sigma =
      read_quantity(reader, node, "sigma_z", NOT_NEGATIVE, UNIT_CONDUCTIVITY, plane->sigma);
  if (fmin(plane->eps_r, vertical->eps_r) < 1)
    error_at(reader->error, node->place, "eps_r is relative to vacuum, and must be 1 or more");
  layer.measured_at = reader->board->frequency_unit.factor *
                      read_quantity(reader, node, "measured_at", POSITIVE, UNIT_FREQUENCY, 0);
  const double far_above_relaxations = 1e15;
  if (fmin(creal(layer_permittivity(&layer, plane, far_above_relaxations)),
           creal(layer_permittivity(&layer, vertical, far_above_relaxations))) <= 0)
    error_at(
        reader->error, node->place,
        "no causal dielectric has this much loss at measured_at; lower tan_delta or use sigma");
  return layer;
}

void read_stack(Reader *reader, const Node *root) {
  Board *board = reader->board;
  read_metals(reader, node_get(root, "metals"));
  read_box(reader, read_required(reader, root, "box", "{size: [16, 16], cells: [64, 64]}"));
  const Node *layers = read_required(reader, root, "layers", "[{thickness: 1, eps_r: 1}]");
  int64_t count = read_length(reader, layers, "layers");
  if (layers && (count == 0 || count > LIMIT_LAYERS))
    error_at(reader->error, layers->place, "a board needs from 1 to %d layers", LIMIT_LAYERS);
  for (int64_t k = 0; k < count && reader_ok(reader); k++)
    PUSH(reader->pool, Layer, board->layers, board->layer_count,
         read_layer(reader, layers->items[k]));
}
