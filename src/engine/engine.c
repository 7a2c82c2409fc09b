#include "engine/currents.h"
#include "engine/low_points.h"
#include "engine/state.h"

#include <stdlib.h>
#include <string.h>

static const double IMPRECISE_ABOVE = 1e-4, MISCALIBRATED_ABOVE = 0.01;
static const double ONE_POINT_TOLERANCE = 1e-8; // of S
enum { DENSE_STANDARD_BELOW = 400 };            // unknowns

// A fixture's standard is a board like any other, with an engine of its own.
static bool solve_standard(const Communicator *alone, const Stop *stop, const Model *standard,
                           const Settings *settings, Complex *s, double *residual, Error *error) {
  bool dense = mesh_census(standard->layout).unknowns < DENSE_STANDARD_BELOW;
  Settings own = {.solver = dense ? SOLVER_DENSE : SOLVER_FFT,
                  .sweep = SWEEP_DIRECT,
                  .deembed = true,
                  .modes = settings->modes,
                  .tolerance = DEFAULT_TOLERANCE};
  Pool pool = {0};
  Profile profile = {0};
  PointResult result = {.line_impedance = NEW(&pool, Complex, standard->board->port_count),
                        .permittivity = NEW(&pool, Complex, standard->board->port_count)};
  result.s = s;
  Engine *engine = pool_check(&pool, error) ? engine_new(alone, stop, &profile, NULL, error) : NULL;
  bool ok = engine && engine_load(engine, standard, &own, error) &&
            engine_solve_point(engine, 0, &result, error);
  *residual = result.calibration_residual;
  engine_free(engine);
  pool_free(&pool);
  return ok;
}

Engine *engine_new(const Communicator *group, const Stop *stop, Profile *profile,
                   Checkpoint *checkpoint, Error *error) {
  Engine *engine = calloc(1, sizeof *engine);
  if (!comm_all_ok(group, engine || FAIL(error, STATUS_FAILED, "out of memory"), error)) {
    free(engine);
    return NULL;
  }
  *engine = (Engine){.group = group,
                     .stop = stop,
                     .profile = profile,
                     .checkpoint = checkpoint,
                     .calibrator.solver = solve_standard,
                     .alone = {*group, *group, 0, 1}};
  if (!checkpoint || standards_store_open(&engine->calibrator.store, group, checkpoint, error))
    return engine;
  engine_free(engine);
  return NULL;
}

static void forget_sweep(Engine *engine) {
  pool_free(&engine->linearisation.pool);
  reduced_free(&engine->reduced);
  engine->linearisation = (Linearisation){0};
}

void engine_unload(Engine *engine) {
  forget_sweep(engine);
  pool_free(&engine->termination.pool);
  statics_free(engine->statics);
  engine->statics = NULL;
  condensed_free(&engine->condensed);
  solver_free(&engine->whole);
  solver_free(&engine->solver);
  belt_free(&engine->whole_belt);
  belt_free(&engine->belt);
  pool_free(&engine->pool);
}

void engine_free(Engine *engine) {
  if (!engine)
    return;
  engine_unload(engine);
  node_tables_free(&engine->tables);
  calibrator_free(&engine->calibrator);
  free(engine);
}

static bool allocate(Engine *engine, Error *error) {
  Pool *pool = &engine->pool;
  int64_t gaps = engine->model.layout->gap_count, size = gaps * gaps;
  terminals_init(&engine->terminals, pool, engine->model.board);
  engine->states = (GapStates){NEW(pool, Complex, size), NEW(pool, Complex, size)};
  engine->weights = NEW(pool, Complex, size);
  engine->s = NEW(pool, Complex, size);
  engine->products = NEW(pool, double, 4 * size);
  engine->x = engine->residuals = NULL;
  return pool_check(pool, error) &&
         (!engine->settings.deembed ||
          calibrator_load(&engine->calibrator, &engine->model, &engine->settings,
                          engine->solver.partition.mesh->scalar_width, error));
}

bool engine_load(Engine *engine, const Model *model, const Settings *settings, Error *error) {
  double since = clock_seconds();
  engine_unload(engine);
  engine->model = *model;
  engine->settings = *settings;
  const Layout *layout = model->layout;
  MeshChoice choice = mesh_choose(layout, settings->solver != SOLVER_DENSE && !settings->by_metal);
  SolverOptions options = {.dense = settings->solver == SOLVER_DENSE,
                           .may_fall_back = settings->may_fall_back,
                           .by_holes = choice.by_holes,
                           .narrowing = settings->narrowing,
                           .modes = settings->modes,
                           .stop = engine->stop,
                           .profile = engine->profile};
  bool ok =
      belt_build(&engine->belt, engine->group, layout, choice.transposed, choice.by_holes, error) &&
      solver_init(&engine->solver, &engine->belt, options, error) &&
      comm_all_ok(engine->group, allocate(engine, error), error);
  profile_lap(engine->profile, STAGE_MESH, &since);
  return ok;
}

bool engine_prepare_ports(Engine *engine, const Communicator *comm, Values frequencies,
                          Error *error) {
  Termination *termination = &engine->termination;
  pool_free(&termination->pool);
  *termination = (Termination){.terminals = &engine->terminals, .frequencies = frequencies};
  double since = clock_seconds();
  bool ok = !engine->settings.deembed ||
            termination_calibrate(termination, &engine->calibrator, comm, engine->stop, error);
  profile_lap(engine->profile, STAGE_STANDARDS, &since);
  return ok;
}

// Starts a result with all that the walls' calibration gives.
static void begin_result(const Termination *termination, int64_t point, PointResult *result) {
  result->error = result->seconds = 0;
  result->calibration_residual = termination_residual(termination, point);
  result->cautions = result->calibration_residual > MISCALIBRATED_ABOVE ? CAUTION_STANDARD : 0;
  termination_describe(termination, point, result->line_impedance, result->permittivity);
}

// The planes' metal can far outweigh all else that a rank holds, so it is meshed again on demand.
static bool prepare_whole(Engine *engine, Error *error) {
  if (belt_build(&engine->whole_belt, engine->group, engine->model.layout,
                 engine->belt.outline.transposed, false, error) &&
      solver_init(&engine->whole, &engine->whole_belt, engine->solver.options, error))
    return true;
  solver_free(&engine->whole);
  belt_free(&engine->whole_belt);
  return false;
}

// The solver whose vectors are the mesh's currents if `whole`, and otherwise the cheapest. Makes
// room for its solutions. NULL on failure.
static Solver *solver_for(Engine *engine, bool whole, Error *error) {
  Solver *solver = whole && engine->solver.options.by_holes ? &engine->whole : &engine->solver;
  if (!solver->partition.mesh && !prepare_whole(engine, error))
    return NULL;
  if (!engine->x || engine->length < solver->partition.length) {
    pool_release(&engine->pool, engine->x);
    pool_release(&engine->pool, engine->residuals);
    engine->length = solver->partition.length;
    engine->x = NEW(&engine->pool, double, engine->length * engine->model.layout->gap_count);
    engine->residuals =
        NEW(&engine->pool, double, engine->length * engine->model.layout->gap_count);
  }
  return comm_all_ok(engine->group, pool_check(&engine->pool, error), error) ? solver : NULL;
}

// Y = -j (B' X + X' R) is stationary: an error in X enters it squared.
static bool solve_plainly(Engine *engine, Solver *solver, double frequency, double goal,
                          PointResult *result, Error *error) {
  const Partition *partition = &solver->partition;
  int64_t gaps = engine->model.layout->gap_count;
  int scalar_width = partition->mesh->scalar_width;
  solver_tune(solver, frequency, false);
  partition_drives(partition, 0, gaps, engine->residuals);
  if (!condensed_solve(&engine->condensed, solver, gaps, goal, engine->residuals, engine->x, error))
    return false;
  double *correction = engine->products, *flows = correction + 2 * gaps * gaps;
  partition_products(partition, 'T', engine->x, gaps, engine->residuals, gaps, correction);
  partition_drives(partition, 0, gaps, engine->residuals);
  partition_products(partition, 'T', engine->residuals, gaps, engine->x, gaps, flows);
  for (int64_t k = 0; k < gaps * gaps; k++) {
    engine->states.voltages[k] = k % (gaps + 1) == 0;
    engine->states.currents[k] =
        -J * (scalar_get(flows, scalar_width, k) + scalar_get(correction, scalar_width, k));
  }
  result->solved = true;
  result->error =
      fmax(loop_rounding(engine->model.layout, frequency), solver->options.dense ? 0 : goal);
  result->cautions |= solver->fell_back ? CAUTION_FALLBACK : 0;
  return true;
}

static bool solve_statically(Engine *engine, Solver *solver, double frequency, PointResult *result,
                             Error *error) {
  StaticsOutcome outcome;
  if (!statics_solve(&engine->statics, solver, frequency, engine->states, engine->x, &outcome,
                     error))
    return false;
  result->solved = outcome.solved;
  result->error = outcome.error;
  result->cautions |= outcome.error > IMPRECISE_ABOVE ? CAUTION_PRECISION : 0;
  return true;
}

// Leaves the states' solutions in x, and their weights for each port. With `whole`, x holds the
// mesh's currents.
static bool solve_in_full(Engine *engine, const Termination *termination, int64_t point, bool whole,
                          PointResult *result, Error *error) {
  double start = clock_seconds(), frequency = termination->frequencies.items[point];
  bool low = statics_needed(engine->model.layout, frequency);
  Solver *solver = solver_for(engine, whole || low, error);
  // Currents and derivatives are of first order in the residual.
  double goal = whole || engine->settings.derivatives
                    ? DIRECT_GOAL
                    : solver_direct_goal((double)engine->solver.partition.mesh->count,
                                         engine->settings.tolerance);
  if (!solver || !(low ? solve_statically(engine, solver, frequency, result, error)
                       : solve_plainly(engine, solver, frequency, goal, result, error)))
    return false;
  engine->profile->full_solves += result->solved;
  result->seconds = clock_seconds() - start;
  bool ok = termination_apply(termination, point, engine->states, result->s, engine->weights) ||
            FAIL(error, STATUS_FAILED,
                 "the circuit has no unique solution at %g Hz; check the components", frequency);
  return comm_all_ok(engine->group, ok, error);
}

// The groups take runs of points, each of which builds on the vectors of the one before.
static bool sweep_statically(Engine *engine, const Termination *termination,
                             const RankGroups *groups, SweepLog log, int64_t count,
                             PointResult *results, Error *error) {
  int64_t ports = engine->model.board->port_count;
  Pool pool = {0};
  bool *known = NEW(&pool, bool, count);
  bool ok = comm_all_ok(&groups->all, pool_check(&pool, error), error);
  if (ok)
    low_points_recall(log, &groups->all, count, ports, results, known);
  for (int64_t k = count - 1; k >= 0 && ok; k--) {
    if (known[k] || k * groups->count / count != groups->index)
      continue;
    ok = progress_tick(engine->stop, count - 1 - k, count, "low frequencies", error);
    ok = comm_all_ok(engine->group, ok, error) &&
         solve_in_full(engine, termination, k, false, &results[k], error) &&
         comm_all_ok(engine->group,
                     engine->group->rank > 0 || low_point_save(log, k, ports, &results[k], error),
                     error);
  }
  pool_free(&pool);
  statics_free(engine->statics);
  engine->statics = NULL;
  ok = comm_all_ok(&groups->all, ok, error);
  for (int64_t k = 0; k < count && ok; k++) {
    int owner = rank_groups_leader(groups, (int)(k * groups->count / count));
    PointResult theirs = results[k];
    comm_broadcast(&groups->all, owner, &theirs, sizeof theirs);
    comm_broadcast(&groups->all, owner, results[k].s, ports * ports * (int64_t)sizeof(Complex));
    theirs.s = results[k].s;
    theirs.line_impedance = results[k].line_impedance;
    theirs.permittivity = results[k].permittivity;
    results[k] = theirs;
  }
  return ok;
}

static bool sweep_points(Engine *engine, const RankGroups *groups, Values all, double tolerance,
                         SweepLog log, PointResult *results, Error *error) {
  forget_sweep(engine);
  int64_t low = 0;
  while (low < all.count && statics_needed(engine->model.layout, all.items[low]))
    low++;
  bool ok = engine_prepare_ports(engine, &groups->all, all, error);
  for (int64_t k = 0; k < all.count && ok; k++)
    begin_result(&engine->termination, k, &results[k]);
  ok = ok && sweep_statically(engine, &engine->termination, groups, log, low, results, error);
  AdaptiveSweep sweep = {.groups = groups,
                         .solver = &engine->solver,
                         .reduced = &engine->reduced,
                         .tables = &engine->tables,
                         .kept_tables = engine->settings.kept_tables,
                         .frequencies = {all.items + low, all.count - low},
                         .first_point = low,
                         .ports = engine->model.board->port_count,
                         .tolerance = tolerance,
                         .log = log,
                         .termination = &engine->termination};
  ok = ok && (low == all.count || adaptive_sweep(&sweep, results + low, error));
  if (ok && engine->settings.derivatives && low < all.count)
    return linearisation_init(&engine->linearisation, &engine->reduced, sweep.frequencies, error);
  forget_sweep(engine);
  return ok;
}

bool engine_sweep(Engine *engine, const RankGroups *groups, SweepLog log, PointResult *results,
                  Error *error) {
  return sweep_points(engine, groups, engine->model.frequencies, engine->settings.tolerance, log,
                      results, error);
}

bool engine_solve_point(Engine *engine, int64_t point, PointResult *result, Error *error) {
  Values frequency = {engine->model.frequencies.items + point, 1};
  // Derivatives come from a reduced model, which a sweep of this one point leaves.
  if (engine->settings.derivatives)
    return sweep_points(engine, &engine->alone, frequency, ONE_POINT_TOLERANCE,
                        (SweepLog){.checkpoint = &(Checkpoint){0}}, result, error);
  if (!engine_prepare_ports(engine, engine->group, frequency, error))
    return false;
  begin_result(&engine->termination, 0, result);
  return solve_in_full(engine, &engine->termination, 0, false, result, error);
}

bool engine_currents(Engine *engine, double frequency, Complex *currents, Error *error) {
  const Solver *solver = engine->solver.options.by_holes ? &engine->whole : &engine->solver;
  return engine_prepare_ports(engine, engine->group, (Values){&frequency, 1}, error) &&
         solve_in_full(engine, &engine->termination, 0, true, &(PointResult){.s = engine->s},
                       error) &&
         currents_on_cells(&solver->partition, engine->x, engine->weights,
                           engine->model.board->port_count, currents, error);
}
