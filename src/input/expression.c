#include "input/expression.h"

#include "support/limits.h"
#include "support/numbers.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { LONGEST_NAME = 128 };

typedef struct {
  const char *at;
  const Scope *scope;
  Units units;
  int depth;
  Error problem;
} Parser;

static const struct {
  const char *name;
  double (*unary)(double);
  double (*binary)(double, double);
} FUNCTIONS[] = {
    {"sqrt", sqrt, NULL},   {"exp", exp, NULL},     {"ln", log, NULL},    {"log10", log10, NULL},
    {"sin", sin, NULL},     {"cos", cos, NULL},     {"tan", tan, NULL},   {"asin", asin, NULL},
    {"acos", acos, NULL},   {"atan", atan, NULL},   {"abs", fabs, NULL},  {"round", round, NULL},
    {"floor", floor, NULL}, {"ceil", ceil, NULL},   {"min", NULL, fmin},  {"max", NULL, fmax},
    {"hypot", NULL, hypot}, {"atan2", NULL, atan2}, {"sinh", sinh, NULL}, {"cosh", cosh, NULL},
    {"tanh", tanh, NULL},   {"int", trunc, NULL},   {"fmod", NULL, fmod}};

const Parameter *scope_find(const Scope *scope, const char *name) {
  for (int64_t k = 0; k < scope->count; k++)
    if ((scope->sonnet ? strcasecmp : strcmp)(scope->items[k].name, name) == 0)
      return &scope->items[k];
  return NULL;
}

static size_t name_length(const char *text) {
  size_t length = 0;
  if (!isdigit((unsigned char)*text))
    while (isalnum((unsigned char)text[length]) || text[length] == '_')
      length++;
  return length;
}

bool expression_is_name(const char *text) {
  return *text && name_length(text) == strlen(text) && strlen(text) < LONGEST_NAME;
}

// strtod alone would also take "0x10", "inf" and "nan".
static const char *scan_number(const char *text, double *value) {
  char *end;
  *value = strtod(text, &end);
  return strspn(text, "0123456789.eE+-") >= (size_t)(end - text) ? end : text;
}

bool expression_number(const char *text, double *value) {
  text += strspn(text, " \t");
  const char *end = scan_number(text, value);
  return end > text && !end[strspn(end, " \t")] && isfinite(*value);
}

static bool accept(Parser *parser, char symbol) {
  parser->at += strspn(parser->at, " \t\n");
  bool found = *parser->at == symbol && error_free(&parser->problem);
  parser->at += found && symbol;
  return found;
}

static void expect(Parser *parser, char symbol) {
  if (!accept(parser, symbol))
    error_set(&parser->problem, STATUS_BAD_INPUT, "a '%c' is missing", symbol);
}

static double sum(Parser *parser);
static double signed_power(Parser *parser);

static double call(Parser *parser, const char *name) {
  for (int64_t k = 0; k < COUNT_OF(FUNCTIONS); k++) {
    if (strcasecmp(FUNCTIONS[k].name, name) != 0)
      continue;
    double value = sum(parser);
    if (FUNCTIONS[k].binary) {
      expect(parser, ',');
      double second = sum(parser);
      value = isnan(value + second) ? NAN : FUNCTIONS[k].binary(value, second);
    } else {
      value = FUNCTIONS[k].unary(value);
    }
    expect(parser, ')');
    return value;
  }
  error_set(&parser->problem, STATUS_BAD_INPUT, "there is no function '%s'", name);
  return 0;
}

// The factor of the unit that follows a number, if any does.
static double unit_factor(Parser *parser) {
  const char *word = parser->at + strspn(parser->at, " ");
  int length = (int)min64((int64_t)units_word(word), 20);
  if (length == 0)
    return 1;
  Units *units = &parser->units;
  double factor = 1;
  Dimension found = units_find(word, &factor);
  if (units->dimension == UNIT_ANY && found != UNIT_NONE)
    units->dimension = found;
  if (found == UNIT_NONE || found != units->dimension)
    error_set(&parser->problem, STATUS_BAD_INPUT, "'%.*s' is %s; %s", length, word,
              found == UNIT_NONE ? "left over" : "not the unit here",
              units_advice(units->dimension));
  parser->at = word + length;
  return factor / (found == UNIT_LENGTH      ? units->metres
                   : found == UNIT_FREQUENCY ? units->hertz
                                             : 1);
}

static double operand(Parser *parser) {
  double value = 0;
  if (accept(parser, '(')) {
    value = sum(parser);
    expect(parser, ')');
    return value;
  }
  size_t length = name_length(parser->at);
  if (length == 0) {
    const char *end = scan_number(parser->at, &value);
    if (end == parser->at)
      error_set(&parser->problem, STATUS_BAD_INPUT, "a finite number is expected");
    parser->at = end;
    return value * unit_factor(parser);
  }
  char name[LONGEST_NAME];
  snprintf(name, sizeof name, "%.*s", (int)min64((int64_t)length, LONGEST_NAME), parser->at);
  parser->at += length;
  if (accept(parser, '('))
    return call(parser, name);
  const Parameter *parameter = scope_find(parser->scope, name);
  if (!parameter && strcasecmp(name, "pi") != 0)
    error_set(&parser->problem, STATUS_BAD_INPUT,
              "'%s' is neither a finite number nor a parameter defined before", name);
  return parameter ? parameter->value : PI;
}

static double signed_power(Parser *parser) {
  if (++parser->depth > LIMIT_EXPRESSION_DEPTH)
    error_set(&parser->problem, STATUS_BAD_INPUT, "it is nested deeper than the limit of %d",
              LIMIT_EXPRESSION_DEPTH);
  double value;
  if (accept(parser, '-')) {
    value = -signed_power(parser);
  } else if (accept(parser, '+')) {
    value = signed_power(parser);
  } else {
    value = operand(parser);
    while (accept(parser, '^'))
      value = pow(value, !parser->scope->sonnet ? signed_power(parser)
                         : accept(parser, '-')  ? -operand(parser)
                                                : operand(parser));
  }
  parser->depth--;
  return value;
}

static double product(Parser *parser) {
  double value = signed_power(parser);
  for (;;) {
    if (accept(parser, '*'))
      value *= signed_power(parser);
    else if (accept(parser, '/'))
      value /= signed_power(parser);
    else
      return value;
  }
}

static double sum(Parser *parser) {
  double value = product(parser);
  for (;;) {
    if (accept(parser, '+'))
      value += product(parser);
    else if (accept(parser, '-'))
      value -= product(parser);
    else
      return value;
  }
}

bool expression_measure(const char *text, const Scope *scope, Units units, Place place,
                        const char *what, double *value, Error *error) {
  if (expression_number(text, value))
    return true;
  Parser parser = {.at = text, .scope = scope, .units = units};
  *value = sum(&parser);
  if (accept(&parser, ','))
    error_set(&parser.problem, STATUS_BAD_INPUT, "it has a decimal comma; write a point");
  else if (!accept(&parser, '\0'))
    error_set(&parser.problem, STATUS_BAD_INPUT, "'%.20s' is left over", parser.at);
  if (!isfinite(*value))
    error_set(&parser.problem, STATUS_BAD_INPUT, "its value is not finite");
  return error_free(&parser.problem) ||
         FAIL_AT(error, place, "cannot read %s from '%.60s': %s", what, text, parser.problem.text);
}

bool expression_evaluate(const char *text, const Scope *scope, Place place, const char *what,
                         double *value, Error *error) {
  return expression_measure(text, scope, (Units){UNIT_NONE, 1, 1}, place, what, value, error);
}
