// Warns of values that are possible, but more likely written in the wrong unit.
#include "board/reader.h"

// A value that carries its unit is meant.
static void doubt(Reader *reader, const Node *map, const char *key, const char *unit,
                  const char *reason, Dimension dimension) {
  const Node *node = node_get(map, key);
  Scope scope = {reader->board->parameters, reader->board->parameter_count, false};
  double value;
  if (node && expression_evaluate(node->text, &scope, node->place, key, &value, &(Error){0}))
    notes_add(reader->notes, node->place, "%s is %g %s, %s; %s", key, value, unit, reason,
              units_advice(dimension));
}

static void doubt_metal(Reader *reader, const Node *node, int64_t index, double height) {
  // The roughest foil has about 10 um, and graphite conducts 1e4 S/m.
  const double roughest = 1e-4, least_sigma = 100, most_sheet_inductance = 1e-6;
  const Board *board = reader->board;
  const Metal *metal = &board->metals[index];
  bool drawn = false;
  for (int64_t k = 0; k < board->trace_count; k++)
    drawn |= board->traces[k].metal == index;
  if (drawn && metal->thickness > height)
    doubt(reader, node, "thickness", board->length_unit.name, "more than the box is high",
          UNIT_LENGTH);
  if (metal->roughness > roughest)
    doubt(reader, node, "roughness", board->length_unit.name, "rougher than any foil", UNIT_LENGTH);
  if (metal->sigma > 0 && metal->sigma < least_sigma)
    doubt(reader, node, "sigma", "S/m", "far less than any metal has", UNIT_CONDUCTIVITY);
  if (metal->ls > most_sheet_inductance)
    doubt(reader, node, "ls", "H", "far more than any film has", UNIT_INDUCTANCE);
}

void warn_of_odd_values(Reader *reader, const Node *root) {
  // Henry and farad. Values meant as nH, pF or uF lie above this, and nearly all parts below.
  const double largest_part = 5e-3;
  const Board *board = reader->board;
  double height = 0;
  for (int64_t k = 0; k < board->layer_count; k++) {
    height += board->layers[k].thickness;
    if (board->layers[k].in_plane.tan_delta > 1)
      notes_add(reader->notes, node_get(root, "layers")->items[k]->place,
                "tan_delta is %g, far more than any substrate has; write 2 %% as 0.02",
                board->layers[k].in_plane.tan_delta);
  }
  const Node *metals = node_get(root, "metals");
  for (int64_t k = 0; metals && 2 * k < metals->count; k++)
    doubt_metal(reader, metals->items[2 * k + 1], METAL_PEC + 1 + k, height);
  for (int64_t k = 0; k < board->via_count; k++)
    if (board->vias[k].wall > fmin(board->size[0], board->size[1]) / 2)
      doubt(reader, node_get(root, "vias")->items[k], "wall", board->length_unit.name,
            "more than the box has room for", UNIT_LENGTH);
  for (int64_t k = 0; k < board->component_count; k++) {
    const Node *node = node_get(root, "components")->items[k];
    if (board->components[k].inductance > largest_part)
      doubt(reader, node, "l", "H", "which is huge", UNIT_INDUCTANCE);
    if (board->components[k].capacitance > largest_part)
      doubt(reader, node, "c", "F", "which is huge", UNIT_CAPACITANCE);
  }
}
