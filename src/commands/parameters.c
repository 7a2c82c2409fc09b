// What a parameter must be like for S to vary smoothly with it.
#include "commands/execution.h"
#include "support/hash.h"

#include <string.h>

static uint64_t hash_outline(uint64_t hash, const Outline *outline) {
  return hash_bytes(hash, outline->points, (size_t)outline->count * sizeof *outline->points);
}

static uint64_t hash_shape(uint64_t hash, const Shape *shape) {
  for (int64_t k = 0; k < shape->hole_count; k++)
    hash = hash_outline(hash, &shape->holes[k]);
  return hash_outline(hash, &shape->outline);
}

// Of all that snapping rounds.
static uint64_t drawing_fingerprint(const Board *board) {
  uint64_t hash = hash_bytes(HASH_START, board->size, sizeof board->size);
  for (int64_t k = 0; k < board->trace_count; k++)
    hash = hash_shape(hash, &board->traces[k].shape);
  for (int64_t k = 0; k < board->via_count; k++)
    hash = hash_shape(hash, &board->vias[k].shape);
  return hash;
}

const Parameter *parameters_find(Execution *execution, const char *flag, const char *name,
                                 Error *error) {
  const Board *board = &execution->first.board;
  const Parameter *found = source_parameter(&execution->source, board, name);
  if (found)
    return found;
  Text list = {.pool = &execution->pool};
  for (int64_t k = 0; k < board->parameter_count; k++)
    text_format(&list, "%s%s", k ? ", " : "it has ", board->parameters[k].name);
  error_at(error, (Place){execution->source.path, 0}, "%s: the board has no parameter '%s'; %s",
           flag, name, list.length > 0 ? text_string(&list) : "define it under 'parameters'");
  return NULL;
}

// `moved` is zeroed.
static bool check(Execution *execution, const char *flag, Parameter parameter, Case *moved,
                  Error *error) {
  Source *source = &execution->source;
  const Model *first = &execution->first.model;
  Place file = {source->path, 0};
  double step = 1e-4 * (parameter.value == 0 ? 1 : fabs(parameter.value));
  Error fault = {0};
  Values band;
  if (!case_read_moved(moved, source, 0, (Parameter){parameter.name, parameter.value + step},
                       &fault) &&
      !case_read_moved(moved, source, 0, (Parameter){parameter.name, parameter.value - step},
                       &(Error){0}))
    return FAIL(error, STATUS_BAD_INPUT, "%s (%s needs %s to vary smoothly)", fault.text, flag,
                parameter.name);
  if (!case_band(moved, source, &band, error))
    return false;
  if (band.count != first->frequencies.count ||
      memcmp(band.items, first->frequencies.items, (size_t)band.count * sizeof(double)) != 0)
    return FAIL_AT(error, file, "%s: the sweep depends on %s; give a fixed one with --freq", flag,
                   parameter.name);
  return first->board->exact_edges ||
         drawing_fingerprint(first->board) == drawing_fingerprint(&moved->board) ||
         FAIL_AT(error, file,
                 "%s: %s moves edges, and snapped edges move in jumps; add --edges exact", flag,
                 parameter.name);
}

bool parameters_check(Execution *execution, const char *flag, Names names, Error *error) {
  bool ok = true;
  for (int64_t k = 0; k < names.count && ok; k++) {
    const Parameter *parameter = parameters_find(execution, flag, names.items[k], error);
    Case moved = {0};
    ok = parameter && check(execution, flag, *parameter, &moved, error);
    case_free(&moved);
  }
  return ok;
}
