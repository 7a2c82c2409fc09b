// One command at work. Every function is collective, and gives all ranks the same error.
#pragma once

#include "output/result_file.h"
#include "scheduling/batch.h"
#include "source/source.h"

typedef struct {
  Command command;
  const Options *options;
  FILE *report; // NULL but on rank 0
  RunContext run;
  Results *results; // the job's, which outlive the execution
  Pool pool;
  Source source;
  Notes notes; // complete on rank 0
  int64_t notes_shown;
  double started;
  // Set by execution_prepare.
  Case first; // variant, on the board's own grid
  Machine machine;
  Settings wanted;
  Plan plan;
  Values currents;    // Hz
  double *impedances; // [variant][port]
} Execution;

// The commands. The source is open.
bool command_check(Execution *execution, Error *error);
bool command_sweep(Execution *execution, Error *error); // run and study
bool command_converge(Execution *execution, Error *error);
bool command_convert(Execution *execution, Error *error);

// prepare.c: validates every variant and plans for the largest, which is left in `largest` unless
// that is the first. Returns its model, or NULL.
const Model *execution_prepare(Execution *execution, Case *largest, Error *error);

// saved_work.c: claims the folder of saved work, and empties it unless the run resumes.
bool saved_work_open(Execution *execution, Error *error);
// Whether an earlier attempt began this case. If so, puts its choices into the settings.
bool saved_work_choices(Execution *execution, int64_t case_number, Settings *settings);
// Replaces the plan by one with an earlier attempt's choices, or saves its choices for later ones.
bool saved_work_settle(Execution *execution, const Model *model, const Settings *wanted,
                       int64_t case_number, Plan *plan, Error *error);
// Saved work stays unless the command has succeeded.
void saved_work_close(Execution *execution, Error *error);

// outputs.c: refuses outputs that cannot be written, or that would replace an input.
bool outputs_probe(Execution *execution, Error *error);
// Comes before outputs_write. Warns of what is doubtful in the results as they were `solved`, which
// are the execution's unless those are extrapolated.
bool outputs_review(Execution *execution, Results *solved, Error *error);
// `convergence` may be NULL.
bool outputs_write(Execution *execution, const Convergence *convergence, Error *error);
// Local. Prints the warnings that are new.
void outputs_warn(Execution *execution);
// Local. Prints to the stream for reports.
bool outputs_print(Execution *execution, const Text *text, Error *error);
// Local. Tells the log what is about to be solved.
void outputs_announce(Execution *execution, const char *title, const Plan *plan);
