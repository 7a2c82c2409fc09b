#include "optimiser/search.h"

#include "external/nlopt.h"

#include <string.h>

static const double FIRST_RADIUS = 0.15, LEAST_RADIUS = 2e-5, AT_BOUND = 1e-6;
// A step gains little below this share of the squares, or this much of the worst violation. One
// that is predicted to gain a tenth of that is not taken.
static const double LITTLE_SQUARES = 0.01, LITTLE_WORST = 0.02;
// The mean square |dS| at which a match is as close as the sweeps are accurate.
static const double EXACT_MATCH = 1e-9;
enum { MOST_TRIALS = 80, MOST_SLOW = 3 };

bool search_init(Search *search, Pool *pool, const Aims *aims, int64_t variables,
                 const double *first, int64_t start) {
  int64_t values = aims->frequencies.count * aims->ports * aims->ports;
  *search = (Search){
      .aims = aims,
      .trial = pool_copy(pool, first, variables, sizeof *first),
      .best = NEW(pool, double, variables),
      .score = INFINITY,
      .distance = INFINITY,
      .centre = NEW(pool, double, variables),
      .response = {variables, NEW(pool, Complex, values), NEW(pool, Complex, values * variables)},
      .radius = FIRST_RADIUS,
      .work = NEW(pool, double, 3 * variables)};
  // Kronecker's sequence, with the powers of the root of r^(n + 1) = r + 1 as its strides.
  double root = 2;
  for (int k = 0; k < 50; k++)
    root = pow(1 + root, 1 / (double)(variables + 1));
  for (int64_t k = 0; k < variables && start > 0 && !pool->failed; k++)
    search->trial[k] = 0.1 + 0.8 * fmod(0.5 + (double)(start - 1) / pow(root, (double)k + 1), 1);
  return !pool->failed;
}

static double predict(const Search *search, const double *step, double *gradient) {
  return merit_predict(search->aims, search->kind, &search->response, step, gradient);
}

static double little_gain(const Search *search) {
  return search->kind == MERIT_WORST ? LITTLE_WORST : LITTLE_SQUARES * predict(search, NULL, NULL);
}

typedef struct {
  const Search *search;
  double scale;
} Prediction;

// Scaled to gradients of about 1, which the minimiser's first step expects.
static double objective(void *context, const double *step, double *gradient) {
  const Prediction *prediction = context;
  double merit = predict(prediction->search, step, gradient);
  for (int64_t k = 0; gradient && k < prediction->search->response.variables; k++)
    gradient[k] *= prediction->scale;
  return merit * prediction->scale;
}

// Sets the trial, and the gain that is predicted for it.
static bool step_downhill(Search *search, double *gain) {
  int64_t count = search->response.variables;
  double *step = search->work, *low = step + count, *high = low + count, steepest = 0;
  memset(step, 0, (size_t)count * sizeof *step);
  double merit = predict(search, step, low);
  for (int64_t k = 0; k < count; k++) {
    steepest = fmax(steepest, fabs(low[k]));
    low[k] = fmax(-search->radius, -search->centre[k]);
    high[k] = fmin(search->radius, 1 - search->centre[k]);
  }
  Prediction prediction = {search, search->radius / steepest};
  if (steepest > 0 && !minimise_within(count, low, high, objective, &prediction, step))
    return false;
  *gain = merit - predict(search, step, NULL);
  for (int64_t k = 0; k < count; k++) {
    double place = search->centre[k] + step[k];
    search->trial[k] = place < AT_BOUND ? 0 : place > 1 - AT_BOUND ? 1 : place;
  }
  return true;
}

// Where the squares have come to rest, the worst violation can still be traded against the others.
static bool propose(Search *search) {
  const Aims *aims = search->aims;
  bool reached = aims->target ? square(search->score) < EXACT_MATCH : search->score <= 0.9 * AMPLE;
  search->done = reached || search->trials >= MOST_TRIALS;
  while (!search->done) {
    double gain = 0;
    if (search->radius > LEAST_RADIUS && search->slow < MOST_SLOW && !step_downhill(search, &gain))
      return false;
    if (gain > little_gain(search) / 10)
      return true;
    search->done = aims->target || search->kind == MERIT_WORST;
    search->kind = MERIT_WORST;
    search->radius = fmax(search->radius, FIRST_RADIUS / 10);
    search->slow = 0;
  }
  return true;
}

// Leaves the trial's step in `work`, and returns its length.
static double measure_step(const Search *search) {
  double length = 0;
  for (int64_t k = 0; k < search->response.variables; k++) {
    search->work[k] = search->trial[k] - search->centre[k];
    length = fmax(length, fabs(search->work[k]));
  }
  return length;
}

// Adapts the radius, and tells whether the trial is better than the centre.
static bool judge(Search *search, const Response *response) {
  double length = measure_step(search), before = predict(search, NULL, NULL);
  double hoped = before - predict(search, search->work, NULL);
  double gain = before - merit_predict(search->aims, search->kind, response, NULL, NULL);
  if (gain < 0.25 * hoped)
    search->radius = 0.4 * length;
  else if (gain > 0.6 * hoped)
    search->radius = fmin(1, fmax(search->radius, 2 * length));
  if (gain > 0)
    search->slow = gain < little_gain(search) ? search->slow + 1 : 0;
  return gain > 0;
}

bool search_observe(Search *search, const Response *response) {
  const Aims *aims = search->aims;
  size_t variables = (size_t)response->variables;
  size_t bytes = (size_t)(aims->frequencies.count * aims->ports * aims->ports) * sizeof(Complex);
  if (isinf(search->score) || judge(search, response)) {
    memcpy(search->centre, search->trial, variables * sizeof(double));
    memcpy(search->response.s, response->s, bytes);
    memcpy(search->response.slopes, response->slopes, variables * bytes);
  }
  double score = merit_score(aims, response->s);
  if (score < search->score) {
    search->score = score;
    search->distance = aims->target ? merit_distance(aims, response->s).value : INFINITY;
    memcpy(search->best, search->trial, variables * sizeof(double));
  }
  search->trials++;
  return propose(search);
}

bool search_reject(Search *search, const double *first) {
  search->trials++;
  if (!isinf(search->score)) {
    search->radius = 0.5 * measure_step(search);
    return propose(search);
  }
  search->done = true;
  for (int64_t k = 0; k < search->response.variables; k++) {
    search->trial[k] = (search->trial[k] + first[k]) / 2;
    search->done &= fabs(search->trial[k] - first[k]) < FIRST_RADIUS / 4;
  }
  return true;
}
