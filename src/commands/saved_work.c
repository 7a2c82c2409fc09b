// Ties the saved work to the input and the settings that it came from.
#include "commands/execution.h"
#include "support/hash.h"

#include <string.h>

static uint64_t hash_values(uint64_t hash, Values values) {
  return hash_bytes(hash_number(hash, (double)values.count), values.items,
                    (size_t)values.count * sizeof(double));
}

// Stored in every record, so it takes only what the user gave, and must stay the same in later
// releases. Paths, ranks, groups and limits are left out: they may change between attempts.
static uint64_t fingerprint(const Execution *execution) {
  const Options *options = execution->options;
  const Files *files = &execution->source.files;
  uint64_t hash = hash_text(HASH_START, COMMAND_NAMES[execution->command]), overrides = 0;
  for (int64_t k = 0; k < files->count; k++)
    hash = hash_text(hash, files->files[k].text);
  // A sum, because their order does not matter.
  for (const Parameter *set = options->overrides;
       set && set < options->overrides + options->override_count; set++)
    overrides += hash_scramble(hash_number(hash_text(HASH_START, set->name), set->value));
  hash = hash_bytes(hash, &overrides, sizeof overrides);
  for (int64_t k = 0; k < options->varied_count; k++)
    hash = hash_values(hash_text(hash, options->varied[k]), options->axes[k]);
  hash = hash_values(hash_values(hash, options->frequencies), options->currents);
  const Settings *wanted = &execution->wanted;
  const double settings[] = {wanted->solver, wanted->sweep, wanted->deembed, (double)wanted->modes,
                             wanted->tolerance};
  hash = hash_bytes(hash, settings, sizeof settings);
  // Options that release 1 lacks count only where they are given.
  if (options->edges != EDGES_AS_BOARD)
    hash = hash_number(hash_text(hash, "edges"), options->edges);
  if (options->auto_cells || options->accuracy > 0 || options->cells.along[0] > 0)
    hash = hash_bytes(hash_text(hash, "cells"), &options->cells, sizeof options->cells);
  for (int64_t k = 0; k < options->derivatives.count; k++)
    hash = hash_text(hash_text(hash, "derivative"), options->derivatives.items[k]);
  for (int64_t k = 0; k < options->free_count; k++) {
    const Bounds *bounds = &options->free[k];
    hash = hash_number(hash_number(hash_text(hash, bounds->name), bounds->low), bounds->high);
  }
  for (int64_t k = 0; k < options->goal_count; k++)
    hash = hash_text(hash, options->goals[k].text);
  if (options->starts > 0)
    hash = hash_number(hash_text(hash, "starts"), (double)options->starts);
  return hash;
}

static const char *folder_of(Execution *execution) {
  const char *output = execution->options->output;
  return output ? pool_format(&execution->pool, "%s.work", output) : NULL;
}

void saved_work_ensure_advance(Execution *execution) {
  RunContext *run = &execution->run;
  Checkpoint earlier = {.folder = folder_of(execution),
                        .resume = execution->options->resume && run->comm.rank == 0};
  Recall journals = recall_results(&earlier);
  if (comm_max(&run->comm, (double)journals.count) > 0)
    run->stop.due = &run->checkpoint.advanced;
  recall_free(&journals);
}

bool saved_work_open(Execution *execution, Error *error) {
  RunContext *run = &execution->run;
  Checkpoint *checkpoint = &run->checkpoint;
  if (checkpoint->folder)
    return true;
  *checkpoint = (Checkpoint){.folder = folder_of(execution),
                             .fingerprint = fingerprint(execution),
                             .resume = execution->options->resume,
                             .rank = run->comm.rank,
                             .synced = clock_seconds()};
  if (pool_check(&execution->pool, error) && run->comm.rank == 0 &&
      checkpoint_claim(checkpoint, error) && !checkpoint->resume &&
      checkpoint_clear(checkpoint) > 0)
    progress_say(&run->progress, "starting afresh in %s, since --resume was not given",
                 checkpoint->folder);
  return comm_agree(&run->comm, error);
}

enum { CHOICE_SOLVER, CHOICE_SWEEP, CHOICE_MODES, CHOICE_BY_METAL, CHOICE_COUNT };

bool saved_work_recall(Execution *execution, WorkItemKind kind, int64_t case_number, int64_t count,
                       double *values) {
  Recall recall =
      execution->run.comm.rank == 0 ? recall_results(&execution->run.checkpoint) : (Recall){0};
  memset(values, 0, (size_t)count * sizeof *values);
  for (WorkItem item; *values == 0 && recall_next(&recall, &item);)
    if (item.kind == kind && item.case_number == case_number && item.count == count)
      memcpy(values, item.values, (size_t)count * sizeof *values);
  recall_free(&recall);
  comm_broadcast(&execution->run.comm, 0, values, count * (int64_t)sizeof *values);
  return *values > 0;
}

bool saved_work_grid(Execution *execution, int64_t number, CellCounts *cells) {
  double counts[2];
  if (!saved_work_recall(execution, WORK_GRID, execution->first_case + number, 2, counts))
    return false;
  *cells = (CellCounts){{(int64_t)counts[0], (int64_t)counts[1]}};
  return true;
}

bool saved_work_keep_grid(Execution *execution, int64_t number, Error *error) {
  RunContext *run = &execution->run;
  const int64_t *cells = execution->source.cells.along;
  const double counts[] = {(double)cells[0], (double)cells[1]};
  if (run->comm.rank == 0)
    checkpoint_save(&run->checkpoint,
                    &(WorkItem){WORK_GRID, execution->first_case + number, 0, 2, counts}, error);
  return comm_agree(&run->comm, error);
}

bool saved_work_choices(Execution *execution, int64_t case_number, Settings *settings) {
  double choices[CHOICE_COUNT];
  if (!saved_work_recall(execution, WORK_PLAN, case_number, CHOICE_COUNT, choices)) {
    // Format 1 knows no other way.
    choices[CHOICE_BY_METAL] = true;
    if (!saved_work_recall(execution, WORK_PLAN, case_number, CHOICE_BY_METAL, choices))
      return false;
  }
  settings->by_metal = choices[CHOICE_BY_METAL] != 0;
  settings->solver = (SolverKind)choices[CHOICE_SOLVER];
  settings->sweep = (SweepKind)choices[CHOICE_SWEEP];
  settings->modes = (int64_t)choices[CHOICE_MODES];
  return true;
}

bool saved_work_settle(Execution *execution, const Model *model, const Settings *wanted,
                       int64_t case_number, Plan *plan, Error *error) {
  RunContext *run = &execution->run;
  int64_t cases = execution->source.variants.count;
  Settings earlier = *wanted;
  if (saved_work_choices(execution, case_number, &earlier)) {
    // Fewer ranks may have no room for the solver that was chosen before.
    if (!plan_choose(model, &earlier, execution->machine, cases, plan, &(Error){0})) {
      earlier.solver = wanted->solver;
      plan_choose(model, &earlier, execution->machine, cases, plan, error);
    }
  } else if (run->comm.rank == 0) {
    const double choices[CHOICE_COUNT] = {plan->settings.solver, plan->settings.sweep,
                                          (double)plan->settings.modes, plan->settings.by_metal};
    checkpoint_save(&run->checkpoint, &(WorkItem){WORK_PLAN, case_number, 0, CHOICE_COUNT, choices},
                    error);
  }
  comm_broadcast(&run->comm, 0, plan, sizeof *plan);
  return comm_agree(&run->comm, error);
}

void saved_work_close(Execution *execution, Error *error) {
  RunContext *run = &execution->run;
  Checkpoint *checkpoint = &run->checkpoint;
  if (error->status == STATUS_STOPPED) {
    *error = (Error){0};
    if (checkpoint->folder)
      error_set(error, STATUS_STOPPED,
                "stopped early; finished work is in %s: continue with --resume",
                checkpoint->folder);
    error_set(error, STATUS_STOPPED, "stopped early");
  }
  // NFS keeps a file that is still open anywhere, and with it the folder.
  checkpoint_end_journal(checkpoint);
  if (comm_agree(&run->comm, error) && run->comm.rank == 0)
    checkpoint_clear(checkpoint);
  checkpoint_close(checkpoint);
}
