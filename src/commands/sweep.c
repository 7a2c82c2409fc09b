// The commands check, run and study. A run is a study of one variant.
#include "commands/execution.h"
#include "output/summary.h"

#include <inttypes.h>

enum { FAILURES_SHOWN = 20 };

bool command_check(Execution *execution, Error *error) {
  Case largest = {0};
  bool ok = execution_prepare(execution, &largest, error);
  case_free(&largest);
  if (!ok)
    return false;
  if (execution->report) {
    Text text = {.pool = &execution->pool};
    summary_model(&execution->first.model, &text);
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

static bool solve(Execution *execution, Error *error) {
  RunContext *run = &execution->run;
  Batch batch = {.model = &execution->first.model,
                 .settings = execution->plan.settings,
                 .cases = execution->source.variants.count,
                 .currents = execution->currents,
                 .source = &execution->source};
  const char *name = execution->first.board.name;
  outputs_announce(
      execution,
      batch.cases > 1 ? pool_format(&execution->pool, "%s, %" PRId64 " variants", name, batch.cases)
                      : name,
      &execution->plan);
  if (!batch_solve(run, &batch, execution->results, error) ||
      !outputs_review(execution, execution->results, error)) {
    results_free(execution->results);
    return false;
  }
  int64_t failures = run->comm.rank == 0 ? name_failures(execution) : 0;
  if (outputs_write(execution, NULL, error) && failures > 0)
    error_set(error, STATUS_FAILED,
              "%" PRId64 " of %" PRId64
              " variants failed, and are marked in the results; --resume tries them again",
              failures, batch.cases);
  return comm_agree(&run->comm, error);
}

bool command_sweep(Execution *execution, Error *error) {
  Case other = {0};
  const Model *largest = execution_prepare(execution, &other, error);
  bool ok = largest && saved_work_open(execution, error) &&
            saved_work_settle(execution, largest, &execution->wanted, 0, &execution->plan, error);
  case_free(&other);
  return ok && solve(execution, error);
}
