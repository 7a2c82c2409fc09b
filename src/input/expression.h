// Arithmetic on numbers and named values.
#pragma once

#include "input/units.h"
#include "support/error.h"

typedef struct {
  const char *name;
  double value;
} Parameter;

typedef struct {
  const Parameter *items;
  int64_t count;
  // Sonnet's dialect: 2^3^2 is (2^3)^2, and names ignore letter case.
  bool sonnet;
} Scope;

typedef struct {
  const char **items;
  int64_t count;
} Names;

const Parameter *scope_find(const Scope *scope, const char *name);

// Gives a finite value or an error at `place` about `what`.
bool expression_evaluate(const char *text, const Scope *scope, Place place, const char *what,
                         double *value, Error *error);

// What the numbers in an expression may carry, and the units that lengths and frequencies become.
// All else becomes SI.
typedef struct {
  Dimension dimension;
  double metres, hertz;
} Units;

// The same as expression_evaluate, for numbers that may carry a unit.
bool expression_measure(const char *text, const Scope *scope, Units units, Place place,
                        const char *what, double *value, Error *error);

// Reads a whole text as one finite decimal number.
bool expression_number(const char *text, double *value);
bool expression_is_name(const char *text);
