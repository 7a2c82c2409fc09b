#include "sweep/convergence.h"

#include <string.h>

// The edge current makes the grid's error first order, with second order next.
static const double LOWEST_ORDER = 0.7, HIGHEST_ORDER = 2.3;
// No two passive S-parameters are further apart.
static const double WIDEST_BAR = 2;

// Richardson's weights for a level and the two before it, by how many of those there are.
static const double WEIGHTS[3][3] = {{1, 0, 0}, {2, -1, 0}, {8.0 / 3, -2, 1.0 / 3}};

// A weighted sum of levels: `terms` of them, ending with `last`.
typedef struct {
  int64_t last, terms;
} Estimate;

typedef struct {
  const Convergence *test;
  int64_t point, entries;
} Series;

static double *level_row(Series series, int64_t level) {
  return results_row(&series.test->levels[level].results, 0, series.point);
}

static Estimate best_estimate(int64_t last) {
  return (Estimate){last, min64(3, last + 1)};
}

static Complex evaluate(Series series, Estimate estimate, int64_t entry) {
  Complex sum = 0;
  for (int64_t k = 0; k < estimate.terms; k++)
    sum += WEIGHTS[estimate.terms - 1][k] * row_s(level_row(series, estimate.last - k))[entry];
  return sum;
}

static double distance(Series series, Estimate a, Estimate b) {
  double largest = 0;
  for (int64_t entry = 0; entry < series.entries; entry++)
    largest = fmax(largest, cabs(evaluate(series, a, entry) - evaluate(series, b, entry)));
  return largest;
}

static double change(Series series, int64_t level) {
  return distance(series, (Estimate){level, 1}, (Estimate){level - 1, 1});
}

// What the errors of the solver and the sweep can add up to in an estimate.
static double noise(Series series, Estimate estimate) {
  double sum = 0;
  for (int64_t k = 0; k < estimate.terms; k++)
    sum += fabs(WEIGHTS[estimate.terms - 1][k]) * level_row(series, estimate.last - k)[ROW_ERROR];
  return sum;
}

static Verdict judge_point(Series series) {
  int64_t last = series.test->count - 1;
  if (last == 0)
    return (Verdict){WIDEST_BAR, NAN, false};
  Estimate best = best_estimate(last), linear = {last, 2};
  double step = change(series, last), earlier = last > 1 ? change(series, last - 1) : NAN;
  Verdict verdict = {.order = log2(earlier / step)};
  // A change that is lost in the noise has no order, and needs none.
  double floor = 2 * noise(series, best) + 1e-9;
  double bend = last > 1 ? distance(series, linear, (Estimate){last - 1, 2}) : INFINITY;
  verdict.asymptotic =
      (earlier < floor && step < floor) ||
      (verdict.order > LOWEST_ORDER && verdict.order < HIGHEST_ORDER && bend < earlier);
  verdict.bar =
      fmax(distance(series, best, best_estimate(last - 1)), distance(series, best, linear));
  if (!verdict.asymptotic)
    verdict.bar = 3 * fmax(verdict.bar, fmax(step, earlier));
  verdict.bar = fmin(WIDEST_BAR, verdict.bar + noise(series, best));
  return verdict;
}

static void extrapolate(Series series, double *row) {
  const Convergence *test = series.test;
  int64_t ports = test->levels[0].results.ports;
  Estimate best = best_estimate(test->count - 1);
  memcpy(row, level_row(series, best.last), ROW_S * sizeof *row);
  for (int64_t level = 0; level < best.last; level++)
    row[ROW_SECONDS] += level_row(series, level)[ROW_SECONDS];
  row[ROW_ERROR] = noise(series, best);
  // The lines' impedances and permittivities follow S, and converge like it.
  for (int64_t entry = 0; entry < ports * (ports + 2); entry++)
    row_s(row)[entry] = evaluate(series, best, entry);
}

void convergence_judge(Convergence *test, double *rows) {
  int64_t last = test->count - 1;
  Level *level = &test->levels[last];
  int64_t ports = level->results.ports;
  test->worst = test->doubtful = 0;
  for (int64_t point = 0; point < level->results.points; point++) {
    Series series = {test, point, ports * ports};
    extrapolate(series, rows + point * row_width(ports));
    test->verdicts[point] = judge_point(series);
    test->doubtful += !test->verdicts[point].asymptotic;
    if (test->verdicts[point].bar > test->verdicts[test->worst].bar)
      test->worst = point;
    level->seconds += level_row(series, last)[ROW_SECONDS];
    level->change = last > 0 ? fmax(level->change, change(series, last)) : NAN;
  }
  level->order = last > 1 ? log2(test->levels[last - 1].change / level->change) : NAN;
  level->bar = test->verdicts[test->worst].bar;
  test->converged = last > 1 && level->bar <= test->tolerance;
}
