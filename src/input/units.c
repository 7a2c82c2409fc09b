#include "input/units.h"

#include "support/numbers.h"

#include <ctype.h>
#include <stdbool.h>
#include <string.h>
#include <strings.h>

typedef struct {
  const char *name;
  Dimension dimension;
  double factor;
} UnitName;

// In another letter case these mean something else: M and m, or the bare prefix f.
static const UnitName EXACT[] = {{"m", UNIT_LENGTH, 1},
                                 {"F", UNIT_CAPACITANCE, 1},
                                 {"H", UNIT_INDUCTANCE, 1},
                                 {"mF", UNIT_CAPACITANCE, 1e-3},
                                 {"mH", UNIT_INDUCTANCE, 1e-3},
                                 {"mohm", UNIT_RESISTANCE, 1e-3},
                                 {"mOhm", UNIT_RESISTANCE, 1e-3},
                                 {"Mohm", UNIT_RESISTANCE, 1e6},
                                 {"MOhm", UNIT_RESISTANCE, 1e6},
                                 {"MS/m", UNIT_CONDUCTIVITY, 1e6},
                                 {"mS/m", UNIT_CONDUCTIVITY, 1e-3}};
static const UnitName ANY_CASE[] = {
    {"cm", UNIT_LENGTH, 1e-2},       {"mm", UNIT_LENGTH, 1e-3},
    {"um", UNIT_LENGTH, 1e-6},       {"nm", UNIT_LENGTH, 1e-9},
    {"mil", UNIT_LENGTH, 25.4e-6},   {"mils", UNIT_LENGTH, 25.4e-6},
    {"in", UNIT_LENGTH, 25.4e-3},    {"ft", UNIT_LENGTH, 0.3048},
    {"Hz", UNIT_FREQUENCY, 1},       {"kHz", UNIT_FREQUENCY, 1e3},
    {"MHz", UNIT_FREQUENCY, 1e6},    {"GHz", UNIT_FREQUENCY, 1e9},
    {"THz", UNIT_FREQUENCY, 1e12},   {"ohm", UNIT_RESISTANCE, 1},
    {"ohms", UNIT_RESISTANCE, 1},    {"kohm", UNIT_RESISTANCE, 1e3},
    {"uH", UNIT_INDUCTANCE, 1e-6},   {"nH", UNIT_INDUCTANCE, 1e-9},
    {"pH", UNIT_INDUCTANCE, 1e-12},  {"uF", UNIT_CAPACITANCE, 1e-6},
    {"nF", UNIT_CAPACITANCE, 1e-9},  {"pF", UNIT_CAPACITANCE, 1e-12},
    {"fF", UNIT_CAPACITANCE, 1e-15}, {"S/m", UNIT_CONDUCTIVITY, 1}};
// Unicode has two each of mu and omega.
static const char *const SIGNS[][2] = {
    {"\xc2\xb5", "u"}, {"\xce\xbc", "u"}, {"\xce\xa9", "ohm"}, {"\xe2\x84\xa6", "ohm"}};

enum { LONGEST_UNIT = 8 };

size_t units_word(const char *text) {
  size_t length = 0;
  while (isalpha((unsigned char)text[length]) || (unsigned char)text[length] > 127)
    length++;
  bool per_metre = length > 0 && strncasecmp(text + length - 1, "S/m", 3) == 0 && length <= 2;
  return length + (per_metre ? 2 : 0);
}

Dimension units_find(const char *text, double *factor) {
  size_t length = units_word(text);
  if (length > LONGEST_UNIT)
    return UNIT_NONE;
  char word[2 * LONGEST_UNIT] = "", *end = word;
  for (const char *at = text; at < text + length;) {
    int64_t k = 0;
    while (k < COUNT_OF(SIGNS) && strncmp(at, SIGNS[k][0], strlen(SIGNS[k][0])) != 0)
      k++;
    if (k < COUNT_OF(SIGNS)) {
      end = stpcpy(end, SIGNS[k][1]);
      at += strlen(SIGNS[k][0]);
    } else {
      *end++ = *at++;
    }
  }
  for (int64_t k = 0; k < COUNT_OF(EXACT) + COUNT_OF(ANY_CASE); k++) {
    bool exact = k < COUNT_OF(EXACT);
    const UnitName *unit = exact ? &EXACT[k] : &ANY_CASE[k - COUNT_OF(EXACT)];
    if ((exact ? strcmp : strcasecmp)(word, unit->name) == 0) {
      *factor = unit->factor;
      return unit->dimension;
    }
  }
  return UNIT_NONE;
}

const char *units_advice(Dimension dimension) {
  static const char *const advice[] = {
      [UNIT_NONE] = "write it without a unit",
      [UNIT_LENGTH] = "write a length in the board's unit, or as in 35um, 1.6mm or 10mil",
      [UNIT_FREQUENCY] = "write a frequency in the board's unit, or as in 100MHz or 2.4GHz",
      [UNIT_RESISTANCE] = "write a resistance in ohm, or as in 50ohm or 4.7kohm",
      [UNIT_INDUCTANCE] = "write an inductance in henry, as in 2.2e-9, or as in 2.2nH",
      [UNIT_CAPACITANCE] = "write a capacitance in farad, as in 1e-12, or as in 1pF",
      [UNIT_CONDUCTIVITY] = "write a conductivity in S/m, as in 5.8e7, or as in 58MS/m",
      [UNIT_ANY] = "write one kind of unit, as in 35um, 2GHz, 50ohm, 2nH or 1pF"};
  return advice[dimension];
}
