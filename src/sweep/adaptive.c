// A greedy reduced-basis method. The basis V holds the full solutions found so far, and at each
// frequency the Galerkin projection (V' A V) c = V' B stands in for A X = B. A round
//   chooses the points whose estimated error is largest, one for each group of ranks,
//   solves them in full, starting from V c,
//   adds the solutions to V, and evaluates S and the residual B - A V c at the points again.
// A is symmetric, so the admittances B' V c are stationary: their error is of second order in the
// residual. That is why a full solve need only reach the square root of the tolerance.
#include "sweep/adaptive.h"

#include "sweep/estimate.h"

#include <string.h>

// The model is grown on at most this many points, and then checked on all.
enum { WATCHED_POINTS = REDUCED_SLOTS - 1 };
// S can be this many times more sensitive than the kernels, near a sharp resonance.
static const double KERNEL_SENSITIVITY = 300;
// A full solve's residual: a multiple of the square root of the tolerance, and a fraction of the
// residual that it starts from, but not below what rounding allows.
static const double SOLVE_TO = 0.1, SOLVE_GAIN = 0.1, SOLVE_FLOOR = 1e-9;

// The columns of a point's row after its S.
enum { RESIDUAL, KERNEL_ERROR, EXTRAS };

typedef struct {
  Pool pool;
  const AdaptiveSweep *sweep;
  PointResult *results;
  Reduced reduced;
  int64_t gaps, stride, solves;
  Estimate *estimates;
  int64_t *chosen;
  double *rows, *kernel_errors;
  GapStates states;
  Complex *weights;
  double *block, *x, *whole;
} Adaptive;

static int64_t row_width(const Adaptive *adaptive) {
  return 2 * adaptive->sweep->ports * adaptive->sweep->ports + EXTRAS;
}

static int64_t whole_size(const Adaptive *adaptive) {
  const Mesh *mesh = adaptive->sweep->solver->partition.mesh;
  return mesh->count * mesh->scalar_width * adaptive->gaps;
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
  adaptive->states = (GapStates){NEW(pool, Complex, gaps * gaps), NEW(pool, Complex, gaps * gaps)};
  adaptive->weights = NEW(pool, Complex, gaps * gaps);
  adaptive->block = NEW(pool, double, gaps * sweep->solver->partition.length);
  adaptive->x = NEW(pool, double, gaps * sweep->solver->partition.length);
  adaptive->whole = NEW(pool, double, whole_size(adaptive));
  return comm_all_ok(&sweep->groups->all, pool_check(pool, error), error);
}

// `turn` counts this rank's points.
static void evaluate_point(Adaptive *adaptive, int64_t point, int64_t turn, double *row) {
  const AdaptiveSweep *sweep = adaptive->sweep;
  Reduced *reduced = &adaptive->reduced;
  double *extras = row + row_width(adaptive) - EXTRAS;
  extras[KERNEL_ERROR] = reduced_tune(reduced, sweep->frequencies.items[point], turn);
  bool ok = reduced_solve(reduced, adaptive->states) &&
            termination_apply(sweep->termination, sweep->first_point + point, adaptive->states,
                              (Complex *)row, adaptive->weights);
  extras[RESIDUAL] = ok ? 0 : INFINITY;
  for (int64_t port = 0; port < sweep->ports && ok; port++)
    extras[RESIDUAL] = fmax(extras[RESIDUAL],
                            reduced_residual(reduced, adaptive->weights + port * adaptive->gaps));
}

static int64_t watched_point(const Adaptive *adaptive, int64_t index) {
  return min64(index * adaptive->stride, adaptive->sweep->frequencies.count - 1);
}

// The ranks share out the watched points; the sum then gives all of them every row. How far S has
// moved since the last basis tells the estimate how wrong it was.
static void evaluate(Adaptive *adaptive) {
  const AdaptiveSweep *sweep = adaptive->sweep;
  const Communicator *all = &sweep->groups->all;
  int64_t count = ceil_div(sweep->frequencies.count - 1, adaptive->stride) + 1;
  int64_t width = row_width(adaptive);
  memset(adaptive->rows, 0, (size_t)(count * width) * sizeof(double));
  for (int64_t k = all->rank; k < count; k += all->size)
    evaluate_point(adaptive, watched_point(adaptive, k), k / all->size, adaptive->rows + k * width);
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
  }
  estimate_errors(adaptive->estimates, sweep->frequencies);
}

// Takes a solution from all groups' rank `owner`, which holds it in `whole`.
static bool absorb(Adaptive *adaptive, int64_t point, int owner, Error *error) {
  comm_broadcast(&adaptive->sweep->groups->all, owner, adaptive->whole,
                 whole_size(adaptive) * (int64_t)sizeof(double));
  adaptive->estimates[point].solves++;
  adaptive->solves++;
  return reduced_extend(&adaptive->reduced, adaptive->whole, error);
}

// Replays an earlier attempt's solves one by one, since the estimate learns from each step.
static bool recall(Adaptive *adaptive, Error *error) {
  const AdaptiveSweep *sweep = adaptive->sweep;
  const Communicator *all = &sweep->groups->all;
  Recall samples =
      all->rank == 0 ? recall_samples(sweep->log.checkpoint, sweep->log.case_number) : (Recall){0};
  bool ok = true;
  while (ok) {
    WorkItem sample;
    int64_t point = -1;
    if (recall_next(&samples, &sample) && sample.count == whole_size(adaptive) &&
        sample.point - sweep->first_point < sweep->frequencies.count) {
      point = sample.point - sweep->first_point;
      memcpy(adaptive->whole, sample.values, (size_t)sample.count * sizeof(double));
    }
    comm_broadcast(all, 0, &point, sizeof point);
    if (point < 0)
      break;
    if (adaptive->solves == 0 && sweep->log.progress)
      progress_say(sweep->log.progress, "resuming with the saved full solves");
    ok = absorb(adaptive, point, 0, error);
    if (ok)
      evaluate(adaptive);
  }
  recall_free(&samples);
  return ok;
}

// On the group's first rank. A sample does not depend on the number of ranks.
static bool save(const Adaptive *adaptive, int64_t point, Error *error) {
  const AdaptiveSweep *sweep = adaptive->sweep;
  WorkItem sample = {WORK_SAMPLE, sweep->log.case_number, sweep->first_point + point,
                     whole_size(adaptive), adaptive->whole};
  double since = clock_seconds();
  bool ok = checkpoint_save(sweep->log.checkpoint, &sample, error);
  profile_lap(sweep->solver->options.profile, STAGE_OUTPUT, &since);
  return ok;
}

// Leaves the model's solution in x, and returns the largest relative residual of a gap; or 0.
static double guess(Adaptive *adaptive, double frequency) {
  Reduced *reduced = &adaptive->reduced;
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
  partition_collect(&solver->partition, adaptive->x, adaptive->gaps, adaptive->whole);
  return solver->partition.comm->rank > 0 || save(adaptive, point, error);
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
    if (group == groups->index && group > 0)
      partition_collect(&solver->partition, adaptive->x, adaptive->gaps, adaptive->whole);
    ok = absorb(adaptive, adaptive->chosen[group], owner, error);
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
    evaluate(adaptive);
    report(adaptive);
  }
}

static bool finish(const Adaptive *adaptive, double seconds, Error *error) {
  const Values *frequencies = &adaptive->sweep->frequencies;
  for (int64_t k = 0; k < frequencies->count; k++) {
    PointResult *result = &adaptive->results[k];
    result->solved = adaptive->estimates[k].solves > 0;
    result->error = fmax(adaptive->estimates[k].error, adaptive->kernel_errors[k]);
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
  Adaptive adaptive = {
      .sweep = sweep, .results = results, .gaps = sweep->solver->partition.mesh->layout->gap_count};
  bool ok = reduced_init(&adaptive.reduced, sweep->groups, sweep->solver, sweep->tables,
                         sweep->keep_tables, sweep->frequencies,
                         sweep->tolerance / KERNEL_SENSITIVITY, error) &&
            allocate(&adaptive, error) && recall(&adaptive, error) && grow(&adaptive, error);
  profile->seconds[STAGE_REDUCED] += clock_seconds() - profile_total(profile) - since;
  ok = ok && finish(&adaptive, profile->seconds[STAGE_REDUCED] - own, error);
  reduced_free(&adaptive.reduced);
  pool_free(&adaptive.pool);
  return ok;
}
