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
    if (!isfinite((read.items[1] - read.items[0]) * count))
      return FAIL(error, STATUS_BAD_INPUT, "%s: the range is too wide", option);
    read = values_spaced(pool, read.items[0], read.items[1], (int64_t)count, false);
  }
  *values = read;
  return pool_check(pool, error);
}

typedef struct {
  Pool *pool;
  Error *error;
  Table *table;
  Place place;
  char separator;
  bool has_point, has_comma; // in numbers so far
  // The first number such as 1,200, and whether another shows that its comma is decimal.
  Place doubtful;
  bool decimal_comma;
} TableReader;

static bool is_blank(const char *fields) {
  return !fields || !fields[strspn(fields, ",;\t\" ")];
}

// Spreadsheets write failed formulas as #N/A, #DIV/0! or ####, and such a row must not vanish.
static bool is_comment(const char *line, bool among_rows) {
  if (*line != '#')
    return false;
  size_t length = strcspn(line, ",;\t");
  return !among_rows || length == 1 || strspn(line, "#ABCDEFGHIJKLMNOPQRSTUVWXYZ/0!?") < length;
}

static bool may_group_thousands(const char *field, const char *comma) {
  field += strspn(field, "+-");
  return *field != '0' && comma > field && comma - field <= 3 && strlen(comma + 1) == 3 &&
         strspn(comma + 1, "0123456789") == 3;
}

static bool read_names(TableReader *reader, char *line) {
  Table *table = reader->table;
  while (!is_blank(line)) {
    const char *name = next_field(&line, reader->separator);
    if (table->columns == LIMIT_NAMES)
      return FAIL_AT(reader->error, reader->place, "more columns than the limit of %d",
                     LIMIT_NAMES);
    if (!expression_is_name(name))
      return FAIL_AT(reader->error, reader->place,
                     "'%.40s' is no parameter name; the first row names the columns", name);
    for (int64_t k = 0; k < table->columns; k++)
      if (strcmp(table->names[k], name) == 0)
        return FAIL_AT(reader->error, reader->place, "two columns are named '%.40s'; keep one",
                       name);
    PUSH(reader->pool, const char *, table->names, table->columns, name);
  }
  return true;
}

static bool read_cell(TableReader *reader, char *field, const char *name, double *value) {
  char *comma = reader->separator != ',' ? strchr(field, ',') : NULL;
  reader->has_point |= strchr(field, '.') != NULL;
  reader->has_comma |= comma != NULL;
  if (comma && (reader->separator == ';' || !may_group_thousands(field, comma)))
    reader->decimal_comma = true;
  else if (comma && !reader->doubtful.file)
    reader->doubtful = reader->place;
  if (comma)
    *comma = '.';
  bool ok = expression_number(field, value);
  if (comma)
    *comma = ',';
  if (!ok)
    return FAIL_AT(reader->error, reader->place, "'%.40s' is not a number for '%s'%s", field, name,
                   strchr(field, ',') ? "; write decimals with a point, and no thousands separator"
                                      : "; every cell needs a parameter's value, such as 1.5");
  // One of the two would be a thousands separator.
  return !(reader->has_point && reader->has_comma) ||
         FAIL_AT(reader->error, reader->place,
                 "the table has both points and commas in its numbers; write decimals with one of "
                 "them, and no thousands separator");
}

static bool read_row(TableReader *reader, char *line) {
  Table *table = reader->table;
  int64_t count = table->rows * table->columns;
  if (table->rows == LIMIT_VARIANTS)
    return FAIL_AT(reader->error, reader->place, "more rows than the limit of %d", LIMIT_VARIANTS);
  for (int64_t column = 0; column < table->columns; column++) {
    if (!line)
      return FAIL_AT(reader->error, reader->place, "the row has no value for '%s'",
                     table->names[column]);
    double value;
    if (!read_cell(reader, next_field(&line, reader->separator), table->names[column], &value))
      return false;
    PUSH(reader->pool, double, table->cells, count, value);
  }
  if (!is_blank(line))
    return FAIL_AT(reader->error, reader->place,
                   "the row has more than %" PRId64 " values; is there a decimal comma?",
                   table->columns);
  PUSH(reader->pool, int64_t, table->lines, table->rows, reader->place.line);
  return true;
}

bool table_parse(Pool *pool, const char *path, const char *text, Table *table, Error *error) {
  *table = (Table){0};
  TableReader reader = {.pool = pool, .error = error, .table = table, .place = {path, 0}};
  char *rest = pool_format(pool, "%s", text);
  for (char *line; pool_check(pool, error) && (line = files_next_line(&rest));) {
    reader.place.line++;
    if (is_blank(line) || is_comment(line, table->columns > 0))
      continue;
    if (strncmp(line, "sep=", 4) == 0 && !table->columns) {
      reader.separator = line[4];
      continue;
    }
    if (!reader.separator)
      reader.separator = *(strchr(line, ';') ? ";" : strchr(line, ',') ? "," : "\t");
    if (!(table->columns ? read_row : read_names)(&reader, line))
      return false;
  }
  if (reader.doubtful.file && !reader.decimal_comma)
    return FAIL_AT(error, reader.doubtful,
                   "the comma could be decimal or mark thousands; write a point, or no comma");
  return pool_check(pool, error) &&
         (table->rows > 0 || FAIL_AT(error, (Place){path, max64(1, reader.place.line)},
                                     "the table needs a row of names and rows of values"));
}
