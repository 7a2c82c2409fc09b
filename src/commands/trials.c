// The search for the best design. In each round some of the starts try one design each, and these
// are solved as the variants of a study. Rank 0 holds the searches. A resumed run repeats their
// reasoning on the saved results.
#include "commands/design.h"
#include "optimiser/search.h"

#include <inttypes.h>
#include <string.h>

enum { DEFAULT_STARTS = 4 };
// The first value of a start's row. The design follows.
enum { RESTS = 1, TRIES = 2 };
static const double SECONDS_BETWEEN_LINES = 1;

typedef struct {
  Designer *designer;
  Pool pool;
  int64_t starts, variables, side_by_side;
  double *rows;   // the round, as it is saved: per start
  double *values; // of its designs' parameters
  int64_t count;  // of those designs
  // On rank 0.
  Search *searches;
  Response response;
  bool warned;
} Trials;

static double *row_of(const Trials *trials, int64_t start) {
  return trials->rows + start * (1 + trials->variables);
}

static bool allocate(Trials *trials, Error *error) {
  const Designer *designer = trials->designer;
  const Aims *aims = &designer->aims;
  Pool *pool = &trials->pool;
  trials->rows = NEW(pool, double, trials->starts *(1 + trials->variables));
  trials->values = NEW(pool, double, trials->starts * trials->variables);
  if (designer->execution->run.comm.rank > 0)
    return pool_check(pool, error);
  trials->response =
      (Response){trials->variables,
                 .s = NEW(pool, Complex, aims->frequencies.count * aims->ports * aims->ports)};
  trials->searches = NEW(pool, Search, trials->starts);
  for (int64_t k = 0; k < trials->starts && !pool->failed; k++)
    search_init(&trials->searches[k], pool, aims, trials->variables, designer->first, k);
  return pool_check(pool, error);
}

static bool meets_aims(const Trials *trials, const Search *search) {
  return search->aims->target ? search->distance <= trials->designer->tolerance
                              : search->score <= 0;
}

// The first that meets the aims, so that the outcome does not depend on how many run side by side.
static const Search *best_search(const Trials *trials) {
  const Search *best = trials->searches;
  for (const Search *search = best; search < trials->searches + trials->starts; search++) {
    if (meets_aims(trials, search))
      return search;
    best = search->score < best->score ? search : best;
  }
  return best;
}

static bool reject(Trials *trials, Search *search, const char *reason, Error *error) {
  Designer *designer = trials->designer;
  Pool *pool = &designer->execution->pool;
  if (!trials->warned)
    outputs_warn_of(designer->execution,
                    pool_format(pool, "warning: the search avoids designs such as %s: %s",
                                designer_label(designer, search->trial), reason));
  trials->warned = true;
  return search_reject(search, designer->first) || FAIL(error, STATUS_FAILED, "out of memory");
}

// On rank 0. Fills the rows with the first starts that are not done, up to one that meets the aims.
static bool choose(Trials *trials, Error *error) {
  Designer *designer = trials->designer;
  int64_t room = trials->side_by_side;
  for (int64_t start = 0; start < trials->starts; start++) {
    Search *search = &trials->searches[start];
    bool tries = room > 0;
    for (Error fault = {0};
         tries && !search->done && !designer_admits(designer, search->trial, &fault);
         fault = (Error){0})
      if (!reject(trials, search, fault.text, error))
        return false;
    tries &= !search->done;
    room = meets_aims(trials, search) ? 0 : room - tries;
    *row_of(trials, start) = tries ? TRIES : RESTS;
    memcpy(row_of(trials, start) + 1, search->trial, (size_t)trials->variables * sizeof(double));
  }
  return true;
}

// An earlier attempt's round stands, whatever its ranks were.
static bool plan_round(Trials *trials, Error *error) {
  Designer *designer = trials->designer;
  Execution *execution = designer->execution;
  RunContext *run = &execution->run;
  WorkItem round = {WORK_DESIGNS, CASE_OF_TRIALS + designer->solved, 0,
                    trials->starts * (1 + trials->variables), trials->rows};
  if (!saved_work_recall(execution, WORK_DESIGNS, round.case_number, round.count, trials->rows)) {
    if (run->comm.rank == 0 && choose(trials, error))
      checkpoint_save(&run->checkpoint, &round, error);
    if (!comm_agree(&run->comm, error))
      return false;
    comm_broadcast(&run->comm, 0, trials->rows, round.count * (int64_t)sizeof(double));
  }
  trials->count = 0;
  for (int64_t start = 0; start < trials->starts; start++) {
    const double *row = row_of(trials, start);
    for (int64_t k = 0; k < trials->variables && *row == TRIES; k++)
      trials->values[trials->count * trials->variables + k] = designer_value(designer, row + 1, k);
    trials->count += *row == TRIES;
  }
  return true;
}

static bool solve_round(Trials *trials, Results *results, Error *error) {
  Designer *designer = trials->designer;
  Execution *execution = designer->execution;
  Source *source = &execution->source;
  Variants single = source->variants;
  designer_select(designer, NULL);
  source->variants = (Variants){.names = designer->names.items,
                                .name_count = trials->variables,
                                .count = trials->count,
                                .table.cells = trials->values};
  Case first = {0};
  Batch batch = {.model = &first.model,
                 .settings = execution->plan.settings,
                 .first_case = CASE_OF_TRIALS + designer->solved,
                 .cases = trials->count,
                 .derivatives = designer->names,
                 .recurring = true,
                 .source = source};
  bool ok =
      comm_all_ok(&execution->run.comm, case_build(&first, source, 0, 1, NULL, error), error) &&
      batch_solve(&execution->run, &batch, results, error);
  case_free(&first);
  source->variants = single;
  designer->solved += trials->count;
  return ok;
}

// On rank 0. Scales the results' derivatives to the variables.
static bool observe(Trials *trials, Search *search, const Results *results, int64_t index,
                    Error *error) {
  const Designer *designer = trials->designer;
  Response *response = &trials->response;
  int64_t entries = results->ports * results->ports;
  response->slopes = results_derivatives(results, index, 0);
  for (int64_t k = 0; k < results->points * entries; k++)
    response->s[k] = row_s(results_row(results, index, k / entries))[k % entries];
  for (int64_t k = 0; k < results->points * trials->variables * entries; k++) {
    const Bounds *bounds = &designer->given->free[k / entries % trials->variables];
    response->slopes[k] *= bounds->high - bounds->low;
  }
  return search_observe(search, response) || FAIL(error, STATUS_FAILED, "out of memory");
}

// On rank 0. `failure` is that of the whole round, or NULL.
static bool learn(Trials *trials, const Results *results, const char *failure, Error *error) {
  bool ok = true;
  for (int64_t start = 0, index = 0; start < trials->starts && ok; start++) {
    const double *row = row_of(trials, start);
    Search *search = &trials->searches[start];
    if (*row != TRIES)
      continue;
    memcpy(search->trial, row + 1, (size_t)trials->variables * sizeof *row);
    const char *reason = failure ? failure : results->failures[index];
    if (reason && start == 0 && search->trials == 0)
      return FAIL(error, STATUS_FAILED, "%s (with %s)", reason,
                  designer_label(trials->designer, search->trial));
    ok = reason ? reject(trials, search, reason, error)
                : observe(trials, search, results, index, error);
    index++;
  }
  return ok;
}

// On rank 0.
static void report(const Trials *trials, double *spoken) {
  const Designer *designer = trials->designer;
  const Search *best = best_search(trials);
  if (clock_seconds() < *spoken + SECONDS_BETWEEN_LINES)
    return;
  *spoken = clock_seconds();
  int64_t done = 0;
  for (int64_t k = 0; k < trials->starts; k++)
    done += trials->searches[k].done;
  progress_say(&designer->execution->run.progress,
               "%" PRId64 " design%s solved, %" PRId64 " of %" PRId64
               " starts done; the best has a %s of %.3g, with %s",
               designer->solved, designer->solved == 1 ? "" : "s", done, trials->starts,
               designer->aims.target ? "largest |dS|" : "weighted margin",
               designer->aims.target ? best->distance : -best->score,
               designer_label(designer, best->best));
}

static bool run_round(Trials *trials, Error *error) {
  RunContext *run = &trials->designer->execution->run;
  Results results = {0};
  Error fault = {0};
  bool solved = solve_round(trials, &results, &fault);
  if (fault.status == STATUS_STOPPED || comm_max(&run->comm, run->checkpoint.failed) > 0)
    *error = fault;
  else if (run->comm.rank == 0)
    learn(trials, &results, solved ? NULL : fault.text, error);
  results_free(&results);
  return comm_agree(&run->comm, error);
}

// For as many designs at a time as there are starts and ranks.
static bool plan_trials(Trials *trials, Error *error) {
  Execution *execution = trials->designer->execution;
  const Model *model = &execution->first.model;
  Settings wanted = execution->wanted;
  // A direct sweep would build every neighbour anew for each point.
  wanted.sweep = wanted.sweep == SWEEP_AUTO ? SWEEP_ADAPTIVE : wanted.sweep;
  trials->side_by_side = min64(trials->starts, execution->run.comm.size);
  bool ok = plan_choose(model, &wanted, execution->machine, trials->side_by_side, &execution->plan,
                        error);
  ok = comm_all_ok(&execution->run.comm, ok, error) &&
       saved_work_settle(execution, model, &wanted, CASE_OF_TRIALS, &execution->plan, error);
  trials->side_by_side = min64(trials->starts, execution->plan.settings.groups);
  if (ok)
    outputs_announce(execution,
                     pool_format(&execution->pool, "optimising on %" PRId64 " x %" PRId64 " cells",
                                 model->layout->cells[0], model->layout->cells[1]),
                     &execution->plan);
  return ok;
}

bool designer_search(Designer *designer, Error *error) {
  RunContext *run = &designer->execution->run;
  Trials trials = {.designer = designer,
                   .starts = designer->given->starts > 0 ? designer->given->starts : DEFAULT_STARTS,
                   .variables = designer->names.count};
  double spoken = 0;
  bool ok = comm_all_ok(&run->comm, allocate(&trials, error), error) && plan_trials(&trials, error);
  while (ok && (ok = plan_round(&trials, error)) && trials.count > 0) {
    ok = run_round(&trials, error);
    if (ok && run->comm.rank == 0)
      report(&trials, &spoken);
  }
  run_release_engines(run);
  int64_t bytes = trials.variables * (int64_t)sizeof(double);
  if (ok && run->comm.rank == 0)
    memcpy(designer->best, best_search(&trials)->best, (size_t)bytes);
  comm_broadcast(&run->comm, 0, designer->best, bytes);
  pool_free(&trials.pool);
  return ok;
}
