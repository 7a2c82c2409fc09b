// The top of a board file: format, units, parameters, options and sweep.
#include "board/reader.h"
#include "support/limits.h"

#include <string.h>

static void read_format(Reader *reader, const Node *root) {
  const Node *format = read_required(reader, root, "format", "2");
  double version = 1;
  if (format &&
      (!expression_number(format->text, &version) || (version != 1 && version != BOARD_FORMAT)))
    error_at(reader->error, format->place,
             "format '%.20s' is unknown; this version of boxmom reads formats 1 and %d",
             format->text, BOARD_FORMAT);
  reader->board->format = version == 1 ? 1 : BOARD_FORMAT;
  reader->board->exact_edges = version != 1;
}

static void read_units(Reader *reader, const Node *root) {
  static const char *const lengths[] = {"m",  "mm", "um", "mil",       "in",
                                        "nm", "cm", "ft", "\xc2\xb5m", NULL};
  static const double metres[] = {1, 1e-3, 1e-6, 25.4e-6, 25.4e-3, 1e-9, 1e-2, 0.3048, 1e-6};
  static const char *const frequencies[] = {"Hz", "kHz", "MHz", "GHz", "THz", "PHz", NULL};
  static const double hertz[] = {1, 1e3, 1e6, 1e9, 1e12, 1e15};
  const Node *units = read_required(reader, root, "units", "{length: mm, frequency: GHz}");
  read_keys(reader, units, "units", KEYS("length", "frequency"));
  read_required(reader, units, "length", "mm");
  read_required(reader, units, "frequency", "GHz");
  int length = read_choice(reader, units, "length", lengths, 0);
  int frequency = read_choice(reader, units, "frequency", frequencies, 0);
  reader->board->length_unit = (Unit){lengths[length], metres[length]};
  reader->board->frequency_unit = (Unit){frequencies[frequency], hertz[frequency]};
}

static void read_parameters(Reader *reader, const Node *root, const Scope *overrides) {
  Board *board = reader->board;
  const Node *map = node_get(root, "parameters");
  if (map && map->kind != NODE_MAP && (map->count > 0 || *map->text))
    error_at(reader->error, map->place, "parameters must be a mapping, such as {w: 1.5}");
  for (int64_t k = 0; map && k < map->count && reader_ok(reader); k += 2) {
    const char *name = map->items[k]->text;
    if (!expression_is_name(name))
      error_at(reader->error, map->items[k]->place,
               "'%.40s' cannot name a parameter: use letters, digits and _, and no decimal comma",
               name);
    double value = read_measure(reader, map->items[k + 1], name, ANY_SIGN, UNIT_ANY);
    const Parameter *given = scope_find(overrides, name);
    PUSH(reader->pool, Parameter, board->parameters, board->parameter_count,
         (Parameter){name, given ? given->value : value});
  }
  Scope defined = {board->parameters, board->parameter_count, false};
  for (int64_t k = 0; k < overrides->count; k++)
    if (!scope_find(&defined, overrides->items[k].name))
      error_at(reader->error, (map ? map : root)->place,
               "the board has no parameter '%s'; define it under 'parameters'",
               overrides->items[k].name);
}

static Values read_frequency_list(Reader *reader, const Node *sweep, const Node *list) {
  for (const char *const *key = KEYS("start", "stop", "points", "step", "scale"); *key; key++)
    read_not_both(reader, sweep, "list", *key);
  Values values = {0};
  int64_t count = read_length(reader, list, "list");
  if (count == 0 || count > LIMIT_POINTS)
    error_at(reader->error, list->place, "list needs from 1 to %d frequencies", LIMIT_POINTS);
  if (list->uneven_commas)
    error_at(reader->error, list->place,
             "the list seems to have a decimal comma; write a point, and space commas alike");
  for (int64_t k = 0; k < count && reader_ok(reader); k++)
    PUSH(reader->pool, double, values.items, values.count,
         read_measure(reader, list->items[k], "a frequency", NOT_NEGATIVE, UNIT_FREQUENCY));
  if (values_sort_unique(&values) > 0)
    error_at(reader->error, list->place, "a frequency is listed twice; keep one");
  return values;
}

static Values read_frequency_range(Reader *reader, const Node *sweep) {
  double start = read_measure(reader, read_required(reader, sweep, "start", "1"), "start",
                              NOT_NEGATIVE, UNIT_FREQUENCY);
  double stop = read_measure(reader, read_required(reader, sweep, "stop", "8"), "stop",
                             NOT_NEGATIVE, UNIT_FREQUENCY);
  bool logarithmic = read_choice(reader, sweep, "scale", KEYS("linear", "log"), 0);
  read_not_both(reader, sweep, "points", "step");
  if (logarithmic && start == 0)
    error_at(reader->error, sweep->place,
             "a log sweep cannot start at 0; start higher, or use list");
  if (stop < start)
    error_at(reader->error, sweep->place, "stop (%g) is below start (%g); swap them", stop, start);
  double step = read_quantity(reader, sweep, "step", POSITIVE, UNIT_FREQUENCY, 0), points;
  if (step > 0) {
    points = floor((stop - start) / step + 1e-9) + 1;
    if (logarithmic)
      error_at(reader->error, sweep->place, "a log sweep needs points, not step");
    if (points > LIMIT_POINTS || (points == 1 && stop > start))
      error_at(reader->error, sweep->place, "step gives %g points; from 2 to %d are allowed",
               points, LIMIT_POINTS);
    if (fabs(start + (points - 1) * step - stop) > 1e-6 * step)
      stop = start + (points - 1) * step;
  } else {
    points = (double)read_whole(reader, read_required(reader, sweep, "points", "101"), "points", 1,
                                LIMIT_POINTS);
    if ((points == 1) != (start == stop))
      error_at(reader->error, sweep->place,
               "a range needs stop above start and at least 2 points; for one frequency use list");
  }
  if (!reader_ok(reader))
    return (Values){0};
  Values values = values_spaced(reader->pool, start, stop, (int64_t)points, logarithmic);
  if (values_sort_unique(&values) > 0)
    error_at(reader->error, sweep->place, "the points are too close to tell apart; use fewer");
  return values;
}

static void read_sweep(Reader *reader, const Node *sweep) {
  Board *board = reader->board;
  board->sweep_place = sweep ? sweep->place : board->place;
  if (!read_keys(reader, sweep, "sweep", KEYS("start", "stop", "points", "step", "scale", "list")))
    return;
  const Node *list = node_get(sweep, "list");
  board->frequencies =
      list ? read_frequency_list(reader, sweep, list) : read_frequency_range(reader, sweep);
  for (int64_t k = 0; k < board->frequencies.count; k++) {
    board->frequencies.items[k] *= board->frequency_unit.factor;
    if (!board_frequency_valid(board->frequencies.items[k]))
      error_at(reader->error, sweep->place, "%g Hz is out of range; check the frequency unit",
               board->frequencies.items[k]);
  }
  if (!frequencies_solved(board->frequencies))
    error_at(reader->error, sweep->place, DC_ORDER_ADVICE);
}

static void read_options(Reader *reader, const Node *root) {
  const Node *options = node_get(root, "options"), *name = node_get(root, "name");
  read_keys(reader, options, "options", KEYS("deembed", "deembed_inner", "allow_empty_shapes"));
  reader->board->deembed = read_flag(reader, options, "deembed", true);
  reader->board->deembed_inner =
      read_flag(reader, options, "deembed_inner", reader->board->format >= 2);
  reader->board->allow_empty_shapes = read_flag(reader, options, "allow_empty_shapes", false);
  if (name && name->kind != NODE_SCALAR)
    error_at(reader->error, name->place, "name must be text; put it in quotes");
  const char *file = files_name(root->place.file);
  reader->board->name = name ? name->text
                             : pool_format(reader->pool, "%.*s",
                                           (int)(strlen(file) - strlen(files_suffix(file))), file);
}

bool board_read(const Node *root, const Scope *overrides, Files *files, Notes *notes, Board *board,
                Error *error) {
  *board = (Board){.place = root->place};
  Reader reader = {board, &board->pool, files, notes, error};
  // A later format may have keys that this one lacks, and its number is the better message.
  if (node_get(root, "format"))
    read_format(&reader, root);
  if (!read_keys(&reader, root, "the board",
                 KEYS("format", "name", "units", "parameters", "box", "layers", "metals", "traces",
                      "vias", "ports", "components", "local_grounds", "reference_planes",
                      "standards", "sweep", "options")))
    return false;
  read_format(&reader, root);
  read_units(&reader, root);
  read_parameters(&reader, root, overrides);
  read_options(&reader, root);
  read_stack(&reader, root);
  read_conductors(&reader, root);
  read_sweep(&reader, node_get(root, "sweep"));
  read_local_grounds(&reader, root);
  read_terminals(&reader, root);
  if (reader_ok(&reader))
    warn_of_odd_values(&reader, root);
  return reader_ok(&reader);
}

void board_free(Board *board) {
  pool_free(&board->pool);
}

bool frequencies_solved(Values shown) {
  bool has_dc = false, has_low = false;
  for (int64_t k = 0; k < shown.count; k++) {
    has_dc |= shown.items[k] == 0;
    has_low |= shown.items[k] > 0 && shown.items[k] <= DC_FIELD_FREQUENCY;
    shown.items[k] = frequency_solved(shown.items[k]);
  }
  return !has_dc || !has_low;
}

Values frequencies_shown(Pool *pool, Values solved) {
  double *shown = NEW(pool, double, solved.count);
  for (int64_t k = 0; shown && k < solved.count; k++)
    shown[k] = frequency_shown(solved.items[k]);
  return (Values){shown, shown ? solved.count : 0};
}
