// The command converge: solves ever finer grids until the error bar or the budget says stop.
#include "commands/execution.h"
#include "output/summary.h"
#include "planner/checks.h"

#include <inttypes.h>

static const double DEFAULT_TARGET = 2e-3, DEFAULT_BUDGET = 60;
// An observed order needs three levels, so the default budget does not hold these back.
enum { FEWEST_LEVELS = 3 };

typedef struct {
  Execution *execution;
  Convergence test; // judged on rank 0
  Case finer;
  Settings wanted;
  double spent; // estimated seconds, which do not depend on how often the run was interrupted
} Ladder;

static bool within_budget(const Ladder *ladder, const Plan *plan, Error *obstacle) {
  const Options *options = ladder->execution->options;
  Pool *pool = &ladder->execution->pool;
  bool exempt = options->levels > 0 || ladder->test.count < FEWEST_LEVELS;
  double budget = options->budget > 0 ? options->budget : exempt ? INFINITY : DEFAULT_BUDGET;
  return ladder->spent + plan->seconds <= budget ||
         FAIL(obstacle, STATUS_FAILED, "it would take roughly %s, and --budget is %s in all",
              text_of_duration(pool, plan->seconds), text_of_duration(pool, budget));
}

// Builds and plans the next level. An obstacle ends the test with the levels so far.
static bool reach_further(Ladder *ladder, Plan *plan, Error *obstacle) {
  Execution *execution = ladder->execution;
  int64_t level = ladder->test.count, most = execution->options->levels;
  if (level == (most > 0 ? most : LIMIT_LEVELS))
    return FAIL(obstacle, STATUS_FAILED, "--levels is %" PRId64, level);
  bool begun = saved_work_choices(execution, level, &(Settings){0});
  bool ok =
      case_build(&ladder->finer, &execution->source, 0, INT64_C(1) << level, NULL, obstacle) &&
      model_check(&ladder->finer.model, &ladder->wanted, NULL, obstacle) &&
      plan_choose(&ladder->finer.model, &ladder->wanted, execution->machine, 1, plan, obstacle) &&
      (begun || within_budget(ladder, plan, obstacle));
  return comm_all_ok(&execution->run.comm, ok, obstacle);
}

static bool solve_level(Ladder *ladder, const Model *model, Plan *plan, Error *error) {
  Execution *execution = ladder->execution;
  RunContext *run = &execution->run;
  Convergence *test = &ladder->test;
  if (!saved_work_settle(execution, model, &ladder->wanted, test->count, plan, error))
    return false;
  // With the same modes per cell on every level, the modal sum's error shrinks with the cells, and
  // the extrapolation removes both.
  ladder->wanted.modes = plan->settings.modes;
  ladder->spent += plan->seconds;
  outputs_announce(execution, pool_format(&execution->pool, "level %" PRId64, test->count + 1),
                   plan);
  Level *level = &test->levels[test->count];
  *level = (Level){.refinement = INT64_C(1) << test->count,
                   .modes = plan->settings.modes,
                   .unknowns = plan->unknowns};
  Batch batch = {.model = model, .settings = plan->settings, .first_case = test->count, .cases = 1};
  if (!batch_solve(run, &batch, &level->results, error))
    return false;
  test->count++;
  if (run->comm.rank == 0)
    convergence_judge(test, execution->results->rows);
  if (test->count > 1)
    progress_say(&run->progress, "level %" PRId64 ": the error bar is at most %.1e", test->count,
                 level->bar);
  comm_broadcast(&run->comm, 0, &test->converged, sizeof test->converged);
  return true;
}

static bool climb(Ladder *ladder, Error *obstacle, Error *error) {
  Execution *execution = ladder->execution;
  const Model *first = &execution->first.model;
  ladder->test.verdicts = NEW(&execution->pool, Verdict, first->frequencies.count);
  bool ok = pool_check(&execution->pool, error) &&
            results_allocate(execution->results, first, 1, execution->run.comm.rank == 0, error);
  if (!comm_all_ok(&execution->run.comm, ok, error) ||
      !solve_level(ladder, first, &execution->plan, error))
    return false;
  for (Plan plan; !ladder->test.converged && reach_further(ladder, &plan, obstacle);)
    if (!solve_level(ladder, &ladder->finer.model, &plan, error))
      return false;
  return true;
}

// On rank 0.
static void conclude(Ladder *ladder, const Error *obstacle, Error *error) {
  Execution *execution = ladder->execution;
  const Convergence *test = &ladder->test;
  Place file = {execution->source.path, 0};
  if (!test->converged)
    notes_add(&execution->notes, file, "not converged; level %" PRId64 " was not solved: %s",
              test->count + 1, obstacle->text);
  if (test->doubtful > 0)
    notes_add(&execution->notes, file,
              "the levels are not yet in the asymptotic range at %" PRId64 " of %" PRId64
              " points; there the error bar is widened, and is only a guide",
              test->doubtful, execution->results->points);
  Text text = {.pool = &execution->pool};
  summary_convergence(test, &execution->first.model, &text);
  outputs_print(execution, &text, error);
}

bool command_converge(Execution *execution, Error *error) {
  double target = execution->options->settings.tolerance;
  Ladder ladder = {.execution = execution, .test.tolerance = target > 0 ? target : DEFAULT_TARGET};
  // Extrapolation multiplies the sweeps' errors by up to eight.
  execution->wanted.tolerance = fmax(1e-8, fmin(DEFAULT_TOLERANCE, ladder.test.tolerance / 50));
  Error obstacle = {0};
  bool ok = execution->source.automatic ? auto_grid_prepare(execution, &ladder.finer, error) &&
                                              saved_work_keep_grid(execution, 0, error)
                                        : execution_prepare(execution, &ladder.finer, error) &&
                                              saved_work_open(execution, error);
  if (ok)
    outputs_warn(execution);
  ladder.test.exact_edges = execution->first.board.exact_edges;
  ladder.wanted = execution->wanted;
  ok = ok && climb(&ladder, &obstacle, error) &&
       outputs_review(execution, &ladder.test.levels[ladder.test.count - 1].results, error);
  if (!ok)
    results_free(execution->results);
  else if (execution->run.comm.rank == 0)
    conclude(&ladder, &obstacle, error);
  ok =
      comm_all_ok(&execution->run.comm, ok, error) && outputs_write(execution, &ladder.test, error);
  for (int64_t k = 0; k < LIMIT_LEVELS; k++)
    results_free(&ladder.test.levels[k].results);
  case_free(&ladder.finer);
  return ok;
}
