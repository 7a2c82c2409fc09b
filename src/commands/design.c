// The free parameters of an optimisation, and the designs that they may form.
#include "commands/design.h"

#include "mesh/connection.h"
#include "planner/checks.h"

#include <string.h>
#include <strings.h>

enum { BISECTIONS = 10 };

static bool read_aims(Designer *designer, Error *error) {
  Execution *execution = designer->execution;
  const Options *given = designer->given;
  Source *source = &execution->source;
  const Board *board = &execution->first.board;
  Values sweep = board->frequencies;
  const char *text;
  if (given->frequencies.count > 0 && !case_band(&execution->first, source, &sweep, error))
    return false;
  if (!given->match)
    return aims_of_goals(&execution->pool, given->goals, given->goal_count, board, sweep,
                         &designer->aims, error);
  return files_read(&source->files, given->match, &text, error) &&
         aims_of_match(&execution->pool, given->match, text, board, sweep, &designer->aims, error);
}

bool designer_init(Designer *designer, Execution *execution, Error *error) {
  const Options *given = execution->options;
  Pool *pool = &execution->pool;
  int64_t count = given->free_count;
  *designer = (Designer){.execution = execution,
                         .given = given,
                         .options = *given,
                         .names = {NEW(pool, const char *, count), count},
                         .tolerance = given->accuracy > 0 ? given->accuracy : DEFAULT_ACCURACY,
                         .first = NEW(pool, double, count),
                         .best = NEW(pool, double, count)};
  designer->options.overrides = NEW(pool, Parameter, given->override_count + count);
  if (!pool_check(pool, error) ||
      !case_read(&execution->first, &execution->source, 0, NULL, error) ||
      !read_aims(designer, error))
    return false;
  for (int64_t k = 0; k < count; k++) {
    const Bounds *bounds = &given->free[k];
    const Parameter *start = parameters_find(execution, "--free", bounds->name, error);
    if (!start)
      return false;
    designer->names.items[k] = bounds->name;
    designer->first[k] = (start->value - bounds->low) / (bounds->high - bounds->low);
    if (designer->first[k] < 0 || designer->first[k] > 1)
      designer->first[k] = 0.5;
  }
  execution->options = execution->source.options = &designer->options;
  designer_select(designer, designer->first);
  return true;
}

// Seven digits of the range or more, so that the value which is printed is the one that is solved.
double designer_value(const Designer *designer, const double *design, int64_t variable) {
  const Bounds *bounds = &designer->given->free[variable];
  double range = bounds->high - bounds->low, value = bounds->low + design[variable] * range;
  char text[32];
  int digits = (int)fmin(17, 7 + fmax(0, ceil(log10(fabs(value) / range + 1e-300))));
  snprintf(text, sizeof text, "%.*g", digits, value);
  expression_number(text, &value);
  return fmin(bounds->high, fmax(bounds->low, value));
}

void designer_select(Designer *designer, const double *design) {
  const Options *given = designer->given;
  Options *options = &designer->options;
  int (*compare)(const char *, const char *) =
      source_is_sonnet(designer->execution->source.path) ? strcasecmp : strcmp;
  options->override_count = 0;
  for (int64_t k = 0; k < given->override_count; k++) {
    bool is_free = false;
    for (int64_t variable = 0; variable < designer->names.count; variable++)
      is_free |= compare(given->overrides[k].name, designer->names.items[variable]) == 0;
    if (!is_free)
      options->overrides[options->override_count++] = given->overrides[k];
  }
  for (int64_t k = 0; design && k < designer->names.count; k++)
    options->overrides[options->override_count++] =
        (Parameter){designer->names.items[k], designer_value(designer, design, k)};
}

const char *designer_label(const Designer *designer, const double *design) {
  Text label = {.pool = &designer->execution->pool};
  for (int64_t k = 0; k < designer->names.count; k++)
    text_format(&label, "%s%s=%.5g", k ? ", " : "", designer->names.items[k],
                designer_value(designer, design, k));
  return text_string(&label);
}

bool designer_admits(Designer *designer, const double *design, Error *error) {
  Execution *execution = designer->execution;
  Case built = {0};
  int64_t pieces = 0;
  designer_select(designer, design);
  bool ok = case_build(&built, &execution->source, 0, 1, NULL, error) &&
            model_check(&built.model, &execution->wanted, NULL, error) &&
            connection_count_pieces(&built.layout, &pieces, error);
  case_free(&built);
  if (ok && designer->pieces == 0)
    designer->pieces = pieces;
  return ok && (pieces == designer->pieces ||
                FAIL_AT(error, (Place){execution->source.path, 0}, "%s",
                        pieces < designer->pieces
                            ? "conductors touch each other or a wall, or one vanishes"
                            : "a conductor comes apart"));
}

// `design` is the first, but for one variable at a bound that is not admitted.
static bool refuse_bound(Designer *designer, double *design, int64_t variable, const Error *fault,
                         Error *error) {
  double good = designer->first[variable], bad = design[variable];
  double bound = designer_value(designer, design, variable);
  for (int k = 0; k < BISECTIONS; k++) {
    design[variable] = (good + bad) / 2;
    *(designer_admits(designer, design, &(Error){0}) ? &good : &bad) = design[variable];
  }
  design[variable] = good;
  const char *name = designer->names.items[variable];
  return FAIL(error, fault->status,
              "%s (with %s=%g, a bound of --free); %s can go as far as about %.3g", fault->text,
              name, bound, name, designer_value(designer, design, variable));
}

bool designer_check_bounds(Designer *designer, Error *error) {
  Execution *execution = designer->execution;
  int64_t count = designer->names.count;
  double *design = pool_copy(&execution->pool, designer->first, count, sizeof *design);
  bool ok = pool_check(&execution->pool, error) &&
            parameters_check(execution, "--free", designer->names, error) &&
            designer_admits(designer, design, error);
  for (int64_t k = 0; k < 2 * count && ok; k++) {
    Error fault = {0};
    design[k / 2] = (double)(k % 2);
    ok = progress_tick(&execution->run.stop, k, 2 * count, "bounds checked", error) &&
         (designer_admits(designer, design, &fault) ||
          refuse_bound(designer, design, k / 2, &fault, error));
    design[k / 2] = designer->first[k / 2];
  }
  designer_select(designer, designer->first);
  return ok;
}
