#include "scheduling/neighbours.h"

// Steps, relative to the parameter: to a neighbour that is judged by the case's own solutions, and
// to those that are solved anew, whose errors do not cancel.
static const double NEAR_STEP = 1e-5, FAR_STEP = 5e-4;
// Beyond this |dS| a step is not linear enough, or has met a jump.
static const double LARGEST_CHANGE = 2e-3, AIMED_CHANGE = 1e-4;
// Below this one, rounding in a new calibration of the edges shows, and the first step is widened.
static const double LEAST_CHANGE = 1e-6, WIDENING = 30;
static const double FAR_TOLERANCE = 1e-8;
enum { TRIES = 5 };

// One parameter's derivative in the making.
typedef struct {
  const Neighbours *of;
  Parameter parameter;
  double step;
  Case moved;
  int64_t entries, stride; // of S, and between the derivative's points
  Complex *derivative;
  Complex *s; // [point][entry]
  PointResult *views;
} Slope;

// Fails for a value that the board refuses, such as a negative loss. Without `frequencies` it keeps
// its own.
static bool load(Slope *slope, double step, const Settings *settings, Values frequencies,
                 Error *fault) {
  const Neighbours *of = slope->of;
  Parameter moved = {slope->parameter.name, slope->parameter.value + step};
  *fault = (Error){0};
  bool ok = case_build_moved(&slope->moved, of->source, of->variant, moved, fault);
  if (frequencies.count > 0)
    slope->moved.model.frequencies = frequencies;
  return comm_all_ok(&of->groups->all, ok, fault) &&
         comm_all_ok(&of->groups->all,
                     engine_load(of->neighbour, &slope->moved.model, settings, fault), fault);
}

static double largest_change(const Slope *slope) {
  double largest = 0;
  for (int64_t k = 0; k < slope->of->frequencies.count * slope->entries; k++)
    largest = fmax(largest, abs2(slope->s[k]));
  return comm_max(&slope->of->groups->all, sqrt(largest));
}

// The derivative's entry that belongs to s[k].
static Complex *entry_of(const Slope *slope, int64_t k) {
  return slope->derivative + k / slope->entries * slope->stride + k % slope->entries;
}

// Leaves the change of S in `s`, and its largest size in `*change`; or there NaN, if the neighbour
// is refused or has other unknowns.
static bool compare(Slope *slope, double step, Comparison *comparison, double *change,
                    Error *error) {
  const Neighbours *of = slope->of;
  Error fault;
  *comparison = (Comparison){.unfilled = of->frequencies.count};
  if (load(slope, step, of->settings, (Values){0}, &fault) &&
      !engine_compare(of->engine, of->neighbour, slope->s, comparison, error))
    return false;
  *change = comparison->unfilled < of->frequencies.count ? largest_change(slope) : NAN;
  return true;
}

// Tries other steps, to either side, until one keeps the unknowns and is linear. Leaves the
// lowest `*unfilled` points to be done otherwise.
static bool from_solutions(Slope *slope, int64_t *unfilled, Error *error) {
  int64_t values = slope->of->frequencies.count * slope->entries;
  for (int tries = 0; tries < TRIES; tries++) {
    Comparison comparison;
    double change;
    if (!compare(slope, slope->step, &comparison, &change, error))
      return false;
    if (tries == 0 && comparison.of_field && change < LEAST_CHANGE) {
      slope->step *= WIDENING;
      continue;
    }
    for (int64_t k = 0; k < values; k++)
      *entry_of(slope, k) = slope->s[k] / slope->step;
    if (change <= LARGEST_CHANGE && comparison.one_sided) {
      if (!compare(slope, -slope->step, &comparison, &change, error))
        return false;
      for (int64_t k = 0; k < values; k++)
        *entry_of(slope, k) = (*entry_of(slope, k) - slope->s[k] / slope->step) / 2;
    }
    if (change <= LARGEST_CHANGE) {
      *unfilled = comparison.unfilled;
      return true;
    }
    slope->step *= isnan(change) ? -0.5 : -AIMED_CHANGE / change;
  }
  return true;
}

// Adds `sign` times the S of a neighbour at the lowest `count` points. One that the board refuses
// is replaced by the case itself, and its step by 0.
static bool add_solved(Slope *slope, double *step, double sign, int64_t count, Error *error) {
  const Neighbours *of = slope->of;
  Settings settings = *of->settings;
  settings.derivatives = false;
  settings.tolerance = FAR_TOLERANCE;
  Values band = {of->frequencies.items, count};
  Error fault;
  if (!load(slope, *step, &settings, band, &fault) &&
      !load(slope, *step = 0, &settings, band, &fault)) {
    *error = fault;
    return false;
  }
  if (!engine_sweep(of->neighbour, of->groups, (SweepLog){.checkpoint = &(Checkpoint){0}},
                    slope->views, error))
    return false;
  for (int64_t k = 0; k < count * slope->entries; k++) {
    Complex *entry = entry_of(slope, k);
    *entry = sign > 0 ? slope->s[k] : *entry - slope->s[k];
  }
  return true;
}

// Central differences. A parameter at 0 has no scale, so its step shrinks until it is linear.
static bool from_solves(Slope *slope, int64_t count, Error *error) {
  double step = slope->parameter.value == 0 ? FAR_STEP : FAR_STEP * fabs(slope->parameter.value);
  for (int tries = 1;; tries++) {
    double up = step, down = -step, largest = 0;
    if (!add_solved(slope, &up, 1, count, error) || !add_solved(slope, &down, -1, count, error))
      return false;
    if (up == down)
      return FAIL(error, STATUS_FAILED, "the board refuses any other value of %s near %g",
                  slope->parameter.name, slope->parameter.value);
    for (int64_t k = 0; k < count * slope->entries; k++) {
      Complex *entry = entry_of(slope, k);
      largest = fmax(largest, cabs(*entry));
      *entry /= up - down;
    }
    largest = comm_max(&slope->of->groups->all, largest);
    if (largest <= 10 * LARGEST_CHANGE)
      return true;
    if (tries == TRIES)
      return FAIL(error, STATUS_FAILED,
                  "S jumps at %s = %g, and has no derivative there; do two shapes just touch?",
                  slope->parameter.name, slope->parameter.value);
    step *= LARGEST_CHANGE / largest;
  }
}

bool neighbours_differentiate(const Neighbours *neighbours, Names names, Complex *derivatives,
                              Error *error) {
  int64_t ports = neighbours->model->board->port_count, points = neighbours->frequencies.count;
  Pool pool = {0};
  Slope slope = {.of = neighbours,
                 .entries = ports * ports,
                 .stride = names.count * ports * ports,
                 .s = NEW(&pool, Complex, points * ports * ports),
                 .views = NEW(&pool, PointResult, points)};
  Complex *lines = NEW(&pool, Complex, 2 * ports);
  bool ok = comm_all_ok(&neighbours->groups->all, pool_check(&pool, error), error);
  for (int64_t k = 0; k < points && ok; k++)
    slope.views[k] = (PointResult){
        .s = slope.s + k * slope.entries, .line_impedance = lines, .permittivity = lines + ports};
  for (int64_t k = 0; k < names.count && ok; k++) {
    slope.parameter =
        *source_parameter(neighbours->source, neighbours->model->board, names.items[k]);
    slope.step = NEAR_STEP * (slope.parameter.value == 0 ? 1 : fabs(slope.parameter.value));
    slope.derivative = derivatives + k * slope.entries;
    int64_t unfilled = points;
    ok = from_solutions(&slope, &unfilled, error) &&
         (unfilled == 0 || from_solves(&slope, unfilled, error));
  }
  engine_unload(neighbours->neighbour);
  case_free(&slope.moved);
  pool_free(&pool);
  return ok;
}
