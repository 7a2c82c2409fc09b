// The commands check, run and study. A run is a study of one variant.
#include "commands/execution.h"
#include "output/summary.h"

#include <inttypes.h>

enum { FAILURES_SHOWN = 20 };

bool command_check(Execution *execution, Error *error) {
  Case largest = {0};
  Text grids = {.pool = &execution->pool}, text = {.pool = &execution->pool};
  bool ok = execution->source.automatic ? auto_grid_check(execution, &grids, error)
                                        : execution_prepare(execution, &largest, error) != NULL;
  case_free(&largest);
  if (!ok)
    return false;
  outputs_warn(execution);
  if (execution->report) {
    summary_model(&execution->first.model, &text);
    text_format(&text, "%s", text_string(&grids));
    summary_plan(&execution->plan, execution->machine, execution->source.variants.count, &text);
    outputs_print(execution, &text, error);
  }
  return comm_agree(&execution->run.comm, error) && outputs_write(execution, NULL, error);
}

// On rank 0. Returns the number of variants that failed.
static int64_t name_failures(Execution *execution) {
  const Results *results = execution->results;
  int64_t count = 0;
  for (int64_t k = 0; k < results->cases; k++)
    if (results->failures[k] && count++ < FAILURES_SHOWN)
      notes_add(&execution->notes, (Place){execution->source.path, 0},
                "variant %" PRId64 " (%s) failed: %s", k + 1,
                variants_label(&execution->pool, &execution->source.variants, k),
                results->failures[k]);
  return count;
}

static bool solve_given_grid(Execution *execution, Error *error) {
  Case other = {0};
  const Model *largest = execution_prepare(execution, &other, error);
  if (largest)
    outputs_warn(execution);
  bool ok = largest && saved_work_open(execution, error) &&
            saved_work_settle(execution, largest, &execution->wanted, execution->first_case,
                              &execution->plan, error);
  case_free(&other);
  if (!ok)
    return false;
  outputs_announce(execution, execution_title(execution), &execution->plan);
  execution->grid_verdict = "unknown on one grid; --cells auto estimates it";
  Batch batch = execution_batch(execution, execution->first_case);
  return batch_solve(&execution->run, &batch, execution->results, error);
}

bool sweep_solve(Execution *execution, Error *error) {
  return execution->source.automatic ? auto_grid_solve(execution, error)
                                     : solve_given_grid(execution, error);
}

bool sweep_finish(Execution *execution, bool ok, Error *error) {
  RunContext *run = &execution->run;
  if (!ok || !outputs_review(execution, execution->results, error)) {
    results_free(execution->results);
    return false;
  }
  int64_t failures = run->comm.rank == 0 ? name_failures(execution) : 0;
  outputs_warn(execution);
  progress_say(&run->progress, "grid error: %s", execution->grid_verdict);
  if (outputs_write(execution, NULL, error) && failures > 0)
    error_set(error, STATUS_FAILED,
              "%" PRId64 " of %" PRId64
              " variants failed, and are marked in the results; --resume tries them again",
              failures, execution->results->cases);
  return comm_agree(&run->comm, error);
}

bool command_sweep(Execution *execution, Error *error) {
  return sweep_finish(execution, sweep_solve(execution, error), error);
}
