// A greedy reduced-basis method. The basis V holds the full solutions found so far, and at each
// frequency the Galerkin projection (V' A V) c = V' B stands in for A X = B. A round
//   chooses the points whose estimated error is largest, one for each group of ranks,
//   solves them in full, starting from V c,
//   adds the solutions to V, and evaluates S and the residual B - A V c at the points again.
// A is symmetric, so the admittances B' V c are stationary: their error is of second order in the
// residual. That is why a full solve need only reach the square root of the tolerance.
#include "sweep/adaptive.h"

#include "sweep/estimate.h"
#include "sweep/samples.h"

#include <string.h>

// The kernels are first fitted for an S that is this many times more sensitive than they are.
static const double KERNEL_SENSITIVITY = 300;
// Rounding allows no closer fit.
static const double KERNEL_FLOOR = 1e-13;
// A full solve's residual: a multiple of the square root of the tolerance, and a fraction of the
// residual that it starts from, but not below what rounding allows.
static const double SOLVE_TO = 0.1, SOLVE_GAIN = 0.1, SOLVE_FLOOR = 1e-9;
// An estimate is cautious, so it is worth a warning only at this multiple of the tolerance.
static const double MISSED = 3;

// The columns of a point's row after its S.
enum { RESIDUAL, KERNEL_ERROR, ENERGY, EXTRAS };

typedef struct {
  Pool pool;
  const AdaptiveSweep *sweep;
  PointResult *results;
  Reduced *reduced;
  int64_t gaps, stride, solves;
  Estimate *estimates;
  int64_t *chosen;
  bool checks_poles; // the last choice found the tolerance met
  double *rows, *kernel_errors, *energies;
  double kernel_accuracy; // that was asked of the model
  double *shifts;         // per point: what the kernels' error does to S
  GapStates states;
  Complex *weights;
  double *block, *x;
} Adaptive;

static int64_t row_width(const Adaptive *adaptive) {
  return 2 * adaptive->sweep->ports * adaptive->sweep->ports + EXTRAS;
}

static bool allocate(Adaptive *adaptive, Error *error) {
  const AdaptiveSweep *sweep = adaptive->sweep;
  Pool *pool = &adaptive->pool;
  int64_t points = sweep->frequencies.count, gaps = adaptive->gaps;
  adaptive->stride = ceil_div(points, WATCHED_POINTS);
  adaptive->estimates = NEW(pool, Estimate, points);
  adaptive->chosen = NEW(pool, int64_t, 2 * (int64_t)sweep->groups->count);
  adaptive->rows = NEW(pool, double, points *row_width(adaptive));
  adaptive->kernel_errors = NEW(pool, double, points);
  adaptive->energies = NEW(pool, double, points);
  adaptive->shifts = NEW(pool, double, points);
  adaptive->states = (GapStates){NEW(pool, Complex, gaps * gaps), NEW(pool, Complex, gaps * gaps)};
  adaptive->weights = NEW(pool, Complex, gaps * gaps);
  adaptive->block = NEW(pool, double, gaps * sweep->solver->partition.length);
  adaptive->x = NEW(pool, double, gaps * sweep->solver->partition.length);
  return comm_all_ok(&sweep->groups->all, pool_check(pool, error), error);
}

// The frequency times the squared currents that the ports' waves set up. That is the stored energy
// per incident power, times a factor which depends on the currents' shape.
static double energy(const Adaptive *adaptive, double frequency) {
  const Reduced *reduced = adaptive->reduced;
  int scalar_width = adaptive->sweep->solver->partition.mesh->scalar_width;
  int64_t n = reduced->basis.count, gaps = adaptive->gaps;
  double sum = 0;
  for (int64_t port = 0; port < adaptive->sweep->ports; port++)
    for (int64_t k = 0; k < n; k++) {
      Complex current = 0;
      for (int64_t gap = 0; gap < gaps; gap++)
        current += scalar_get(reduced->solution, scalar_width, gap * n + k) *
                   adaptive->weights[port * gaps + gap];
      sum += abs2(current);
    }
  return frequency * sum;
}

// S of the tuned model, with the ports and components as they are at the point.
static bool model_s(Adaptive *adaptive, int64_t point, Complex *s) {
  const AdaptiveSweep *sweep = adaptive->sweep;
  return reduced_solve(adaptive->reduced, adaptive->states) &&
         termination_apply(sweep->termination, sweep->first_point + point, adaptive->states, s,
                           adaptive->weights);
}

// The points that are watched first have the first slots.
static int64_t slot_of(const Adaptive *adaptive, int64_t point) {
  int64_t stride = ceil_div(adaptive->sweep->frequencies.count, WATCHED_POINTS);
  return point % stride == 0 ? point / stride : WATCHED_POINTS + point - point / stride - 1;
}

static void evaluate_point(Adaptive *adaptive, int64_t point, double *row) {
  const AdaptiveSweep *sweep = adaptive->sweep;
  Reduced *reduced = adaptive->reduced;
  double *extras = row + row_width(adaptive) - EXTRAS, frequency = sweep->frequencies.items[point];
  extras[KERNEL_ERROR] = reduced_tune(reduced, frequency, slot_of(adaptive, point));
  bool ok = model_s(adaptive, point, (Complex *)row);
  extras[RESIDUAL] = ok ? 0 : INFINITY;
  extras[ENERGY] = ok ? energy(adaptive, frequency) : 0;
  for (int64_t port = 0; port < sweep->ports && ok; port++)
    extras[RESIDUAL] = fmax(extras[RESIDUAL],
                            reduced_residual(reduced, adaptive->weights + port * adaptive->gaps));
}

static int64_t watched_point(const Adaptive *adaptive, int64_t index) {
  return min64(index * adaptive->stride, adaptive->sweep->frequencies.count - 1);
}

// The ranks share out the watched points; the sum then gives all of them every row. How far S has
// moved since the last basis tells the estimate how wrong it was.
static bool evaluate(Adaptive *adaptive, Error *error) {
  const AdaptiveSweep *sweep = adaptive->sweep;
  const Communicator *all = &sweep->groups->all;
  int64_t count = ceil_div(sweep->frequencies.count - 1, adaptive->stride) + 1;
  int64_t width = row_width(adaptive);
  memset(adaptive->rows, 0, (size_t)(count * width) * sizeof(double));
  const Stop *stop = sweep->solver->options.stop;
  for (int64_t k = all->rank; k < count && progress_tick(stop, k, count, "points modelled", error);
       k += all->size)
    evaluate_point(adaptive, watched_point(adaptive, k), adaptive->rows + k * width);
  if (!comm_agree(all, error))
    return false;
  comm_sum(all, adaptive->rows, count * width);
  for (int64_t k = 0; k < count; k++) {
    int64_t point = watched_point(adaptive, k);
    const double *row = adaptive->rows + k * width, *extras = row + width - EXTRAS;
    Complex *s = adaptive->results[point].s;
    double change = 0;
    for (int64_t entry = 0; entry < sweep->ports * sweep->ports; entry++) {
      change = fmax(change, abs2(scalar_get(row, 2, entry) - s[entry]));
      s[entry] = scalar_get(row, 2, entry);
    }
    estimate_observe(&adaptive->estimates[point], extras[RESIDUAL], sqrt(change), sweep->tolerance);
    adaptive->kernel_errors[point] = extras[KERNEL_ERROR];
    adaptive->energies[point] = extras[ENERGY];
  }
  estimate_errors(adaptive->estimates, sweep->frequencies);
  return true;
}

// Takes the solution that one group holds in x.
static bool absorb(Adaptive *adaptive, int64_t point, int owner, Error *error) {
  const RankGroups *groups = adaptive->sweep->groups;
  const Partition *partition = &adaptive->sweep->solver->partition;
  if (owner > 0 &&
      !partition_move(&groups->all, partition->mesh->box.plane_count,
                      groups->index == owner ? partition : NULL,
                      groups->index == 0 ? partition : NULL, partition->mesh->scalar_width,
                      adaptive->gaps, adaptive->x, adaptive->block, error))
    return false;
  adaptive->estimates[point].solves++;
  adaptive->solves++;
  return reduced_extend(adaptive->reduced, owner > 0 ? adaptive->block : adaptive->x, error);
}

// Replays an earlier attempt's solves one by one, since the estimate learns from each step.
static bool recall(Adaptive *adaptive, Error *error) {
  const AdaptiveSweep *sweep = adaptive->sweep;
  const Communicator *all = &sweep->groups->all;
  const Partition *partition = &sweep->solver->partition;
  Recall samples =
      all->rank == 0 ? recall_samples(sweep->log.checkpoint, sweep->log.case_number) : (Recall){0};
  bool ok = true;
  while (ok) {
    WorkItem sample;
    int64_t point = -1;
    if (recall_next(&samples, &sample) && sample.count == sample_size(partition) &&
        sample.point - sweep->first_point < sweep->frequencies.count)
      point = sample.point - sweep->first_point;
    comm_broadcast(all, 0, &point, sizeof point);
    if (point < 0)
      break;
    if (adaptive->solves == 0 && sweep->log.progress)
      progress_say(sweep->log.progress, "resuming with the saved full solves");
    ok = sweep->groups->index > 0 || sample_load(&samples, partition, adaptive->x, error);
    ok = comm_all_ok(all, ok, error) && absorb(adaptive, point, 0, error) &&
         evaluate(adaptive, error);
  }
  recall_free(&samples);
  return ok;
}

// Leaves the model's solution in x, and returns the largest relative residual of a gap; or 0.
static double guess(Adaptive *adaptive, double frequency) {
  Reduced *reduced = adaptive->reduced;
  const Partition *partition = &adaptive->sweep->solver->partition;
  if (reduced->basis.count == 0)
    return 0;
  reduced_tune(reduced, frequency, REDUCED_SLOTS);
  if (comm_max(partition->comm, !reduced_solve(reduced, adaptive->states)) > 0)
    return 0;
  basis_combine(&reduced->basis, reduced->solution, adaptive->gaps, adaptive->x);
  double worst = 0;
  for (int64_t gap = 0; gap < adaptive->gaps; gap++) {
    // Each feed has 1 V, so their count is the squared norm of the drive.
    double feeds = 0;
    for (int64_t k = 0; k < partition->mesh->drive_count; k++)
      feeds += partition->mesh->drives[k].gap == gap;
    const Complex *unit = adaptive->states.voltages + gap * adaptive->gaps;
    worst = fmax(worst, reduced_residual(reduced, unit) / feeds);
  }
  return sqrt(comm_max(partition->comm, worst));
}

// Collective over the group.
static bool solve_sample(Adaptive *adaptive, int64_t point, Error *error) {
  const AdaptiveSweep *sweep = adaptive->sweep;
  Solver *solver = sweep->solver;
  double start = clock_seconds(), frequency = sweep->frequencies.items[point];
  double residual = guess(adaptive, frequency), goal = SOLVE_TO * sqrt(sweep->tolerance);
  if (residual > 0)
    goal = fmax(SOLVE_FLOOR, fmin(goal, SOLVE_GAIN * residual));
  solver_tune(solver, frequency, false);
  partition_drives(&solver->partition, 0, adaptive->gaps, adaptive->block);
  if (!solver_solve(solver, adaptive->gaps, goal, residual > 0 && residual < 1, adaptive->block,
                    adaptive->x, error))
    return false;
  solver->options.profile->full_solves++;
  adaptive->results[point].seconds += clock_seconds() - start;
  adaptive->results[point].cautions |= solver->fell_back ? CAUTION_FALLBACK : 0;
  double since = clock_seconds();
  bool ok = sample_save(sweep->log.checkpoint, sweep->log.case_number, sweep->first_point + point,
                        &solver->partition, adaptive->x, error);
  profile_lap(solver->options.profile, STAGE_OUTPUT, &since);
  return ok;
}

// All groups absorb the solutions in the same order, so that they keep the same basis.
static bool run_round(Adaptive *adaptive, int64_t count, Error *error) {
  const RankGroups *groups = adaptive->sweep->groups;
  Solver *solver = adaptive->sweep->solver;
  bool ok = !stop_wanted(solver->options.stop) || FAIL(error, STATUS_STOPPED, "stopped early");
  ok = comm_all_ok(&groups->all, ok, error) &&
       comm_all_ok(&groups->all,
                   groups->index >= count ||
                       solve_sample(adaptive, adaptive->chosen[groups->index], error),
                   error);
  for (int group = 0; group < count && ok; group++) {
    PointResult *result = &adaptive->results[adaptive->chosen[group]];
    int owner = rank_groups_leader(groups, group);
    comm_broadcast(&groups->all, owner, &result->seconds, sizeof result->seconds);
    comm_broadcast(&groups->all, owner, &result->cautions, sizeof result->cautions);
    ok = absorb(adaptive, adaptive->chosen[group], group, error);
  }
  return ok;
}

// With no estimate yet, the first round spreads evenly over the band. Rank 0 decides for all,
// since nodes may round differently.
static int64_t choose(Adaptive *adaptive) {
  const AdaptiveSweep *sweep = adaptive->sweep;
  int64_t points = sweep->frequencies.count, count = min64(points, sweep->groups->count);
  for (int64_t k = 0; k < count; k++)
    adaptive->chosen[k] = (2 * k + 1) * points / (2 * count);
  if (adaptive->solves > 0)
    count = estimate_choose(adaptive->estimates, points, sweep->tolerance, count, adaptive->chosen);
  bool checked_poles = adaptive->checks_poles;
  adaptive->checks_poles = count == 0 && adaptive->stride == 1;
  if (adaptive->checks_poles) {
    if (!checked_poles)
      estimate_mark_poles(adaptive->estimates, points);
    *adaptive->chosen = estimate_stray_pole(adaptive->estimates, points, sweep->tolerance);
    count = *adaptive->chosen >= 0;
  }
  comm_broadcast(&sweep->groups->all, 0, &count, sizeof count);
  comm_broadcast(&sweep->groups->all, 0, adaptive->chosen, count * (int64_t)sizeof count);
  return count;
}

// Near the end each solve lowers the error about tenfold. No passive S is off by more than 2.
static void report(const Adaptive *adaptive) {
  const AdaptiveSweep *sweep = adaptive->sweep;
  double worst = 0;
  for (int64_t k = 0; k < sweep->frequencies.count; k++)
    worst = fmax(worst, fmin(adaptive->estimates[k].error, 2));
  int64_t left = (int64_t)ceil(log10(fmax(1, worst / sweep->tolerance)));
  char what[64];
  snprintf(what, sizeof what, "expected full solves, error %.1e", worst);
  if (sweep->log.progress)
    progress_update(sweep->log.progress, adaptive->solves, adaptive->solves + left, what);
}

// Once the watched points are good, all points are watched, and the rounds go on if need be.
static bool grow(Adaptive *adaptive, Error *error) {
  for (;;) {
    int64_t count = choose(adaptive);
    if (count == 0 && adaptive->stride == 1)
      return true;
    if (count == 0)
      adaptive->stride = 1;
    else if (!run_round(adaptive, count, error))
      return false;
    if (!evaluate(adaptive, error))
      return false;
    report(adaptive);
  }
}

// A relative error of the kernels moves a resonance about as far as the same change of frequency
// does. Returns what such a change does to S.
static double measure_shift(Adaptive *adaptive, int64_t point) {
  const AdaptiveSweep *sweep = adaptive->sweep;
  Complex *s = (Complex *)adaptive->rows;
  double change = 0, frequency = sweep->frequencies.items[point];
  reduced_tune(adaptive->reduced, frequency * (1 + adaptive->kernel_errors[point]), REDUCED_SLOTS);
  if (!model_s(adaptive, point, s))
    return INFINITY;
  for (int64_t entry = 0; entry < sweep->ports * sweep->ports; entry++)
    change = fmax(change, cabs(s[entry] - adaptive->results[point].s[entry]));
  return change;
}

// Sets the shifts, and returns the largest. A shift goes as the kernels' error times the stored
// energy, so it is measured where that product is largest, and scaled to the other points.
static double find_shifts(Adaptive *adaptive) {
  int64_t points = adaptive->sweep->frequencies.count, worst = 0;
  double *shifts = adaptive->shifts;
  for (int64_t k = 0; k < points; k++) {
    shifts[k] = adaptive->kernel_errors[k] * adaptive->energies[k];
    worst = shifts[k] > shifts[worst] ? k : worst;
  }
  double product = shifts[worst];
  double largest =
      comm_max(&adaptive->sweep->groups->all, product > 0 ? measure_shift(adaptive, worst) : 0);
  for (int64_t k = 0; k < points && product > 0; k++)
    shifts[k] *= largest / product;
  return largest;
}

static bool start_model(Adaptive *adaptive, Error *error) {
  const AdaptiveSweep *sweep = adaptive->sweep;
  return reduced_init(adaptive->reduced, sweep->groups, sweep->solver, sweep->tables,
                      sweep->kept_tables, sweep->frequencies, adaptive->kernel_accuracy, error);
}

// Builds the model anew with closer kernels, from the old one's solutions at the solved points.
static bool tighten_kernels(Adaptive *adaptive, double accuracy, Error *error) {
  const AdaptiveSweep *sweep = adaptive->sweep;
  const Partition *partition = &sweep->solver->partition;
  int64_t size = adaptive->gaps * partition->length, count = 0;
  Pool pool = {0};
  double *solutions = NEW(&pool, double, adaptive->solves *size);
  bool ok = comm_all_ok(&sweep->groups->all, pool_check(&pool, error), error);
  for (int64_t k = 0; k < sweep->frequencies.count && ok; k++)
    if (adaptive->estimates[k].solves > 0) {
      guess(adaptive, sweep->frequencies.items[k]);
      memcpy(solutions + count++ * size, adaptive->x, (size_t)size * sizeof(double));
      adaptive->estimates[k].solves = 1;
    }
  // S will move for another reason than the basis, which must not count as a gain.
  for (int64_t k = 0; k < sweep->frequencies.count; k++)
    adaptive->estimates[k].residual = 0;
  reduced_free(adaptive->reduced);
  adaptive->kernel_accuracy = accuracy;
  ok = ok && start_model(adaptive, error);
  for (int64_t k = 0; k < count && ok; k++)
    ok = reduced_extend(adaptive->reduced, solutions + k * size, error);
  pool_free(&pool);
  return ok && evaluate(adaptive, error);
}

// Near a resonance of high Q the kernels may prove too rough, once the model has found it.
static bool grow_with_kernels(Adaptive *adaptive, Error *error) {
  double tolerance = adaptive->sweep->tolerance;
  while (grow(adaptive, error)) {
    double shift = find_shifts(adaptive), reached = 0;
    for (int64_t k = 0; k < adaptive->sweep->frequencies.count; k++)
      reached = fmax(reached, adaptive->kernel_errors[k]);
    // A fit that fell far short of what was asked has run out of nodes.
    if (shift <= tolerance || adaptive->kernel_accuracy <= KERNEL_FLOOR ||
        reached > 30 * adaptive->kernel_accuracy)
      return true;
    double accuracy = fmin(reached, adaptive->kernel_accuracy) * tolerance / shift / 10;
    if (!tighten_kernels(adaptive, fmax(KERNEL_FLOOR, accuracy), error))
      return false;
  }
  return false;
}

static bool finish(const Adaptive *adaptive, double seconds, Error *error) {
  const Values *frequencies = &adaptive->sweep->frequencies;
  for (int64_t k = 0; k < frequencies->count; k++) {
    PointResult *result = &adaptive->results[k];
    result->solved = adaptive->estimates[k].solves > 0;
    result->error =
        fmax(adaptive->estimates[k].error, fmax(adaptive->kernel_errors[k], adaptive->shifts[k]));
    result->cautions |= result->error > MISSED * adaptive->sweep->tolerance ? CAUTION_TOLERANCE : 0;
    result->seconds += seconds / (double)frequencies->count;
    if (!isfinite(result->error))
      return FAIL(error, STATUS_FAILED, "the circuit has no unique solution at %g Hz",
                  frequencies->items[k]);
  }
  return true;
}

bool adaptive_sweep(const AdaptiveSweep *sweep, PointResult *results, Error *error) {
  Profile *profile = sweep->solver->options.profile;
  // The reduced model is booked all the time that no other stage takes.
  double since = clock_seconds() - profile_total(profile), own = profile->seconds[STAGE_REDUCED];
  Adaptive adaptive = {.sweep = sweep,
                       .results = results,
                       .reduced = sweep->reduced,
                       .gaps = sweep->solver->partition.mesh->layout->gap_count};
  adaptive.kernel_accuracy = fmax(KERNEL_FLOOR, sweep->tolerance / KERNEL_SENSITIVITY);
  bool ok = start_model(&adaptive, error) && allocate(&adaptive, error) &&
            recall(&adaptive, error) && grow_with_kernels(&adaptive, error);
  profile->seconds[STAGE_REDUCED] += clock_seconds() - profile_total(profile) - since;
  ok = ok && finish(&adaptive, profile->seconds[STAGE_REDUCED] - own, error);
  pool_free(&adaptive.pool);
  return ok;
}
