#include "options/quantities.h"

#include "support/numbers.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

// Takes the number off the front of *text. NaN if there is none, or if it has a sign.
static double take_number(const char **text) {
  if (!isdigit((unsigned char)**text) && **text != '.')
    return NAN;
  char *end;
  double value = strtod(*text, &end);
  *text = end + strspn(end, " ");
  return value;
}

static double read_clock(const char *text) {
  double days = 0, value = take_number(&text);
  bool has_days = *text == '-';
  if (has_days) {
    text++;
    days = value;
    value = take_number(&text);
  }
  int colons = 0;
  for (; *text == ':'; colons++) {
    text++;
    value = 60 * value + take_number(&text);
  }
  return *text || colons > 2 || (has_days && colons < 2) ? NAN : 86400 * days + value;
}

static double read_duration(const char *text) {
  static const struct {
    const char *name;
    double seconds;
  } units[] = {{"", 1}, {"s", 1}, {"m", 60}, {"min", 60}, {"h", 3600}, {"d", 86400}};
  double value = take_number(&text);
  for (int64_t k = 0; k < COUNT_OF(units); k++)
    if (strcasecmp(text, units[k].name) == 0)
      return value * units[k].seconds;
  return NAN;
}

bool quantity_seconds(const char *flag, const char *text, double *seconds, Error *error) {
  double value = strchr(text, ':') ? read_clock(text) : read_duration(text);
  if (!isfinite(value) || value <= 0)
    return FAIL(error, STATUS_BAD_INPUT,
                "%s: '%.40s' is not a time above 0; write 90s, 20m, 2h or 1:30:00", flag, text);
  *seconds = value;
  return true;
}

bool quantity_bytes(const char *flag, const char *text, double *bytes, Error *error) {
  static const char prefixes[] = "KMGT";
  const char *unit = text;
  double value = take_number(&unit);
  const char *prefix = *unit ? strchr(prefixes, toupper((unsigned char)*unit)) : NULL;
  if (!prefix || !(value > 0 && value < 1e18) ||
      (unit[1] && strcasecmp(unit + 1, "B") != 0 && strcasecmp(unit + 1, "iB") != 0))
    return FAIL(error, STATUS_BAD_INPUT, "%s: '%.40s' is not a size with a unit; write 500M or 4G",
                flag, text);
  *bytes = ldexp(value, 10 * (int)(prefix - prefixes + 1));
  return true;
}
