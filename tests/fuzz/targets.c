#include "targets.h"

#include "board/board.h"
#include "input/yaml_reader.h"

#include <assert.h>
#include <string.h>

static bool parse_expression(Pool *pool, const char *text, Error *error) {
  (void)pool;
  const Parameter parameters[] = {{"w", 1.5}, {"gap_1", 0}};
  bool ok = true;
  for (int sonnet = 0; sonnet < 2 && ok; sonnet++) {
    Scope scope = {parameters, COUNT_OF(parameters), sonnet};
    double value;
    ok = expression_evaluate(text, &scope, (Place){"input", 1}, "it", &value, error);
    assert(!ok || isfinite(value));
  }
  return ok;
}

static bool parse_table(Pool *pool, const char *text, Error *error) {
  Values values;
  Error as_option = {0};
  if (values_parse(pool, "--vary", text, &values, &as_option))
    for (int64_t k = 0; k < values.count; k++)
      assert(isfinite(values.items[k]));
  Table table;
  if (!table_parse(pool, "input.csv", text, &table, error))
    return false;
  assert(table.rows > 0 && table.columns > 0 && table.lines[table.rows - 1] > table.rows);
  for (int64_t k = 0; k < table.rows * table.columns; k++)
    assert(isfinite(table.cells[k]));
  return true;
}

static bool parse_touchstone(Pool *pool, const char *text, Error *error) {
  const char *const paths[] = {"input.s1p", "input.s2p", "input.s3p", "input.ts"};
  bool ok = false;
  for (int64_t name = 0; name < COUNT_OF(paths) && !ok; name++) {
    Touchstone data;
    *error = (Error){0};
    ok = touchstone_parse(pool, paths[name], text, &data, error);
    for (int64_t k = 0; ok && k < data.count; k++)
      assert(isfinite(data.frequencies[k]) &&
             (k == 0 ? data.frequencies[k] >= 0 : data.frequencies[k] > data.frequencies[k - 1]));
    for (int64_t k = 0; ok && k < data.count * data.ports * data.ports; k++)
      assert(isfinite(abs2(data.values[k])) && data.reference[k % data.ports] > 0);
  }
  return ok;
}

void fuzz_parse(const char *parser, const char *bytes, size_t size) {
  static const struct {
    const char *name;
    bool (*parse)(Pool *pool, const char *text, Error *error);
  } parsers[] = {
      {"expression", parse_expression}, {"table", parse_table}, {"touchstone", parse_touchstone}};
  int64_t k = 0;
  while (k < COUNT_OF(parsers) && strcmp(parsers[k].name, parser) != 0)
    k++;
  assert(k < COUNT_OF(parsers));
  Pool pool = {0};
  Error error = {0};
  const char *text;
  bool ok = files_decode(&pool, "input", bytes, size, &text, &error) &&
            parsers[k].parse(&pool, text, &error);
  // A refusal is the user's mistake, and names the file.
  assert(ok == error_free(&error));
  assert(ok || (error.status == STATUS_BAD_INPUT && strncmp(error.text, "input", 5) == 0));
  pool_free(&pool);
}
