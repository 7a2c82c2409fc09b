// What a command leaves behind: files, reports and warnings. Rank 0 does all of it.
#include "commands/execution.h"
#include "output/summary.h"
#include "output/touchstone_writer.h"
#include "output/whole_file.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>

// A run that is stopped after its last solve has this long to write its results.
static const double GRACE_SECONDS = 1.5;

static int64_t touchstone_count(const Execution *execution) {
  return execution->options->touchstone && execution->command != COMMAND_CHECK
             ? execution->source.variants.count
             : 0;
}

// A study numbers its files from 1: gap.s2p becomes gap-01.s2p, gap-02.s2p, ...
static const char *touchstone_path(Pool *pool, const Execution *execution, int64_t variant) {
  const char *path = execution->options->touchstone, *suffix = files_suffix(path);
  if (execution->command != COMMAND_STUDY)
    return path;
  int digits = snprintf(NULL, 0, "%" PRId64, execution->source.variants.count);
  return pool_format(pool, "%.*s-%0*" PRId64 "%s", (int)(strlen(path) - strlen(suffix)), path,
                     digits, variant + 1, suffix);
}

static bool probe(const Execution *execution, const char *path, Error *error) {
  const Files *inputs = &execution->source.files;
  for (int64_t k = 0; k < inputs->count; k++)
    if (whole_file_same(path, inputs->files[k].path))
      return FAIL_AT(error, (Place){path, 0}, "this output would replace an input; choose another");
  return whole_file_probe(path, error);
}

static bool probe_touchstone(const Execution *execution, int64_t variant, Error *error) {
  Pool pool = {0};
  const char *path = touchstone_path(&pool, execution, variant),
             *output = execution->options->output;
  if (output && whole_file_same(path, output))
    error_at(error, (Place){path, 0}, "-o and --touchstone name the same file; change one");
  bool ok = error_free(error) &&
            touchstone_check_name(path, execution->first.board.port_count, error) &&
            probe(execution, path, error);
  pool_free(&pool);
  return ok;
}

const char *outputs_best_board(Execution *execution) {
  const char *output = execution->options->output;
  if (!output || execution->command != COMMAND_OPTIMIZE)
    return NULL;
  return pool_format(&execution->pool, "%.*s-best.yaml",
                     (int)(strlen(output) - strlen(files_suffix(output))), output);
}

bool outputs_probe(Execution *execution, Error *error) {
  const char *output = execution->options->output, *board = outputs_best_board(execution);
  if (execution->run.comm.rank == 0 && (!output || probe(execution, output, error)) &&
      (!board || probe(execution, board, error)))
    for (int64_t variant = 0; variant < touchstone_count(execution); variant++)
      if (!probe_touchstone(execution, variant, error))
        break;
  return comm_agree(&execution->run.comm, error);
}

bool outputs_review(Execution *execution, Results *solved, Error *error) {
  RunContext *run = &execution->run;
  double since = clock_seconds();
  // Without saved work, a stop from here on would lose everything.
  run->stop.grace = run->checkpoint.folder ? since + GRACE_SECONDS : INFINITY;
  if (run->comm.rank == 0 && results_measure(solved, &run->stop, error) &&
      (solved == execution->results || results_measure(execution->results, &run->stop, error)))
    results_review(solved, &execution->first.board, &execution->notes);
  profile_lap(&run->profile, STAGE_OUTPUT, &since);
  return comm_agree(&run->comm, error);
}

static bool write_touchstone(const Execution *execution, int64_t variant, Error *error) {
  const Board *board = &execution->first.board;
  Pool pool = {0};
  Text text = {.pool = &pool};
  const char *path = touchstone_path(&pool, execution, variant);
  const char *label = variants_label(&pool, &execution->source.variants, variant);
  const char *title = pool_format(&pool, "%s%s%s", board->name, *label ? ", " : "", label);
  bool ok = touchstone_write(execution->results, variant,
                             execution->impedances + variant * board->port_count, path, title,
                             &execution->run.stop, &text, error) &&
            whole_file_write(path, text.bytes, text.length, error);
  pool_free(&pool);
  return ok;
}

static void write_files(Execution *execution, const Convergence *convergence, Error *error) {
  const Options *options = execution->options;
  Report report = {.command = COMMAND_NAMES[execution->command],
                   .input_file = files_name(execution->source.path),
                   .input_text = execution->source.files.files[0].text,
                   .model = &execution->first.model,
                   .plan = &execution->plan,
                   .ranks = execution->run.comm.size,
                   .notes = &execution->notes,
                   .variants = &execution->source.variants,
                   .impedances = execution->impedances,
                   .results = execution->command == COMMAND_CHECK ? NULL : execution->results,
                   .currents = execution->currents,
                   .derivatives = options->derivatives,
                   .outcome = execution->outcome,
                   .accuracy = execution->accuracy,
                   .accurate = execution->accurate,
                   .convergence = convergence};
  if (options->output && !result_file_write(options->output, &report, error))
    return;
  for (int64_t variant = 0; variant < touchstone_count(execution); variant++)
    if (!progress_tick(&execution->run.stop, variant, touchstone_count(execution),
                       "Touchstone files", error) ||
        (!execution->results->failures[variant] && !write_touchstone(execution, variant, error)))
      return;
  if (options->output && report.results)
    progress_say(&execution->run.progress, "wrote %s after %s", options->output,
                 text_of_duration(&execution->pool, clock_seconds() - execution->started));
}

bool outputs_write(Execution *execution, const Convergence *convergence, Error *error) {
  RunContext *run = &execution->run;
  double since = clock_seconds();
  Error fault = {0};
  outputs_warn(execution);
  if (run->comm.rank == 0)
    write_files(execution, convergence, &fault);
  if (!error_free(&fault))
    error_set(error, fault.status, "%s%s", fault.text,
              run->checkpoint.folder ? "; the work is saved: mend that, then continue with --resume"
                                     : "");
  profile_lap(&run->profile, STAGE_OUTPUT, &since);
  return comm_agree(&run->comm, error);
}

void outputs_warn_of(Execution *execution, const char *line) {
  if (notes_keep(&execution->shown, line))
    progress_say(&execution->run.progress, "%s", line);
}

void outputs_warn(Execution *execution) {
  for (int64_t k = 0; k < execution->notes.count; k++)
    outputs_warn_of(execution, execution->notes.lines[k]);
}

bool outputs_print(Execution *execution, const Text *text, Error *error) {
  FILE *report = execution->report;
  return pool_check(text->pool, error) &&
         (!report || (fputs(text_string(text), report) >= 0 && fflush(report) == 0) ||
          FAIL(error, STATUS_FAILED, "cannot print the report: %s", strerror(errno)));
}

void outputs_announce(Execution *execution, const char *title, const Plan *plan) {
  int64_t points = execution->first.model.frequencies.count;
  int ranks = execution->run.comm.size, groups = plan->settings.groups;
  progress_say(&execution->run.progress,
               "%s: %" PRId64 " unknowns, %" PRId64
               " point%s; %s solver, %s sweep; %d rank%s in %d group%s",
               title, plan->unknowns, points, points == 1 ? "" : "s",
               SOLVER_NAMES[plan->settings.solver], SWEEP_NAMES[plan->settings.sweep], ranks,
               ranks == 1 ? "" : "s", groups, groups == 1 ? "" : "s");
}
