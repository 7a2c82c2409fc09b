// One command at work. Every function is collective, and gives all ranks the same error.
#pragma once

#include "output/result_file.h"
#include "scheduling/batch.h"
#include "source/source.h"

#define DEFAULT_ACCURACY 0.01

typedef struct {
  Command command;
  const Options *options;
  FILE *report; // NULL but on rank 0
  RunContext run;
  Results *results; // the job's, which outlive the execution
  Pool pool;
  Source source;
  Notes notes; // complete on rank 0
  Notes shown;
  double started;
  Machine machine;
  // Set by execution_prepare.
  Case first; // variant, on the source's grid
  Settings wanted;
  Plan plan;
  Values currents;    // Hz
  double *impedances; // [variant][port]
  // Of an automatic grid.
  CellCounts units; // that its cells are multiples of
  double accuracy;  // that is wanted; otherwise 0
  bool accurate;
  const char *grid_verdict; // its error in words
  // Of an optimisation.
  int64_t first_case; // the saved work's number for the first of what is being solved
  Outcome outcome;
} Execution;

// The commands. The source is open.
bool command_check(Execution *execution, Error *error);
bool command_sweep(Execution *execution, Error *error); // run and study
bool command_converge(Execution *execution, Error *error);
bool command_convert(Execution *execution, Error *error);
bool command_optimize(Execution *execution, Error *error);

// sweep.c: the two halves of command_sweep. The second writes the outputs if all is `ok`.
bool sweep_solve(Execution *execution, Error *error);
bool sweep_finish(Execution *execution, bool ok, Error *error);

// convert.c, local: appends the first variant's tree as a board file for `path`, which may be NULL.
void execution_board_text(Execution *execution, const char *path, Text *text);

// prepare.c: validates every variant and plans for the largest, which is left in `largest` unless
// that is the first. Returns its model, or NULL. Replaces all that an earlier call has set,
// warnings too.
const Model *execution_prepare(Execution *execution, Case *largest, Error *error);
// Local, after that: the board's name with the count of variants, and the work of solving them.
const char *execution_title(Execution *execution);
Batch execution_batch(Execution *execution, int64_t first_case);

// parameters.c, local: one of the first variant's, or NULL after an error.
const Parameter *parameters_find(Execution *execution, const char *flag, const char *name,
                                 Error *error);
// Refuses those that S has no derivative by.
bool parameters_check(Execution *execution, const char *flag, Names names, Error *error);

// auto_grid.c, for a source whose grid is automatic.
// Gives the source its first grid.
bool auto_grid_begin(Execution *execution, Error *error);
// Also prepares that grid and opens the saved work. Returns what execution_prepare does.
const Model *auto_grid_prepare(Execution *execution, Case *largest, Error *error);
// Refines from there. Leaves the last grid prepared, with its results.
bool auto_grid_solve(Execution *execution, Error *error);
// Prepares the least that would be solved, and appends lines that say so.
bool auto_grid_check(Execution *execution, Text *text, Error *error);

// saved_work.c: makes the time limit of a resumed run wait until a piece of work is saved. One that
// is too short for that would stop every attempt at the same place.
void saved_work_ensure_advance(Execution *execution);
// Claims the folder of saved work, unless that is done, and empties it unless the run resumes.
bool saved_work_open(Execution *execution, Error *error);
// Gives all ranks the values of the first such record, which start with one above 0; or zeros.
bool saved_work_recall(Execution *execution, WorkItemKind kind, int64_t case_number, int64_t count,
                       double *values);
// Whether an earlier attempt began this case. If so, puts its choices into the settings.
bool saved_work_choices(Execution *execution, int64_t case_number, Settings *settings);
// Replaces the plan by one with an earlier attempt's choices, or saves its choices for later ones.
bool saved_work_settle(Execution *execution, const Model *model, const Settings *wanted,
                       int64_t case_number, Plan *plan, Error *error);
// Whether an earlier attempt began the automatic grid of this number, from 0. If so, sets `cells`.
bool saved_work_grid(Execution *execution, int64_t number, CellCounts *cells);
// Saves the source's grid under that number.
bool saved_work_keep_grid(Execution *execution, int64_t number, Error *error);
// Saved work stays unless the command has succeeded.
void saved_work_close(Execution *execution, Error *error);

// outputs.c: refuses outputs that cannot be written, or that would replace an input.
bool outputs_probe(Execution *execution, Error *error);
// Local. Where an optimisation writes its best board, or NULL.
const char *outputs_best_board(Execution *execution);
// Comes before outputs_write. Warns of what is doubtful in the results as they were `solved`, which
// are the execution's unless those are extrapolated.
bool outputs_review(Execution *execution, Results *solved, Error *error);
// `convergence` may be NULL.
bool outputs_write(Execution *execution, const Convergence *convergence, Error *error);
// Local. Prints the warnings that are new.
void outputs_warn(Execution *execution);
void outputs_warn_of(Execution *execution, const char *line);
// Local. Prints to the stream for reports.
bool outputs_print(Execution *execution, const Text *text, Error *error);
// Local. Tells the log what is about to be solved.
void outputs_announce(Execution *execution, const char *title, const Plan *plan);
