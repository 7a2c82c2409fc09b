// Richardson extrapolation of S(h) = S(0) + c1 h + c2 h^2 + ..., over cell sizes h that halve.
// With exact edges it is S(0) + c2 h^2 alone: the rest depends on where each grid cuts the edges,
// so more terms would only magnify it.
#include "results/convergence.h"

#include <string.h>

// The edge current makes the grid's error first order; where that term vanishes, it is second.
// Exact edges add one to the latter.
static const double LOWEST_ORDER = 0.6, HIGHEST_ORDER = 2.3;
// An extrapolation that adds this much gain has overshot a moving resonance.
static const double OVERSHOOT = 0.05;
// Small changes can fit a pole by chance, so a pole predicts at most this multiple of the last.
static const double POLE_REACH = 15;
// Points within this ratio of frequency are neighbours.
static const double NEIGHBOURHOOD = 1.02;
enum { MOST_TERMS = 5 };

// A weighted sum of levels: `terms` of them, ending with `last`.
typedef struct {
  int64_t last, terms;
  int order; // of the first term
} Estimate;

typedef struct {
  const Convergence *test;
  int64_t point, entries;
} Series;

static double *level_row(Series series, int64_t level) {
  return results_row(&series.test->levels[level].results, 0, series.point);
}

static Estimate of_levels(Series series, int64_t last, int64_t terms) {
  return (Estimate){last, terms, series.test->exact_edges ? 2 : 1};
}

static Estimate best_estimate(Series series, int64_t last) {
  return of_levels(series, last, min64(series.test->exact_edges ? 2 : MOST_TERMS, last + 1));
}

// Richardson's weight of the level `back` before the last: Lagrange's polynomial in t = h^order, at
// 0. That is the product of 1 / (1 - t_back / t_k) over the other levels k.
static double weight(Estimate estimate, int64_t back) {
  double product = 1;
  for (int64_t k = 0; k < estimate.terms; k++)
    if (k != back)
      product /= 1 - ldexp(1, estimate.order * (int)(back - k));
  return product;
}

static Complex evaluate(Series series, Estimate estimate, int64_t entry) {
  Complex sum = 0;
  for (int64_t k = 0; k < estimate.terms; k++)
    sum += weight(estimate, k) * row_s(level_row(series, estimate.last - k))[entry];
  return sum;
}

static double distance(Series series, Estimate a, Estimate b) {
  double largest = 0;
  for (int64_t entry = 0; entry < series.entries; entry++)
    largest = fmax(largest, cabs(evaluate(series, a, entry) - evaluate(series, b, entry)));
  return largest;
}

static double change(Series series, int64_t level) {
  return distance(series, of_levels(series, level, 1), of_levels(series, level - 1, 1));
}

// What the errors of the solver and the sweep can add up to in an estimate.
static double noise(Series series, Estimate estimate) {
  double sum = 0;
  for (int64_t k = 0; k < estimate.terms; k++)
    sum += fabs(weight(estimate, k)) * level_row(series, estimate.last - k)[ROW_ERROR];
  return sum;
}

// On the flank of a resonance that is still moving closer, the changes between grids grow. Returns
// the largest |dS| that is then still to come, or 0. A resonance moves as t, a power of h.
//
// S(0) + c t / (1 + d t) keeps cross-ratios. Through three grids, whose changes are a and then b,
// it so has k b (a + b) / (a - k b) still to come, where k is the cross-ratio of their t and 0.
static double still_to_come(const Complex *const s[3], const double powers[3], int64_t entries) {
  double k = powers[2] * (powers[0] - powers[1]) / (powers[0] * (powers[1] - powers[2]));
  double largest = 0, step = 0, growth = (powers[1] - powers[2]) / (powers[0] - powers[1]);
  for (int64_t entry = 0; entry < entries; entry++)
    step = fmax(step, cabs(s[2][entry] - s[1][entry]));
  for (int64_t entry = 0; entry < entries; entry++) {
    Complex a = s[1][entry] - s[0][entry], b = s[2][entry] - s[1][entry];
    // The last change is over twice what the first one predicts.
    if (cabs(b) > 2 * growth * cabs(a) && cabs(b) > step / 2)
      largest = fmax(largest, k * cabs(b * (a + b)) / cabs(a - k * b));
  }
  return fmin(largest, POLE_REACH * step);
}

static double approaching_pole(Series series, int64_t last) {
  const Complex *s[3];
  double powers[3];
  for (int k = 0; k < 3; k++) {
    s[k] = row_s(level_row(series, last - 2 + k));
    powers[k] = ldexp(1, -k * best_estimate(series, last).order);
  }
  return still_to_come(s, powers, series.entries);
}

// All finer grids lie between the last level and the limit, so the bar spans that distance, and the
// extrapolation's own latest change on top.
static Verdict judge_point(Series series) {
  int64_t last = series.test->count - 1;
  if (last == 0)
    return (Verdict){.own_bar = INFINITY, .order = NAN};
  Estimate best = best_estimate(series, last);
  double step = change(series, last), earlier = last > 1 ? change(series, last - 1) : NAN;
  // The change between the last two linear extrapolations, which is of second order.
  double bend = last > 1
                    ? distance(series, of_levels(series, last, 2), of_levels(series, last - 1, 2))
                    : INFINITY;
  Verdict verdict = {.own_bar = distance(series, best, of_levels(series, last, 1)) +
                                distance(series, best, best_estimate(series, last - 1)),
                     .order = log2(earlier / step)};
  // A change that is lost in the noise has no order, and needs none.
  double floor = noise(series, best) + 1e-9;
  bool settled = earlier < floor && step < floor;
  verdict.asymptotic =
      settled || (verdict.order > LOWEST_ORDER &&
                  verdict.order < HIGHEST_ORDER + series.test->exact_edges && bend < earlier);
  if (!verdict.asymptotic)
    verdict.own_bar =
        2 * fmax(verdict.own_bar,
                 last > 1 ? fmax(earlier / 2, approaching_pole(series, last)) : 2 * step);
  verdict.own_bar += noise(series, best);
  return verdict;
}

// Returns the result's gain.
static double extrapolate(Series series, double *row) {
  const Convergence *test = series.test;
  int64_t ports = test->levels[0].results.ports, last = test->count - 1;
  double *finest = level_row(series, last), finest_gain = s_passivity(row_s(finest), ports);
  // The lines' impedances and permittivities follow S in a row, and converge like it.
  for (int64_t entry = 0; entry < ports * (ports + 2); entry++)
    row_s(row)[entry] = evaluate(series, best_estimate(series, last), entry);
  bool overshot = s_passivity(row_s(row), ports) > fmax(1, finest_gain) + OVERSHOOT;
  memcpy(row, finest, (size_t)(overshot ? row_width(ports) : ROW_S) * sizeof *row);
  for (int64_t level = 0; level < last; level++)
    row[ROW_SECONDS] += level_row(series, level)[ROW_SECONDS];
  row[ROW_ERROR] = noise(series, best_estimate(series, last));
  return s_passivity(row_s(row), ports);
}

// The changes between levels can all pass through zero at a frequency where the error does not. So
// no bar is below the mean of its neighbours'.
static void level_bars(Verdict *verdicts, const double *frequencies, int64_t points) {
  double sum = 0;
  for (int64_t point = 0, low = 0, end = 0; point < points; point++) {
    for (; end < points && frequencies[end] <= frequencies[point] * NEIGHBOURHOOD; end++)
      sum += verdicts[end].own_bar;
    for (; frequencies[low] < frequencies[point] / NEIGHBOURHOOD; low++)
      sum -= verdicts[low].own_bar;
    verdicts[point].bar = fmax(verdicts[point].own_bar, sum / (double)(end - low));
  }
}

void convergence_judge(Convergence *test, double *rows) {
  int64_t last = test->count - 1;
  Level *level = &test->levels[last];
  int64_t ports = level->results.ports, points = level->results.points;
  test->worst = test->doubtful = 0;
  for (int64_t point = 0; point < points; point++) {
    Series series = {test, point, ports * ports};
    Verdict *verdict = &test->verdicts[point];
    *verdict = judge_point(series);
    // No two S-parameters are further apart than the sum of their gains.
    verdict->own_bar =
        fmin(verdict->own_bar, 2 * fmax(1, extrapolate(series, rows + point * row_width(ports))));
    test->doubtful += !verdict->asymptotic;
    if (verdict->own_bar > test->verdicts[test->worst].own_bar)
      test->worst = point;
    level->seconds += level_row(series, last)[ROW_SECONDS];
    level->change = last > 0 ? fmax(level->change, change(series, last)) : NAN;
  }
  level_bars(test->verdicts, level->results.frequencies, points);
  level->order = last > 1 ? log2(test->levels[last - 1].change / level->change) : NAN;
  level->bar = test->verdicts[test->worst].bar;
  test->converged = last > 1 && level->bar <= test->tolerance;
}
