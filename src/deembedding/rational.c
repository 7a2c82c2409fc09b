#include "deembedding/rational.h"

#include "external/linalg.h"
#include "support/hash.h"

// Longer vectors are summed into this many entries, with random signs, to find the weights (a count
// sketch). The sums have the same poles.
enum { MOST_ENTRIES = 9, MOST = RATIONAL_MOST_SAMPLES };

typedef struct {
  const Samples *samples;
  int64_t entries, support[MOST];
  bool in_support[MOST];
  Complex sketches[MOST][MOST_ENTRIES];
  double scales[MOST];
} Fit;

// The factors on the support's vectors.
static void cardinal_weights(const Rational *rational, Complex at, Complex *factors) {
  const Samples *support = &rational->support;
  Complex sum = 0;
  for (int64_t j = 0; j < support->count; j++) {
    Complex offset = at - support->points[j];
    if (offset == 0) {
      for (int64_t k = 0; k < support->count; k++)
        factors[k] = k == j;
      return;
    }
    sum += factors[j] = rational->weights[j] * conj(offset) * (1 / abs2(offset));
  }
  sum = 1 / sum;
  for (int64_t j = 0; j < support->count; j++)
    factors[j] *= sum;
}

static Complex combine(const Samples *support, const Complex *factors, int64_t entry) {
  Complex sum = 0;
  for (int64_t j = 0; j < support->count; j++)
    sum += factors[j] * support->vectors[j][entry];
  return sum;
}

void rational_evaluate(const Rational *rational, Complex at, Complex *vector) {
  Complex factors[MOST];
  cardinal_weights(rational, at, factors);
  for (int64_t k = 0; k < rational->support.width; k++)
    vector[k] = combine(&rational->support, factors, k);
}

double rational_error(const Rational *rational, double at, const Complex *vector) {
  Complex factors[MOST];
  cardinal_weights(rational, at, factors);
  double error = 0, size = 0;
  for (int64_t k = 0; k < rational->support.width; k++) {
    error += abs2(combine(&rational->support, factors, k) - vector[k]);
    size += abs2(vector[k]);
  }
  return isfinite(error) ? sqrt(error / (size + 1e-300)) : INFINITY;
}

static void sketch(Fit *fit) {
  const Samples *samples = fit->samples;
  for (int64_t i = 0; i < samples->count; i++) {
    double size = 1e-300;
    for (int64_t k = 0; k < samples->width; k++) {
      Complex value = samples->vectors[i][k];
      fit->sketches[i][k % MOST_ENTRIES] += hash_scramble((uint64_t)k) & 1 ? value : -value;
      size += abs2(value);
    }
    fit->scales[i] = 1 / sqrt(size);
  }
}

// Minimises |sum_j w_j (v_i - v_j) / (x_i - x_j)| over the other samples i, with the newest w = 1.
static bool find_weights(const Fit *fit, int64_t count, Complex *weights) {
  const double *points = fit->samples->points;
  int64_t rows = (fit->samples->count - count) * fit->entries;
  Complex loewner[MOST * MOST / 4 * MOST_ENTRIES], *next = loewner;
  for (int64_t column = 0; column < count; column++)
    for (int64_t i = 0, j = fit->support[column]; i < fit->samples->count; i++)
      for (int64_t k = 0; k < fit->entries && !fit->in_support[i]; k++)
        *next++ = (fit->sketches[i][k] - fit->sketches[j][k]) *
                  (fit->scales[i] / (points[i] - points[j]));
  Complex *newest = loewner + (count - 1) * rows;
  if (rows < count - 1 || (count > 1 && !linalg_least_squares(rows, count - 1, loewner, newest)))
    return false;
  for (int64_t j = 0; j < count; j++)
    weights[j] = j < count - 1 ? -newest[j] : 1;
  return true;
}

void rational_fit(const Samples *samples, double tolerance, Rational *rational) {
  Fit fit = {.samples = samples, .entries = min64(samples->width, MOST_ENTRIES)};
  sketch(&fit);
  Rational trial = {.support.width = samples->width};
  Samples *support = &trial.support;
  double least = INFINITY;
  for (int64_t worst = 0; least > tolerance;) {
    fit.in_support[worst] = true;
    fit.support[support->count] = worst;
    support->points[support->count] = samples->points[worst];
    support->vectors[support->count++] = samples->vectors[worst];
    if (!find_weights(&fit, support->count, trial.weights))
      return;
    double largest = 0;
    for (int64_t i = 0; i < samples->count; i++) {
      double error =
          fit.in_support[i] ? 0 : rational_error(&trial, samples->points[i], samples->vectors[i]);
      worst = error > largest ? i : worst;
      largest = fmax(largest, error);
    }
    if (largest <= least) {
      least = largest;
      *rational = trial;
    }
  }
}
