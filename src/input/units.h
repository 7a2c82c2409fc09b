// Units that a number may carry, as in 35um or 1.5 pF.
#pragma once

#include <stddef.h>

typedef enum {
  UNIT_NONE, // takes no unit
  UNIT_LENGTH,
  UNIT_FREQUENCY,
  UNIT_RESISTANCE,
  UNIT_INDUCTANCE,
  UNIT_CAPACITANCE,
  UNIT_CONDUCTIVITY,
  UNIT_ANY,
} Dimension;

// The length of the word at `text` that could be a unit.
size_t units_word(const char *text);
// The dimension of that word and its factor to SI; UNIT_NONE if it is no unit.
Dimension units_find(const char *text, double *factor);
// Tells how to write a value of this dimension.
const char *units_advice(Dimension dimension);
