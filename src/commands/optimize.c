// The command optimize: chooses a grid for the first design, searches on it, and then solves the
// best design afresh, as the command run would.
#include "commands/design.h"
#include "output/whole_file.h"

#include <inttypes.h>
#include <string.h>

// The sweep of the result: the user's, or else the aims'.
static Values result_band(const Designer *designer) {
  bool has_sweep = designer->given->frequencies.count > 0 ||
                   designer->execution->first.board.frequencies.count > 0;
  return has_sweep ? (Values){0} : designer->aims.frequencies;
}

static bool prepare(Execution *execution, Values band, Error *error) {
  Case unused = {0};
  execution->source.band = band;
  return execution_prepare(execution, &unused, error);
}

// All that can be refused comes before the saved work is touched.
static bool check(Designer *designer, Error *error) {
  Execution *execution = designer->execution;
  const Communicator *comm = &execution->run.comm;
  Values band = result_band(designer);
  execution->source.band = band;
  return (!execution->source.automatic || auto_grid_begin(execution, error)) &&
         prepare(execution, band, error) && prepare(execution, designer->aims.frequencies, error) &&
         comm_all_ok(comm, comm->rank > 0 || designer_check_bounds(designer, error), error);
}

// The grid is judged over the whole sweep, since the first design may have its features anywhere.
static bool search(Designer *designer, Error *error) {
  Execution *execution = designer->execution;
  Settings wanted = execution->wanted;
  execution->source.band = result_band(designer);
  designer->options.derivatives.count = 0;
  bool ok = execution->source.automatic ? auto_grid_solve(execution, error)
                                        : saved_work_open(execution, error);
  results_free(execution->results);
  designer->options.derivatives = designer->given->derivatives;
  if (designer->given->settings.tolerance == 0)
    execution->wanted.tolerance = fmin(execution->wanted.tolerance, DEFAULT_TOLERANCE);
  ok = ok && prepare(execution, designer->aims.frequencies, error);
  if (ok)
    outputs_warn(execution);
  ok = ok && designer_search(designer, error);
  execution->wanted = wanted;
  return ok;
}

// Gives rank 0 the best design's S at the aims' frequencies: from the result if that has them all,
// and otherwise from one more sweep on its grid.
static bool solve_at_aims(const Designer *designer, Complex *s, Error *error) {
  Execution *execution = designer->execution;
  RunContext *run = &execution->run;
  Values aimed = designer->aims.frequencies, solved = execution->first.model.frequencies;
  bool has_all = true, ok = true;
  for (int64_t point = 0; point < aimed.count; point++)
    has_all &= aims_find_frequency(solved, aimed.items[point]) >= 0;
  Results extra = {0};
  if (!has_all) {
    Case best = {0};
    Plan plan;
    solved = execution->source.band = aimed;
    ok = case_build(&best, &execution->source, 0, 1, NULL, error) &&
         plan_choose(&best.model, &execution->wanted, execution->machine, 1, &plan, error);
    ok = comm_all_ok(&run->comm, ok, error) &&
         saved_work_settle(execution, &best.model, &execution->wanted, CASE_OF_CHECK, &plan, error);
    if (ok) {
      Batch batch = {&best.model, plan.settings, .first_case = CASE_OF_CHECK, .cases = 1};
      ok = batch_solve(run, &batch, &extra, error);
    }
    case_free(&best);
  }
  int64_t entries = designer->aims.ports * designer->aims.ports;
  for (int64_t point = 0; ok && run->comm.rank == 0 && point < aimed.count; point++)
    memcpy(s + point * entries,
           row_s(results_row(has_all ? execution->results : &extra, 0,
                             aims_find_frequency(solved, aimed.items[point]))),
           (size_t)entries * sizeof *s);
  results_free(&extra);
  return ok;
}

static const char *place_of(const Designer *designer, int64_t point) {
  Unit unit = designer->execution->first.board.frequency_unit;
  return pool_format(&designer->execution->pool, "%g %s",
                     frequency_shown(designer->aims.frequencies.items[point]) / unit.factor,
                     unit.name);
}

// Whether the grid's error, at the result's nearest point, could turn a margin into its opposite.
static bool is_in_doubt(const Designer *designer, const Goal *goal, Extreme margin) {
  const Results *results = designer->execution->results;
  double frequency = designer->aims.frequencies.items[margin.point];
  int64_t nearest = 0;
  for (int64_t k = 1; k < results->points; k++)
    if (fabs(results->frequencies[k] - frequency) < fabs(results->frequencies[nearest] - frequency))
      nearest = k;
  double reached = goal->limit + (goal->below ? -margin.value : margin.value);
  return results->grid_errors &&
         fabs(pow(10, reached / 20) - pow(10, goal->limit / 20)) < results->grid_errors[nearest];
}

// Appends a line for each aim, and returns whether all are met.
static bool judge(const Designer *designer, const Complex *s, Text *text) {
  const Aims *aims = &designer->aims;
  if (aims->target) {
    Extreme worst = merit_distance(aims, s);
    text_format(text, "match ");
    text_append_plain(text, files_name(designer->given->match));
    text_format(text, ": largest |dS| %.2g at %s, root mean square %.2g over %" PRId64 " points\n",
                worst.value, place_of(designer, worst.point), merit_score(aims, s),
                aims->frequencies.count);
    return worst.value <= designer->tolerance;
  }
  for (const Goal *goal = aims->goals; goal < aims->goals + aims->goal_count; goal++) {
    Extreme margin = merit_margin(aims, goal, s);
    text_append_plain(text, goal->text);
    text_format(text, ": %s %.3g dB, at %s%s\n",
                margin.value >= 0 ? "met with a margin of" : "missed by", fabs(margin.value),
                place_of(designer, margin.point),
                is_in_doubt(designer, goal, margin) ? "; the grid's error is larger" : "");
  }
  return merit_score(aims, s) <= 0;
}

// On rank 0.
static bool conclude(Designer *designer, const Complex *s, Error *error) {
  Execution *execution = designer->execution;
  Text text = {.pool = &execution->pool}, goals = text, names = text;
  bool met = judge(designer, s, &goals);
  text_format(&text, "the best of %" PRId64 " design%s:\n", designer->solved,
              designer->solved == 1 ? "" : "s");
  for (int64_t k = 0; k < designer->names.count; k++) {
    double variable = designer->best[k];
    text_format(&names, "%s%s", k ? "\n" : "", designer->names.items[k]);
    text_format(&text, "  %s = %s%s\n", designer->names.items[k],
                text_of_number(text.pool, designer_value(designer, designer->best, k)),
                variable == 0 || variable == 1 ? ", at its bound" : "");
  }
  text_format(&text, "%s", text_string(&goals));
  const char *verdict = designer->aims.target ? pool_format(text.pool, "the match is %swithin %g",
                                                            met ? "" : "not ", designer->tolerance)
                        : met                 ? "the goals are met"
                                              : "the goals are not met";
  text_format(&text, "%s\n", verdict);
  if (!met)
    notes_add(&execution->notes, (Place){execution->source.path, 0},
              "%s, and the result is the best design found; try wider bounds, other parameters or "
              "more --starts",
              verdict);
  execution->outcome = (Outcome){
      text_string(&names),
      pool_format(text.pool, "%.*s", (int)max64(0, goals.length - 1), text_string(&goals)), met};
  return outputs_print(execution, &text, error);
}

// On rank 0. The board with the best values, and those of --set, in place of its own.
static bool write_board(const Designer *designer, const char *path, Error *error) {
  Execution *execution = designer->execution;
  const Options *options = &designer->options;
  const Board *board = &execution->first.board;
  Text text = {.pool = &execution->pool};
  const Node *parameters = node_get(execution->first.tree, "parameters");
  for (int64_t k = 0; k < options->override_count; k++) {
    const Parameter *set = source_parameter(&execution->source, board, options->overrides[k].name);
    for (int64_t item = 0; set && item < parameters->count; item += 2)
      if (strcmp(parameters->items[item]->text, set->name) == 0)
        parameters->items[item + 1] =
            node_scalar(text.pool, parameters->place, text_of_number(text.pool, set->value));
  }
  if (!pool_check(text.pool, error))
    return false;
  text_format(&text, "# The best design that boxmom optimize found. It was solved with --edges %s",
              board->exact_edges ? "exact" : "snapped");
  text_format(&text, " --cells %" PRId64 "x%" PRId64 ".\n", board->cells[0], board->cells[1]);
  execution_board_text(execution, path, &text);
  if (!pool_check(text.pool, error) || !whole_file_write(path, text.bytes, text.length, error))
    return false;
  progress_say(&execution->run.progress, "wrote %s", path);
  return true;
}

static bool finish(Designer *designer, Error *error) {
  Execution *execution = designer->execution;
  const Communicator *comm = &execution->run.comm;
  const Aims *aims = &designer->aims;
  const char *path = outputs_best_board(execution);
  designer_select(designer, designer->best);
  execution->source.band = result_band(designer);
  execution->first_case = CASE_OF_RESULT;
  Complex *s = NEW(&execution->pool, Complex, aims->frequencies.count * aims->ports * aims->ports);
  return comm_all_ok(comm, pool_check(&execution->pool, error), error) &&
         sweep_solve(execution, error) && solve_at_aims(designer, s, error) &&
         comm_all_ok(comm,
                     comm->rank > 0 || (conclude(designer, s, error) &&
                                        (!path || write_board(designer, path, error))),
                     error);
}

bool command_optimize(Execution *execution, Error *error) {
  Designer designer;
  bool ok = comm_all_ok(&execution->run.comm, designer_init(&designer, execution, error), error) &&
            check(&designer, error) && search(&designer, error) && finish(&designer, error);
  ok = sweep_finish(execution, ok, error);
  execution->options = execution->source.options = designer.given;
  return ok;
}
