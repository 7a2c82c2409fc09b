#include "input/values.h"

#include "input/expression.h"
#include "input/files.h"
#include "support/limits.h"
#include "support/numbers.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

Values values_spaced(Pool *pool, double first, double last, int64_t count, bool logarithmic) {
  double *items = NEW(pool, double, count);
  for (int64_t k = 0; items && k < count; k++) {
    double steps = (double)max64(1, count - 1);
    items[k] = k == count - 1 && k > 0 ? last
               : logarithmic           ? first * pow(last / first, (double)k / steps)
                                       : first + (last - first) * (double)k / steps;
  }
  return (Values){items, items ? count : 0};
}

int64_t values_sort_unique(Values *values) {
  if (values->count == 0)
    return 0;
  qsort(values->items, (size_t)values->count, sizeof(double), compare_doubles);
  int64_t before = values->count;
  values->count = 1;
  for (int64_t k = 1; k < before; k++)
    if (values->items[k] - values->items[values->count - 1] > 1e-13 * fabs(values->items[k]))
      values->items[values->count++] = values->items[k];
  return before - values->count;
}

// Cuts the next field off *rest, without blanks or quotes round it. *rest ends as NULL.
static char *next_field(char **rest, char separator) {
  char *field = *rest + strspn(*rest, " ");
  char *quote = *field == '"' ? strchr(field + 1, '"') : NULL;
  char *next = strchr(quote ? quote : field, separator);
  *rest = next ? next + 1 : NULL;
  char *end = next ? next : field + strlen(field);
  while (end > field && (end[-1] == ' ' || end[-1] == '\t'))
    end--;
  if (quote && end == quote + 1)
    field++, end--;
  *end = '\0';
  return field;
}

bool values_parse(Pool *pool, const char *option, const char *text, Values *values, Error *error) {
  char separator = strchr(text, ':') ? ':' : ',';
  Values read = {0};
  for (char *rest = pool_format(pool, "%s", text); rest && pool_check(pool, error);) {
    const char *field = next_field(&rest, separator);
    double value;
    if (!expression_number(field, &value))
      return FAIL(error, STATUS_BAD_INPUT,
                  "%s: '%.40s' is not a number; write 1,2.4,5 or start:stop:count", option, field);
    PUSH(pool, double, read.items, read.count, value);
  }
  if (!pool_check(pool, error))
    return false;
  if (separator == ':') {
    double count = read.count == 3 ? read.items[2] : 0;
    if (count != floor(count) || count < 1 || count > LIMIT_POINTS)
      return FAIL(error, STATUS_BAD_INPUT,
                  "%s: write a range as start:stop:count, with a whole count from 1 to %d", option,
                  LIMIT_POINTS);
    if ((count == 1) != (read.items[0] == read.items[1]) || read.items[1] < read.items[0])
      return FAIL(error, STATUS_BAD_INPUT,
                  "%s: a range needs stop above start and a count of at least 2", option);
    read = values_spaced(pool, read.items[0], read.items[1], (int64_t)count, false);
  }
  *values = read;
  return pool_check(pool, error);
}

static bool read_names(Pool *pool, Place place, char *line, char separator, Table *table,
                       Error *error) {
  while (line) {
    const char *name = next_field(&line, separator);
    if (!*name && line && !line[strspn(line, ",;\t ")])
      line = NULL;
    if (!*name && !line)
      break;
    if (!expression_is_name(name) || table->columns == LIMIT_NAMES)
      return FAIL_AT(error, place, "'%.40s' is no parameter name; the first row names the columns",
                     name);
    PUSH(pool, const char *, table->names, table->columns, name);
  }
  return true;
}

static bool read_row(Pool *pool, Place place, char *line, char separator, Table *table,
                     Error *error) {
  int64_t count = table->rows * table->columns;
  for (int64_t column = 0; column < table->columns; column++) {
    if (!line)
      return FAIL_AT(error, place, "the row has no value for '%s'", table->names[column]);
    char *field = next_field(&line, separator), *comma = strchr(field, ',');
    if (comma && separator != ',')
      *comma = '.';
    double value;
    if (!expression_number(field, &value))
      return FAIL_AT(error, place, "'%.40s' is not a number for '%s'%s", field,
                     table->names[column], comma ? "; write decimals with a point" : "");
    PUSH(pool, double, table->cells, count, value);
  }
  if (line && line[strspn(line, ",;\t ")])
    return FAIL_AT(error, place,
                   "the row has more than %" PRId64 " values; is there a decimal comma?",
                   table->columns);
  if (table->rows == LIMIT_VARIANTS)
    return FAIL_AT(error, place, "more rows than the limit of %d", LIMIT_VARIANTS);
  PUSH(pool, int64_t, table->lines, table->rows, place.line);
  return true;
}

bool table_parse(Pool *pool, const char *path, const char *text, Table *table, Error *error) {
  *table = (Table){0};
  char *rest = pool_format(pool, "%s", text), separator = 0;
  Place place = {path, 0};
  for (char *line; pool_check(pool, error) && (line = files_next_line(&rest));) {
    place.line++;
    if (!line[strspn(line, ",;\t ")] || *line == '#')
      continue;
    if (strncmp(line, "sep=", 4) == 0 && !table->columns) {
      separator = line[4];
      continue;
    }
    if (!separator)
      separator = *(strchr(line, ';') ? ";" : strchr(line, ',') ? "," : "\t");
    if (!(table->columns ? read_row : read_names)(pool, place, line, separator, table, error))
      return false;
  }
  return pool_check(pool, error) &&
         (table->rows > 0 || FAIL_AT(error, (Place){path, max64(1, place.line)},
                                     "the table needs a row of names and rows of values"));
}
