#include "sonnet/nodes.h"

// Twelve digits hide the rounding of sums, and are more than any project stores.
const char *son_digits(Project *project, double value) {
  return pool_format(project->pool, "%.12g", value == 0 ? 0 : value);
}

Node *son_numbers(Project *project, Place place, int64_t count, const double *values) {
  Node *list = node_new(project->pool, NODE_LIST, place);
  for (int64_t k = 0; k < count; k++)
    node_append(project->pool, list,
                node_scalar(project->pool, place, son_digits(project, values[k])));
  return list;
}

Node *son_map(Project *project, Place place) {
  return node_new(project->pool, NODE_MAP, place);
}

void son_put(Project *project, Node *map, const char *key, Node *value) {
  if (value && (value->kind == NODE_SCALAR || value->count > 0))
    node_put(project->pool, map, key, value);
}

void son_put_text(Project *project, Node *map, const char *key, const char *text) {
  if (map)
    son_put(project, map, key, node_scalar(project->pool, map->place, text));
}

void son_put_number(Project *project, Node *map, const char *key, double value) {
  son_put_text(project, map, key, son_digits(project, value));
}
