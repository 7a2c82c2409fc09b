#include "source/source.h"

#include "deembedding/fixtures.h"
#include "deembedding/wall_gaps.h"
#include "input/yaml_reader.h"
#include "sonnet/sonnet.h"
#include "support/limits.h"

#include <inttypes.h>
#include <string.h>
#include <strings.h>

bool source_is_sonnet(const char *path) {
  return strcasecmp(files_suffix(path), ".son") == 0;
}

static bool list_variants(Source *source, Error *error) {
  const Options *options = source->options;
  Variants *variants = &source->variants;
  *variants = (Variants){.names = options->varied,
                         .name_count = options->varied_count,
                         .count = 1,
                         .axes = options->axes,
                         .table_path = options->table};
  for (int64_t k = 0; k < options->varied_count; k++)
    if ((variants->count *= options->axes[k].count) > LIMIT_VARIANTS)
      return FAIL(error, STATUS_BAD_INPUT,
                  "--vary: more combinations than the limit of %d; use fewer values",
                  LIMIT_VARIANTS);
  if (options->table) {
    const char *text;
    if (!files_read(&source->files, options->table, &text, error) ||
        !table_parse(&source->files.pool, options->table, text, &variants->table, error))
      return false;
    variants->names = variants->table.names;
    variants->name_count = variants->table.columns;
    variants->count = variants->table.rows;
  }
  Scope fixed = {options->overrides, options->override_count, source_is_sonnet(source->path)};
  for (int64_t k = 0; k < variants->name_count; k++)
    if (scope_find(&fixed, variants->names[k]))
      return FAIL(error, STATUS_BAD_INPUT, "--set %s: that parameter is also varied; keep one",
                  variants->names[k]);
  return true;
}

static bool parse(Source *source, Error *error) {
  const char *text;
  if (strcasecmp(files_suffix(source->path), ".sonx") == 0)
    return FAIL_AT(error, (Place){source->path, 0}, SONNET_XML_ADVICE);
  const char *match = source->options->match, *response;
  return files_read(&source->files, source->path, &text, error) &&
         (!match || files_read(&source->files, match, &response, error)) &&
         (source_is_sonnet(source->path) ||
          yaml_read(&source->files.pool, source->path, text, &source->tree, error)) &&
         list_variants(source, error);
}

// The files go from rank 0 to the others as paths and texts, each ended by a zero.
static bool share_files(Files *files, const Communicator *comm, Error *error) {
  Text pack = {.pool = &files->pool};
  for (int64_t k = 0; k < files->count; k++) {
    text_append(&pack, files->files[k].path, (int64_t)strlen(files->files[k].path) + 1);
    text_append(&pack, files->files[k].text, (int64_t)strlen(files->files[k].text) + 1);
  }
  comm_broadcast(comm, 0, &pack.length, sizeof pack.length);
  if (comm->rank > 0)
    pack.bytes = NEW(&files->pool, char, pack.length);
  if (!comm_all_ok(comm, pool_check(&files->pool, error), error))
    return false;
  comm_broadcast(comm, 0, pack.bytes, pack.length);
  for (const char *path = pack.bytes; comm->rank > 0 && path < pack.bytes + pack.length;) {
    const char *text = path + strlen(path) + 1;
    PUSH(&files->pool, TextFile, files->files, files->count, (TextFile){path, text});
    path = text + strlen(text) + 1;
  }
  return comm_all_ok(comm, pool_check(&files->pool, error), error);
}

bool source_open(Source *source, const Communicator *comm, const char *path, const Options *options,
                 Error *error) {
  *source = (Source){.path = path, .options = options, .cells = options->cells};
  source->automatic = options->auto_cells || options->accuracy > 0;
  if (comm->rank == 0 && parse(source, error)) {
    // Reading a board brings in the files of its components.
    Case first = {0};
    if (!case_read(&first, source, 0, NULL, error))
      variants_blame(&source->variants, 0, error);
    else if (first.board.cells[0] == 0 && options->edges == EDGES_SNAPPED)
      error_at(error, first.board.box_place,
               "snapped edges need a grid; add cells: [64, 64], or give --cells 64x64");
    source->automatic |= first.board.cells[0] == 0;
    case_free(&first);
  }
  comm_broadcast(comm, 0, &source->automatic, sizeof source->automatic);
  return comm_agree(comm, error) && share_files(&source->files, comm, error) &&
         comm_all_ok(comm, comm->rank == 0 || parse(source, error), error);
}

void source_free(Source *source) {
  pool_free(&source->files.pool);
}

const Parameter *source_parameter(const Source *source, const Board *board, const char *name) {
  Scope scope = {board->parameters, board->parameter_count, source_is_sonnet(source->path)};
  return scope_find(&scope, name);
}

// `moved` may have no name.
static bool read_board(Case *built, Source *source, int64_t variant, Parameter moved, Notes *notes,
                       Error *error) {
  case_free(built);
  const Options *options = source->options;
  const Variants *variants = &source->variants;
  Parameter *values =
      NEW(&built->pool, Parameter, options->override_count + variants->name_count + 1);
  if (!pool_check(&built->pool, error))
    return false;
  Scope overrides = {.items = values};
  for (int64_t k = 0; k < options->override_count; k++)
    values[overrides.count++] = options->overrides[k];
  for (int64_t k = 0; k < variants->name_count; k++)
    values[overrides.count++] =
        (Parameter){variants->names[k], variants_value(variants, variant, k)};
  if (moved.name) {
    Scope given = {values, overrides.count, source_is_sonnet(source->path)};
    const Parameter *earlier = scope_find(&given, moved.name);
    values[earlier ? earlier - values : overrides.count++] = moved;
  }
  built->tree = source->tree;
  bool exact = options->edges == EDGES_EXACT || source->automatic;
  bool ok =
      (built->tree || sonnet_read(&built->pool, source->path, source->files.files[0].text,
                                  &overrides, exact, &source->files, notes, &built->tree, error)) &&
      board_read(built->tree, &overrides, &source->files, notes, &built->board, error);
  if (exact || options->edges != EDGES_AS_BOARD)
    built->board.exact_edges = exact;
  if (source->cells.along[0] > 0)
    memcpy(built->board.cells, source->cells.along, sizeof built->board.cells);
  return ok;
}

bool case_read(Case *built, Source *source, int64_t variant, Notes *notes, Error *error) {
  return read_board(built, source, variant, (Parameter){0}, notes, error);
}

bool case_read_moved(Case *built, Source *source, int64_t variant, Parameter moved, Error *error) {
  return read_board(built, source, variant, moved, NULL, error);
}

bool case_frequencies(Case *built, const char *flag, Values given, Values *hertz, Error *error) {
  Unit unit = built->board.frequency_unit;
  *hertz = (Values){NEW(&built->pool, double, given.count), given.count};
  for (int64_t k = 0; hertz->items && k < given.count; k++) {
    hertz->items[k] = given.items[k] * unit.factor;
    if (!board_frequency_valid(hertz->items[k]))
      return FAIL(error, STATUS_BAD_INPUT,
                  "%s: %g %s is out of range; give frequencies of 0 or more, in the board's unit",
                  flag, given.items[k], unit.name);
  }
  return pool_check(&built->pool, error) &&
         (frequencies_solved(*hertz) ||
          FAIL(error, STATUS_BAD_INPUT, "%s: " DC_ORDER_ADVICE, flag));
}

bool case_band(Case *built, const Source *source, Values *band, Error *error) {
  Values given = source->options->frequencies;
  *band = source->band.count > 0 ? source->band : built->board.frequencies;
  if (given.count > 0 && source->band.count == 0)
    return case_frequencies(built, "--freq", given, band, error);
  return band->count > 0 || FAIL_AT(error, built->board.sweep_place,
                                    "there are no frequencies; add a sweep, or give --freq");
}

static bool lay_out(Case *built, const Source *source, int64_t refinement, Notes *notes,
                    Error *error) {
  Values band;
  if (!case_band(built, source, &band, error))
    return false;
  built->model = (Model){&built->board, &built->layout, band};
  const Options *options = source->options;
  bool deembed = options->deembed_given ? options->settings.deembed : built->board.deembed;
  double top = band.items[band.count - 1];
  return (!deembed || fixtures_settle(&built->board, top, notes, error)) &&
         layout_build(&built->board, refinement, top, notes, &built->layout, error) &&
         (!deembed || wall_gaps_settle(&built->board, &built->layout, notes, error));
}

bool case_build(Case *built, Source *source, int64_t variant, int64_t refinement, Notes *notes,
                Error *error) {
  return case_read(built, source, variant, notes, error) &&
         lay_out(built, source, refinement, notes, error);
}

bool case_build_moved(Case *built, Source *source, int64_t variant, Parameter moved, Error *error) {
  return case_read_moved(built, source, variant, moved, error) &&
         lay_out(built, source, 1, NULL, error);
}

void case_free(Case *built) {
  layout_free(&built->layout);
  board_free(&built->board);
  pool_free(&built->pool);
  *built = (Case){0};
}
