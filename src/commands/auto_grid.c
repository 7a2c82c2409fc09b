// --cells auto: solves on ever finer grids, until the estimated error of the last is small enough.
// The results are that grid's own. An extrapolation would be neither passive nor unitary, and would
// split a resonance that moves.
#include "commands/execution.h"
#include "planner/checks.h"
#include "results/grid_error.h"

#include <inttypes.h>

static const double LOOSEST_TOLERANCE = 5e-4;
// Estimated seconds for each variant.
static const double DEFAULT_BUDGET = 300;
// Factors between grids. Closer ones differ by little more than chance, and serve only for want of
// time or memory. Wider ones would lean too far on the prediction.
static const double USUAL_STEP = 1.5, LEAST_STEP = 1.3, WIDEST_STEP = 2.2;
// A step aims at this share of the accuracy, since a near miss costs another grid.
static const double AIM = 0.85;
// What three grids at the usual step cost, in units of the first: all their time, and the last
// one's memory beyond the program's own.
static const double SERIES_SECONDS = 10, SERIES_BYTES = 5;
static const double MOST_COARSENING = 4;
enum { FIRST_GRID_TRIES = 4 };

typedef struct {
  Execution *execution;
  GridSeries series;
  GridVerdict verdict;
  int64_t solved;   // grids
  CellCounts cells; // the last of these
  Plan plan;        // its plan
  double spent;     // estimated seconds, which do not depend on how often the run was interrupted
  int stalls;       // grids in a row that have not lowered the error
  Notes warnings;   // on the last grid
  Case largest;
} Refinement;

static double budget_of(const Execution *execution) {
  double given = execution->options->budget;
  return given > 0 ? given : DEFAULT_BUDGET * (double)execution->source.variants.count;
}

// Local. Whether the first variant can be laid out on a grid, and if so whether finer ones fit.
static bool try_grid(Execution *execution, CellCounts cells, bool *affordable) {
  Case trial = {0};
  Error fault = {0};
  Plan plan;
  Settings wanted = execution->wanted;
  execution->source.cells = cells;
  bool ok = case_build(&trial, &execution->source, 0, 1, NULL, &fault);
  wanted.deembed = execution->options->deembed_given ? wanted.deembed : trial.board.deembed;
  ok = ok && model_check(&trial.model, &wanted, NULL, &fault);
  *affordable =
      ok &&
      plan_choose(&trial.model, &wanted, execution->machine, execution->source.variants.count,
                  &plan, &fault) &&
      SERIES_SECONDS * plan.seconds <= budget_of(execution) &&
      PROGRAM_BYTES + SERIES_BYTES * (plan.bytes - PROGRAM_BYTES) <= execution->machine.bytes;
  case_free(&trial);
  return ok;
}

// Local. Goes finer while the ports or vias do not fit on the grid, or else coarser while there is
// no room for finer grids after it. If no grid works, the first is left to show the fault.
static bool find_first_grid(Execution *execution, CellCounts *cells, Error *error) {
  Case drawn = {0};
  Values band;
  bool ok = case_read(&drawn, &execution->source, 0, NULL, error) &&
            case_band(&drawn, &execution->source, &band, error);
  double top = ok ? band.items[band.count - 1] : 0;
  ok = ok && grid_for_board(&drawn.board, top, 1, cells, &execution->units, error);
  bool affordable = true;
  CellCounts other = *cells;
  int tries = 0;
  for (; ok && tries < FIRST_GRID_TRIES && !try_grid(execution, other, &affordable); tries++)
    other = grid_refined(other, execution->units, USUAL_STEP);
  *cells = tries < FIRST_GRID_TRIES ? other : *cells;
  for (int k = 1; ok && tries == 0 && !affordable && pow(USUAL_STEP, k) <= MOST_COARSENING; k++) {
    CellCounts units;
    ok = grid_for_board(&drawn.board, top, pow(USUAL_STEP, k), &other, &units, error);
    if (ok && try_grid(execution, other, &affordable)) {
      *cells = other;
      execution->units = units;
    }
  }
  case_free(&drawn);
  return ok;
}

bool auto_grid_begin(Execution *execution, Error *error) {
  const Communicator *comm = &execution->run.comm;
  CellCounts cells = {0};
  if (execution->command != COMMAND_CONVERGE) {
    execution->accuracy =
        execution->options->accuracy > 0 ? execution->options->accuracy : DEFAULT_ACCURACY;
    // The sweeps' own errors must not pass for the grid's.
    bool chosen = execution->options->settings.tolerance > 0 || execution->wanted.derivatives;
    execution->wanted.tolerance =
        fmin(chosen ? execution->wanted.tolerance : LOOSEST_TOLERANCE, execution->accuracy / 20);
  }
  if (!comm_all_ok(comm, comm->rank > 0 || find_first_grid(execution, &cells, error), error))
    return false;
  comm_broadcast(comm, 0, &cells, sizeof cells);
  comm_broadcast(comm, 0, &execution->units, sizeof execution->units);
  execution->source.cells = cells;
  return true;
}

static const Model *prepare_grid(Refinement *refinement, CellCounts cells, Error *error) {
  refinement->execution->source.cells = cells;
  return execution_prepare(refinement->execution, &refinement->largest, error);
}

static const char *cells_text(Pool *pool, CellCounts cells) {
  return pool_format(pool, "%" PRId64 " x %" PRId64, cells.along[0], cells.along[1]);
}

static bool within_budget(const Refinement *refinement, Error *obstacle) {
  Execution *execution = refinement->execution;
  double seconds = execution->plan.seconds, budget = budget_of(execution);
  bool exempt = execution->options->budget == 0 && refinement->solved < GRIDS_COMPARED;
  return exempt || refinement->spent + seconds <= budget ||
         FAIL(obstacle, STATUS_FAILED, "it would take roughly %s, and --budget is %s in all",
              text_of_duration(&execution->pool, seconds),
              text_of_duration(&execution->pool, budget));
}

static double wanted_step(const Refinement *refinement) {
  if (isnan(refinement->verdict.error))
    return USUAL_STEP;
  // The estimate is cautious, from two grids most of all, and falls faster than the error itself.
  double order = refinement->solved < GRIDS_COMPARED ? 3 : 2;
  double step = pow(refinement->verdict.error / (AIM * refinement->execution->accuracy), 1 / order);
  // The last grid costs the most, so a long way is divided evenly, with no short step at its end.
  return fmax(USUAL_STEP, pow(step, 1 / fmax(1, ceil(log(step) / log(WIDEST_STEP)))));
}

// Prepares the grid that an earlier attempt began, or the one that is predicted to suffice, or the
// finest short of that which memory and time allow. Otherwise NULL, and the last one's obstacle.
static const Model *prepare_finer(Refinement *refinement, Error *obstacle) {
  CellCounts cells;
  if (saved_work_grid(refinement->execution, refinement->solved, &cells))
    return prepare_grid(refinement, cells, obstacle);
  for (int tries = 0;; tries++) {
    double step = fmax(LEAST_STEP, wanted_step(refinement) / pow(1.2, tries));
    *obstacle = (Error){0};
    cells = grid_refined(refinement->cells, refinement->execution->units, step);
    comm_broadcast(&refinement->execution->run.comm, 0, &cells, sizeof cells);
    const Model *model = prepare_grid(refinement, cells, obstacle);
    if (model && within_budget(refinement, obstacle))
      return model;
    if (comm_max(&refinement->execution->run.comm, step) == LEAST_STEP ||
        obstacle->status == STATUS_STOPPED)
      return NULL;
  }
}

// A warning that two grids share is not one of a coarse grid alone, and is worth showing early.
static void warn_early(Refinement *refinement) {
  Execution *execution = refinement->execution;
  for (int64_t k = 0; k < execution->notes.count; k++)
    if (!notes_keep(&refinement->warnings, execution->notes.lines[k]))
      outputs_warn_of(execution, execution->notes.lines[k]);
}

// Takes over the results.
static bool judge(Refinement *refinement, Results results, Error *error) {
  const Communicator *comm = &refinement->execution->run.comm;
  GridSeries *series = &refinement->series;
  results_free(&series->results[GRIDS_COMPARED - 1]);
  for (int k = GRIDS_COMPARED - 1; k > 0; k--) {
    series->results[k] = series->results[k - 1];
    series->sizes[k] = series->sizes[k - 1];
  }
  series->results[0] = results;
  series->sizes[0] = 1 / sqrt((double)(refinement->cells.along[0] * refinement->cells.along[1]));
  series->count = (int)min64(refinement->solved, GRIDS_COMPARED);
  double before = refinement->verdict.error;
  bool ok = comm->rank > 0 || grid_error_estimate(series, &refinement->verdict) ||
            FAIL(error, STATUS_FAILED, "out of memory");
  comm_broadcast(comm, 0, &refinement->verdict, sizeof refinement->verdict);
  // An error near 1 may be that of a sharp resonance, which holds until the shift is under its
  // width.
  bool stalled = refinement->verdict.error > 0.8 * before && refinement->verdict.error < 0.5;
  refinement->stalls = stalled ? refinement->stalls + 1 : 0;
  return comm_all_ok(comm, ok, error);
}

// Solves the grid that is prepared, on which `model` is the largest variant.
static bool solve_grid(Refinement *refinement, const Model *model, Error *error) {
  Execution *execution = refinement->execution;
  int64_t first_case =
      execution->first_case + refinement->solved * execution->source.variants.count;
  if (!saved_work_keep_grid(execution, refinement->solved, error) ||
      !saved_work_settle(execution, model, &execution->wanted, first_case, &execution->plan, error))
    return false;
  case_free(&refinement->largest);
  warn_early(refinement);
  const char *title = pool_format(&execution->pool, "%s on %s cells", execution_title(execution),
                                  cells_text(&execution->pool, execution->source.cells));
  outputs_announce(execution, title, &execution->plan);
  Batch batch = execution_batch(execution, first_case);
  batch.currents.count = 0;
  if (refinement->solved + 1 < GRIDS_COMPARED)
    batch.derivatives.count = 0;
  Results results = {0};
  if (!batch_solve(&execution->run, &batch, &results, error)) {
    results_free(&results);
    return false;
  }
  refinement->solved++;
  refinement->cells = execution->source.cells;
  refinement->plan = execution->plan;
  refinement->spent += execution->plan.seconds;
  return judge(refinement, results, error);
}

// A gap that is not de-embedded has a capacitance of its own, which grows as the logarithm of the
// cell size, without limit.
static bool keeps_gaps(const Execution *execution) {
  const Board *board = &execution->first.board;
  for (int64_t k = 0; k < board->gap_count; k++)
    if (board->gaps[k].wall < 0 || !execution->wanted.deembed)
      return true;
  return false;
}

static bool accurate(const Refinement *refinement) {
  return refinement->solved >= GRIDS_COMPARED &&
         refinement->verdict.error <= refinement->execution->accuracy;
}

// Ends with an obstacle unless the accuracy is met.
static bool refine(Refinement *refinement, Error *obstacle, Error *error) {
  Execution *execution = refinement->execution;
  RunContext *run = &execution->run;
  while (!accurate(refinement)) {
    if (refinement->solved > 1 && isnan(refinement->verdict.error)) {
      error_set(obstacle, STATUS_FAILED, "no variant was solved on two grids");
      return true;
    }
    if (refinement->stalls >= 2 && keeps_gaps(execution)) {
      error_set(obstacle, STATUS_FAILED,
                "the error has stopped falling, as it does where a port or pin is not de-embedded: "
                "its gap is one cell long");
      return true;
    }
    if (refinement->solved > 1)
      progress_say(&run->progress, "that grid's error is about %.2g; refining",
                   refinement->verdict.error);
    const Model *model = prepare_finer(refinement, obstacle);
    if (model && solve_grid(refinement, model, obstacle))
      continue;
    if (obstacle->status == STATUS_STOPPED || comm_max(&run->comm, run->checkpoint.failed) > 0) {
      *error = *obstacle;
      return false;
    }
    bool ok = prepare_grid(refinement, refinement->cells, error);
    execution->plan = refinement->plan;
    return ok;
  }
  return true;
}

// Only now is their grid known.
static bool add_currents(const Refinement *refinement, Error *error) {
  Execution *execution = refinement->execution;
  Batch batch = execution_batch(execution, execution->first_case + refinement->solved - 1);
  batch.only_currents = true;
  Results found = {0}, *results = execution->results;
  bool ok = batch_solve(&execution->run, &batch, &found, error);
  if (ok && found.currents)
    results->currents =
        pool_copy(&results->pool, found.currents,
                  batch.currents.count * currents_width(batch.model), sizeof(double));
  results_free(&found);
  return comm_all_ok(&execution->run.comm, pool_check(&results->pool, error) && ok, error);
}

// For a grid that was not expected to be the last. Its cases are numbered as a fourth grid's.
static bool add_derivatives(const Refinement *refinement, Error *error) {
  Execution *execution = refinement->execution;
  Results found = {0}, *results = execution->results;
  Batch batch = execution_batch(execution, execution->first_case + GRIDS_COMPARED * results->cases);
  batch.currents.count = 0;
  bool ok = batch_solve(&execution->run, &batch, &found, error);
  results->parameters = found.parameters;
  if (ok && found.derivatives)
    results->derivatives =
        pool_copy(&results->pool, found.derivatives,
                  results_derivatives(&found, found.cases, 0) - found.derivatives, sizeof(Complex));
  results_free(&found);
  return comm_all_ok(&execution->run.comm, pool_check(&results->pool, error) && ok, error);
}

static void conclude(const Refinement *refinement, const Error *obstacle) {
  Execution *execution = refinement->execution;
  const Results *results = execution->results;
  Pool *pool = &execution->pool;
  Unit unit = execution->first.board.frequency_unit;
  const GridVerdict *verdict = &refinement->verdict;
  const char *variant =
      variants_label(pool, &execution->source.variants, verdict->row / results->points);
  const char *size =
      isnan(verdict->error)
          ? "unknown"
          : pool_format(pool, "about %.2g at most, at %g %s%s%s%s", verdict->error,
                        results->frequencies[verdict->row % results->points] / unit.factor,
                        unit.name, *variant ? " with " : "", variant,
                        refinement->solved < GRIDS_COMPARED ? ", from two grids only" : "");
  execution->grid_verdict =
      pool_format(pool, "%s, on %s cells", size, cells_text(pool, refinement->cells));
  execution->accurate = accurate(refinement);
  if (!execution->accurate)
    notes_add(
        &execution->notes, (Place){execution->source.path, 0},
        "the accuracy of %g is not assured: the grid's error is %s. No finer grid was solved: %s",
        execution->accuracy, size, obstacle->text);
}

bool auto_grid_solve(Execution *execution, Error *error) {
  Refinement refinement = {.execution = execution, .verdict.error = NAN};
  Error obstacle = {0};
  const Model *model = auto_grid_prepare(execution, &refinement.largest, error);
  bool ok = model && solve_grid(&refinement, model, error) && refine(&refinement, &obstacle, error);
  *execution->results = refinement.series.results[0];
  ok = ok && (execution->currents.count == 0 || add_currents(&refinement, error)) &&
       (execution->results->parameters == execution->options->derivatives.count ||
        add_derivatives(&refinement, error));
  if (ok)
    conclude(&refinement, &obstacle);
  for (int k = 1; k < GRIDS_COMPARED; k++)
    results_free(&refinement.series.results[k]);
  case_free(&refinement.largest);
  pool_free(&refinement.warnings.pool);
  return ok;
}

const Model *auto_grid_prepare(Execution *execution, Case *largest, Error *error) {
  const Model *model =
      auto_grid_begin(execution, error) ? execution_prepare(execution, largest, error) : NULL;
  if (!model || !saved_work_open(execution, error))
    return NULL;
  // With other ranks or another budget, an earlier attempt may have begun elsewhere.
  CellCounts chosen = execution->source.cells;
  if (saved_work_grid(execution, 0, &execution->source.cells) &&
      (chosen.along[0] != execution->source.cells.along[0] ||
       chosen.along[1] != execution->source.cells.along[1]))
    return execution_prepare(execution, largest, error);
  return model;
}

bool auto_grid_check(Execution *execution, Text *text, Error *error) {
  Refinement refinement = {.execution = execution, .verdict.error = NAN};
  Error obstacle = {0};
  Text grids = {.pool = &execution->pool};
  bool ok =
      auto_grid_begin(execution, error) && execution_prepare(execution, &refinement.largest, error);
  while (ok && error_free(&obstacle)) {
    refinement.cells = execution->source.cells;
    refinement.spent += execution->plan.seconds;
    text_format(&grids, "%s%s", refinement.solved ? ", " : "",
                cells_text(grids.pool, refinement.cells));
    if (++refinement.solved == GRIDS_COMPARED)
      break;
    if (!prepare_finer(&refinement, &obstacle))
      ok = prepare_grid(&refinement, refinement.cells, error);
  }
  case_free(&refinement.largest);
  execution->plan.seconds = refinement.spent;
  text_format(text,
              "grid         auto, to an accuracy of %g: %s cells; the time is for these, and the "
              "rest for the last\n",
              execution->accuracy, text_string(&grids));
  if (error_free(&obstacle))
    text_format(text, "finer grids  as the accuracy needs, within a budget of %s\n",
                text_of_duration(grids.pool, budget_of(execution)));
  else
    notes_add(&execution->notes, (Place){execution->source.path, 0},
              "the accuracy cannot be assured, for want of a finer grid: %s", obstacle.text);
  return ok;
}
