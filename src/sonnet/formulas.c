#include "sonnet/formulas.h"
#include "sonnet/nodes.h"
#include "sonnet/variables.h"

void son_put_formula(Project *project, Node *map, const char *key, const char *expression) {
  if (map)
    son_put(project, map, key, son_formula(project, map->place, key, expression));
}

void son_put_unusual(Project *project, Node *map, const char *key, const char *expression,
                     double usual) {
  double value;
  if (!expression_number(expression, &value) || value != usual)
    son_put_formula(project, map, key, expression);
}

const char *son_scaled(Project *project, const char *operand, double factor) {
  double value;
  if (expression_number(operand, &value))
    return text_of_number(project->scratch, value * factor);
  return factor == 1 ? operand : pool_format(project->scratch, "%.12g*%s", factor, operand);
}
