// Shorthands for building the board's tree. A value takes the place of the map that holds it.
#pragma once

#include "sonnet/project.h"

const char *son_digits(Project *project, double value);
Node *son_numbers(Project *project, Place place, int64_t count, const double *values);
Node *son_map(Project *project, Place place);
// Adds nothing for an empty list or map.
void son_put(Project *project, Node *map, const char *key, Node *value);
// `text` must last as long as the tree.
void son_put_text(Project *project, Node *map, const char *key, const char *text);
void son_put_number(Project *project, Node *map, const char *key, double value);
