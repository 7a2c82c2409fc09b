#include "targets.h"

#include "input/yaml_reader.h"
#include "mesh/mesh.h"
#include "sonnet/sonnet.h"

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

// A board names its components' files, and the fuzzer must not wander about the disk.
static bool load_component(void *context, Pool *pool, const char *path, const char **text,
                           Error *error) {
  (void)context, (void)pool;
  *text = "# RI\n1 0 0 1 0 1 0 0 0\n";
  return strcmp(path, "part.s2p") == 0 || FAIL_AT(error, (Place){path, 0}, "no such file");
}

static bool snap(const Board *board, Notes *notes, Error *error) {
  // Larger grids take the same paths, only more slowly.
  if (board->cells[0] * board->cells[1] > 1 << 12)
    return true;
  const Values *sweep = &board->frequencies;
  Layout layout;
  Mesh mesh = {0};
  bool ok = layout_build(board, 1 + board->cells[0] % 2,
                         sweep->count > 0 ? sweep->items[sweep->count - 1] : 1e9, notes, &layout,
                         error) &&
            mesh_build(&layout, board->cells[1] % 2, &mesh, error);
  for (int64_t k = 0; ok && k < mesh.drive_count; k++)
    assert(mesh.drives[k].unknown >= 0);
  for (int64_t k = 0; ok && k < layout.conductor_count; k++)
    assert(isfinite(cabs(conductor_impedance(&layout.conductors[k], 1e9))));
  mesh_free(&mesh);
  layout_free(&layout);
  return ok;
}

static bool read_tree(const Node *root, Error *error) {
  Files files = {.load = load_component};
  Notes notes = {0};
  Board board;
  bool ok =
      board_read(root, &(Scope){0}, &files, &notes, &board, error) && snap(&board, &notes, error);
  board_free(&board);
  pool_free(&notes.pool);
  pool_free(&files.pool);
  return ok;
}

static bool parse_board(Pool *pool, const char *text, Error *error) {
  Node *root;
  return yaml_read(pool, "input.yaml", text, &root, error) && read_tree(root, error);
}

// What a project converts to must be accepted or refused as the project is.
static bool parse_sonnet(Pool *pool, const char *text, Error *error) {
  Notes notes = {0};
  Node *root;
  Files files = {.load = load_component};
  bool ok = sonnet_read(pool, "input.son", text, &(Scope){0}, false, &files, &notes, &root, error);
  pool_free(&files.pool);
  pool_free(&notes.pool);
  if (!ok)
    return false;
  Text converted = {.pool = pool};
  node_write(root, &converted);
  ok = read_tree(root, error);
  assert(ok == parse_board(pool, text_string(&converted), &(Error){0}));
  return ok;
}

void fuzz_parse(const char *parser, const char *bytes, size_t size) {
  static const struct {
    const char *name;
    bool (*parse)(Pool *pool, const char *text, Error *error);
  } parsers[] = {{"board", parse_board},
                 {"expression", parse_expression},
                 {"sonnet", parse_sonnet},
                 {"table", parse_table},
                 {"touchstone", parse_touchstone}};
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
