#include "optimiser/merit.h"

#include <string.h>

// The smooth maximum is log(sum of exp(k v)) / k.
static const double SHARPNESS = 20;
static const double TINY = 1e-30;

static double decibels(Complex value) {
  return 10 * log10(abs2(value) + TINY);
}

// Violations count in this many dB. That is 1, but less for a limit near 0 dB, where a tenth of a
// decibel of transmission is worth a whole one of reflection.
static double unit_of(const Goal *goal) {
  return fmin(1, fmax(0.01, fabs(goal->limit) / 4));
}

static double excess(const Goal *goal, Complex value) {
  return (goal->below ? 1 : -1) * (decibels(value) - goal->limit);
}

Extreme merit_margin(const Aims *aims, const Goal *goal, const Complex *s) {
  Extreme worst = {INFINITY, goal->first};
  for (int64_t point = goal->first; point < goal->end; point++) {
    double margin = -excess(goal, s[(point * aims->ports + goal->out) * aims->ports + goal->in]);
    worst = margin < worst.value ? (Extreme){margin, point} : worst;
  }
  return worst;
}

Extreme merit_distance(const Aims *aims, const Complex *s) {
  int64_t entries = aims->ports * aims->ports;
  Extreme worst = {0};
  for (int64_t k = 0; k < aims->frequencies.count * entries; k++)
    if (cabs(s[k] - aims->target[k]) > worst.value)
      worst = (Extreme){cabs(s[k] - aims->target[k]), k / entries};
  return worst;
}

double merit_score(const Aims *aims, const Complex *s) {
  double score = -INFINITY;
  if (aims->target)
    return sqrt(merit_predict(aims, MERIT_SQUARES, &(Response){.s = (Complex *)s}, NULL, NULL));
  for (const Goal *goal = aims->goals; goal < aims->goals + aims->goal_count; goal++)
    score = fmax(score, -merit_margin(aims, goal, s).value / unit_of(goal));
  return score;
}

// One entry of S at one point, as a linear function of the step.
typedef struct {
  Complex start, end;
  const Complex *slopes;
  int64_t stride, variables;
  double unturned; // the share of the phase's change that is left out
} Path;

static Complex slope_of(const Path *path, int64_t variable) {
  Complex slope = path->slopes[variable * path->stride];
  double turning = cimag(slope * conj(path->start)) / (abs2(path->start) + TINY);
  return slope - J * path->unturned * turning * path->start;
}

// A value that turns along its tangent would seem to grow. So for a goal the turning is left out,
// except of small values that are to shrink, which do move in straight lines past 0.
static Path path_of(const Aims *aims, const Response *response, const Goal *goal, int64_t point,
                    int64_t entry, const double *step) {
  int64_t entries = aims->ports * aims->ports;
  Complex start = response->s[point * entries + entry];
  Path path = {start, start, .stride = entries, .variables = step ? response->variables : 0};
  if (step)
    path.slopes = response->slopes + point * response->variables * entries + entry;
  if (goal)
    path.unturned = goal->below ? fmin(1, abs2(start)) : 1;
  for (int64_t k = 0; k < path.variables; k++)
    path.end += step[k] * slope_of(&path, k);
  return path;
}

// Adds the gradient of Re(conj(weight) value).
static void add_gradient(const Path *path, Complex weight, double *gradient) {
  for (int64_t k = 0; gradient && k < path->variables; k++)
    gradient[k] += creal(conj(weight) * slope_of(path, k));
}

static double predict_match(const Aims *aims, const Response *response, const double *step,
                            double *gradient) {
  int64_t entries = aims->ports * aims->ports, count = aims->frequencies.count * entries;
  double sum = 0;
  for (int64_t k = 0; k < count; k++) {
    Path path = path_of(aims, response, NULL, k / entries, k % entries, step);
    sum += abs2(path.end - aims->target[k]) / (double)count;
    add_gradient(&path, 2 * (path.end - aims->target[k]) / (double)count, gradient);
  }
  return sum;
}

// Sums a function of the violations v: the square of v - AMPLE, or exp(SHARPNESS (v - shift)).
// Also finds the largest v.
static double sum_violations(const Aims *aims, MeritKind kind, const Response *response,
                             const double *step, double *shift, double *gradient) {
  double sum = 0, largest = -INFINITY;
  for (const Goal *goal = aims->goals; goal < aims->goals + aims->goal_count; goal++)
    for (int64_t point = goal->first; point < goal->end; point++) {
      Path path = path_of(aims, response, goal, point, goal->out * aims->ports + goal->in, step);
      double violation = excess(goal, path.end) / unit_of(goal);
      double missing = fmax(0, violation - AMPLE), share = 1 / (double)(goal->end - goal->first);
      double term = kind == MERIT_SQUARES ? share * square(missing)
                                          : exp(SHARPNESS * fmin(0, violation - *shift));
      double rate = kind == MERIT_SQUARES ? 2 * share * missing : term;
      rate *= (goal->below ? 20 : -20) / (log(10) * unit_of(goal) * (abs2(path.end) + TINY));
      add_gradient(&path, rate * path.end, gradient);
      sum += term;
      largest = fmax(largest, violation);
    }
  *shift = largest;
  return sum;
}

double merit_predict(const Aims *aims, MeritKind kind, const Response *response, const double *step,
                     double *gradient) {
  if (gradient)
    memset(gradient, 0, (size_t)response->variables * sizeof *gradient);
  if (aims->target)
    return predict_match(aims, response, step, gradient);
  double largest = 0;
  double sum = sum_violations(aims, MERIT_SQUARES, response, step, &largest,
                              kind == MERIT_SQUARES ? gradient : NULL);
  if (kind == MERIT_SQUARES)
    return sum;
  sum = sum_violations(aims, kind, response, step, &largest, gradient);
  for (int64_t k = 0; gradient && k < response->variables; k++)
    gradient[k] /= sum;
  return largest + log(sum) / SHARPNESS;
}
