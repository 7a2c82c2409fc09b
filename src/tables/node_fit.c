#include "tables/node_fit.h"

#include "external/linalg.h"

#include <string.h>

static FitSample new_sample(Pool *pool, int64_t rows, double frequency) {
  return (FitSample){frequency, NEW(pool, Complex, rows), NEW(pool, double, rows)};
}

bool node_fit_init(NodeFit *fit, Pool *pool, int64_t rows) {
  *fit = (NodeFit){.rows = rows,
                   .at_nodes = NEW(pool, Complex, MOST_NODES * rows),
                   .matrix = NEW(pool, Complex, MOST_NODES * rows),
                   .target = NEW(pool, Complex, rows),
                   .sample = new_sample(pool, rows, 0)};
  return !pool->failed;
}

// Half are spaced evenly and half by ratio, and both crowd toward the ends.
FitSample *node_fit_candidates(const NodeFit *fit, Pool *pool, Values frequencies, int64_t *count) {
  *count = min64(frequencies.count, MOST_CANDIDATES);
  FitSample *candidates = NEW(pool, FitSample, *count);
  double first = frequencies.items[0], last = frequencies.items[frequencies.count - 1];
  for (int64_t k = 0; candidates && k < *count; k++) {
    double share = k == *count - 1 ? 1 : 0.5 - 0.5 * cos(PI * (double)k / (double)(*count - 1));
    candidates[k] = new_sample(pool, fit->rows,
                               *count == frequencies.count ? frequencies.items[k]
                               : k % 2                     ? first + share * (last - first)
                                                           : first * pow(last / first, share));
  }
  return pool->failed ? NULL : candidates;
}

double node_fit_weights(const NodeFit *fit, const FitSample *sample, Complex *weights) {
  for (int64_t row = 0; row < fit->rows; row++) {
    fit->target[row] = sample->scales[row] * sample->values[row];
    for (int64_t at = row; at < fit->count * fit->rows; at += fit->rows)
      fit->matrix[at] = sample->scales[row] * fit->at_nodes[at];
  }
  if (!linalg_least_squares(fit->rows, fit->count, fit->matrix, fit->target))
    return INFINITY;
  memcpy(weights, fit->target, (size_t)fit->count * sizeof *weights);
  double sum = 0;
  for (int64_t row = fit->count; row < fit->rows; row++)
    sum += abs2(fit->target[row]);
  return sqrt(sum);
}

void node_fit_choose(NodeFit *fit, const FitSample *candidates, int64_t count, double accuracy) {
  Complex weights[MOST_NODES];
  double worst = INFINITY;
  for (int64_t next = count - 1; worst > accuracy && fit->count < min64(count, MOST_NODES);) {
    fit->nodes[fit->count] = candidates[next].frequency;
    memcpy(fit->at_nodes + fit->count++ * fit->rows, candidates[next].values,
           (size_t)fit->rows * sizeof(Complex));
    worst = 0;
    for (int64_t k = 0; k < count; k++) {
      double error = node_fit_weights(fit, &candidates[k], weights);
      next = error > worst ? k : next;
      worst = fmax(worst, error);
    }
  }
}
