// Keys of the board whose values may depend on its parameters.
#pragma once

#include "sonnet/project.h"

void son_put_formula(Project *project, Node *map, const char *key, const char *expression);
// Like son_put_formula, but adds nothing if the expression is the plain number `usual`.
void son_put_unusual(Project *project, Node *map, const char *key, const char *expression,
                     double usual);
// The expression times a factor.
const char *son_scaled(Project *project, const char *operand, double factor);
