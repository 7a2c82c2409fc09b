#include "sonnet/variables.h"
#include "sonnet/lines.h"
#include "sonnet/nodes.h"
#include "support/limits.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { LONGEST_EXPRESSION = 4096 };

typedef struct {
  Place place;
  const char *name, *text;
  enum { UNREAD, READING, READ, FAULTY } state;
  bool fixed;
  double value;
} Variable;

struct Variables {
  Variable *items;  // sorted by name
  Variable **order; // as they were read, so that each comes after those that it needs
  Node **formulas;
  int64_t count, read_count, formula_count, frequency_count;
  Variable frequency;
};

// Finds the next name from *at on that is no function, and moves *at past it.
static const char *next_name(const char **at, size_t *length) {
  for (const char *c = *at; *c;) {
    char *end = NULL;
    if (isdigit((unsigned char)*c))
      (void)strtod(c, &end);
    const char *start = c;
    while (!end && (isalnum((unsigned char)*c) || *c == '_'))
      c++;
    if (c > start && c[strspn(c, " \t")] != '(') {
      *at = c;
      *length = (size_t)(c - start);
      return start;
    }
    c = end ? end : c + (c == start);
  }
  return NULL;
}

static Variable *find(Variables *variables, const char *name, size_t length) {
  for (int64_t low = 0, high = variables->count; low < high;) {
    int64_t middle = (low + high) / 2;
    Variable *variable = &variables->items[middle];
    int order = strncasecmp(variable->name, name, length);
    if (order == 0 && !variable->name[length])
      return variable;
    *(order < 0 ? &low : &high) = middle + (order < 0);
  }
  return length == 4 && strncasecmp(name, "FREQ", 4) == 0 ? &variables->frequency : NULL;
}

static double evaluate(Project *project, Place place, const char *what, const char *text, int depth,
                       Error *error);

static void read_variable(Project *project, Variable *variable, int depth, Error *error) {
  Variables *variables = project->variables;
  if (variable->state == READING || depth > LIMIT_EXPRESSION_DEPTH)
    error_at(error, variable->place, "'%.40s' depends on itself, or on more than %d others in turn",
             variable->name, LIMIT_EXPRESSION_DEPTH);
  if (variable->state == FAULTY)
    error_at(error, variable->place, "'%.40s' has no value", variable->name);
  if (variable->state == READ || !error_free(error))
    return;
  variable->state = READING;
  variable->value =
      evaluate(project, variable->place, variable->name, variable->text, depth + 1, error);
  variable->state = error_free(error) ? READ : FAULTY;
  if (variable->state == READ)
    PUSH(project->scratch, Variable *, variables->order, variables->read_count, variable);
}

static void use_frequency(Project *project, Place place, const char *what, Error *error) {
  if (project->variables->frequency_count != 1)
    error_at(error, place,
             "%.40s depends on FREQ, which is supported only in a project with one frequency; "
             "replace it with a constant",
             what);
  else if (error == project->error)
    son_warn(project, place, "%.40s depends on FREQ, and is held at its value at %g Hz", what,
             project->variables->frequency.value);
}

static double evaluate(Project *project, Place place, const char *what, const char *text, int depth,
                       Error *error) {
  double value = 1;
  if (expression_number(text, &value))
    return value;
  if (strlen(text) > LONGEST_EXPRESSION)
    error_at(error, place, "%.40s is longer than the limit of %d characters", what,
             LONGEST_EXPRESSION);
  Parameter *used = NULL;
  int64_t count = 0;
  size_t length;
  for (const char *at = text, *name; error_free(error) && (name = next_name(&at, &length));) {
    Variable *variable = find(project->variables, name, length);
    if (!variable)
      continue;
    if (variable == &project->variables->frequency)
      use_frequency(project, place, what, error);
    read_variable(project, variable, depth, error);
    PUSH(project->scratch, Parameter, used, count, (Parameter){variable->name, variable->value});
  }
  if (error_free(error))
    expression_evaluate(text, &(Scope){used, count, true}, place, what, &value, error);
  pool_release(project->scratch, used);
  return error_free(error) ? value : 1;
}

double son_peek(Project *project, Place place, const char *what, const char *expression) {
  return son_ok(project) ? evaluate(project, place, what, expression, 0, project->error) : 1;
}

static void fix_variables(Project *project, const char *text) {
  size_t length;
  for (const char *name; son_ok(project) && (name = next_name(&text, &length));) {
    Variable *variable = find(project->variables, name, length);
    if (variable && !variable->fixed) {
      variable->fixed = true;
      fix_variables(project, variable->text);
    }
  }
}

static const char *required_word(Project *project, const Line *line, int64_t index,
                                 const char *what) {
  if (index >= line->count)
    error_at(project->error, line->place, "%s is missing from this line", what);
  return son_word(line, index);
}

double son_number(Project *project, const Line *line, int64_t index, const char *what) {
  const char *word = required_word(project, line, index, what);
  double value = son_peek(project, line->place, what, word);
  fix_variables(project, word);
  if (fabs(value) > 1e30)
    error_at(project->error, line->place, "%s is %g, which is not physical", what, value);
  return son_ok(project) ? value : 1;
}

int64_t son_whole(Project *project, const Line *line, int64_t index, const char *what, int64_t low,
                  int64_t high) {
  double value = son_number(project, line, index, what), whole = round(value);
  if (fabs(value - whole) > 1e-9 || whole < (double)low || whole > (double)high)
    error_at(project->error, line->place,
             "%s is %.12g, but must be a whole number from %" PRId64 " to %" PRId64, what, value,
             low, high);
  return son_ok(project) ? (int64_t)whole : low;
}

const char *son_operand(Project *project, const Line *line, int64_t index, const char *what) {
  const char *word = required_word(project, line, index, what);
  double value;
  son_peek(project, line->place, what, word);
  return expression_is_name(word) || expression_number(word, &value)
             ? word
             : pool_format(project->scratch, "(%s)", word);
}

bool son_is_infinite(const Project *project, const char *word) {
  const Variable *variable = find(project->variables, word, strlen(word));
  return strcasecmp(variable ? variable->text : word, "INF") == 0;
}

// Sonnet groups a^b^c from the left, and a board from the right.
static bool has_two_powers(const char *text) {
  return strchr(text, '^') != strrchr(text, '^');
}

Node *son_formula(Project *project, Place place, const char *what, const char *expression) {
  son_peek(project, place, what, expression);
  if (has_two_powers(expression))
    fix_variables(project, expression);
  Node *node = node_scalar(project->pool, place, expression);
  if (node)
    PUSH(project->scratch, Node *, project->variables->formulas, project->variables->formula_count,
         node);
  return node;
}

// The expression in the board's dialect: a number, unless it holds a parameter.
static const char *final_text(Project *project, Place place, const char *expression) {
  Text text = {.pool = project->scratch};
  bool symbolic = false;
  const char *copied = expression;
  size_t length;
  for (const char *at = expression, *name; (name = next_name(&at, &length));) {
    const Variable *variable = find(project->variables, name, length);
    if (!variable)
      continue;
    text_append(&text, copied, name - copied);
    text_format(&text, variable->fixed && variable->value < 0 ? "(%s)" : "%s",
                variable->fixed ? son_digits(project, variable->value) : variable->name);
    symbolic |= !variable->fixed;
    copied = at;
  }
  return symbolic ? pool_format(project->pool, "%s%s", text_string(&text), copied)
                  : son_digits(project, son_peek(project, place, "a value", expression));
}

Node *son_finish_variables(Project *project, Place place) {
  Variables *variables = project->variables;
  // Variables that nothing uses may hold what cannot be read here.
  for (int64_t k = 0; k < variables->count && son_ok(project); k++) {
    Variable *variable = &variables->items[k];
    read_variable(project, variable, 0, &(Error){0});
    if (variable->state == READ && has_two_powers(variable->text))
      fix_variables(project, variable->text);
  }
  for (int64_t k = 0; k < variables->formula_count && son_ok(project); k++) {
    Node *formula = variables->formulas[k];
    formula->text = final_text(project, formula->place, formula->text);
  }
  Node *parameters = son_map(project, place);
  bool all_fixed = true;
  for (int64_t k = 0; k < variables->read_count && son_ok(project); k++) {
    const Variable *variable = variables->order[k];
    bool plain = variable->fixed || has_two_powers(variable->text);
    Node *value = node_scalar(project->pool, variable->place,
                              plain ? son_digits(project, variable->value)
                                    : final_text(project, variable->place, variable->text));
    if (value && expression_is_name(variable->name)) {
      // In a converted board, a fixed variable would look as if it still changed something.
      value->unwritten = variable->fixed;
      all_fixed &= variable->fixed;
      son_put(project, parameters, pool_format(project->pool, "%s", variable->name), value);
    }
  }
  if (parameters)
    parameters->unwritten = all_fixed;
  return parameters;
}

static int compare_names(const void *a, const void *b) {
  return strcasecmp(((const Variable *)a)->name, ((const Variable *)b)->name);
}

static void override(Project *project, Place place, const Parameter *given) {
  Variables *variables = project->variables;
  Variable *variable = find(variables, given->name, strlen(given->name));
  if (variable && variable != &variables->frequency) {
    variable->name = given->name;
    variable->text = text_of_number(project->scratch, given->value);
    return;
  }
  Text names = {.pool = project->scratch};
  for (int64_t k = 0; k < variables->count; k++)
    text_format(&names, k > 0 ? ", %.40s" : "; it has %.40s", variables->items[k].name);
  error_at(project->error, place, "the project has no variable '%.40s'%s", given->name,
           text_string(&names));
}

void son_read_variables(Project *project, Place place, Lines geo, const Scope *overrides) {
  Variables *variables = project->variables = NEW(project->scratch, Variables, 1);
  for (const Line *line; son_ok(project) && (line = son_line(geo, "VALVAR")); geo.at = line + 1) {
    if (variables->count == LIMIT_NAMES)
      error_at(project->error, line->place, "more variables than the limit of %d", LIMIT_NAMES);
    Variable variable = {.place = line->place, .name = son_word(line, 1)};
    variable.text = required_word(project, line, 3, "the variable's value");
    PUSH(project->scratch, Variable, variables->items, variables->count, variable);
  }
  if (!son_ok(project))
    return;
  variables->frequency = (Variable){place, "FREQ", "", READ, true, 0};
  if (variables->count > 1)
    qsort(variables->items, (size_t)variables->count, sizeof(Variable), compare_names);
  for (int64_t k = 1; k < variables->count; k++)
    if (compare_names(&variables->items[k - 1], &variables->items[k]) == 0)
      error_at(project->error, variables->items[k].place,
               "the variable '%.40s' is defined twice; keep one", variables->items[k].name);
  for (int64_t k = 0; k < overrides->count; k++)
    override(project, place, &overrides->items[k]);
}

void son_set_frequency(Project *project, double hertz, int64_t count) {
  project->variables->frequency.value = hertz;
  project->variables->frequency_count = count;
}
