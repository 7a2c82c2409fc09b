#include "tables/band.h"

#include "external/linalg.h"
#include "support/chebyshev.h"

#include <string.h>

// Nodes are picked among these many frequencies, half spaced evenly and half by ratio.
enum { CANDIDATES = 34 };

static void sample_kernels(Band *band, double frequency, Complex *kernels) {
  green_tune(band->green, frequency);
  for (int64_t k = 0; k < BAND_SAMPLES; k++)
    green_evaluate(band->green, band->k2[k], kernels + k * green_kernel_count(band->box));
}

// Each kernel counts against the two kernels of its sheets, or channels, with themselves.
static void weigh_triangle(Band *band, const Complex *exact, int64_t first, int64_t count) {
  for (int64_t a = 0; a < count; a++)
    for (int64_t b = 0; b <= a; b++) {
      int64_t row = first + pair_index(a, b);
      double scale = 1 / sqrt(sqrt(abs2(exact[first + pair_index(a, a)])) *
                                  sqrt(abs2(exact[first + pair_index(b, b)])) +
                              1e-300);
      band->target[row] = scale * exact[row];
      for (int64_t node = 0; node < band->count; node++)
        band->matrix[node * band->rows + row] = scale * band->at_nodes[node * band->rows + row];
    }
}

static double fit(Band *band, const Complex *exact, Complex *weights) {
  const Box *box = band->box;
  for (int64_t first = 0; first < band->rows; first += green_kernel_count(box)) {
    weigh_triangle(band, exact, first, box->sheet_count);
    weigh_triangle(band, exact, first + green_charge_kernel(box, 0, 0), green_channel_count(box));
  }
  if (!linalg_least_squares(band->rows, band->count, band->matrix, band->target))
    return INFINITY;
  memcpy(weights, band->target, (size_t)band->count * sizeof *weights);
  double sum = 0;
  for (int64_t row = band->count; row < band->rows; row++)
    sum += abs2(band->target[row]);
  return sqrt(sum);
}

double band_weights(Band *band, double frequency, Complex *weights) {
  Complex *exact = band->target + band->rows;
  sample_kernels(band, frequency, exact);
  return fit(band, exact, weights);
}

static void choose_nodes(Band *band, const double *candidates, int64_t count,
                         const Complex *kernels, double accuracy) {
  Complex weights[BAND_MOST_NODES];
  double worst = INFINITY;
  for (int64_t next = count - 1; worst > accuracy && band->count < BAND_MOST_NODES;) {
    band->nodes[band->count] = candidates[next];
    memcpy(band->at_nodes + band->count++ * band->rows, kernels + next * band->rows,
           (size_t)band->rows * sizeof *kernels);
    worst = 0;
    for (int64_t k = 0; k < count; k++) {
      double error = fit(band, kernels + k * band->rows, weights);
      next = error > worst ? k : next;
      worst = fmax(worst, error);
    }
  }
}

bool band_init(Band *band, Pool *pool, const Box *box, int64_t modes, const LowModes *low,
               Values frequencies, double accuracy) {
  int64_t rows = BAND_SAMPLES * green_kernel_count(box);
  int64_t count = min64(frequencies.count, CANDIDATES);
  *band = (Band){.box = box,
                 .green = green_new(pool, box),
                 .rows = rows,
                 .at_nodes = NEW(pool, Complex, BAND_MOST_NODES * rows),
                 .matrix = NEW(pool, Complex, BAND_MOST_NODES * rows),
                 .target = NEW(pool, Complex, 2 * rows)};
  Complex *kernels = NEW(pool, Complex, count * rows);
  if (pool->failed)
    return false;
  // The kernels differ most in their dependence on frequency just above the low modes.
  double range[2], candidates[CANDIDATES];
  kernel_range(box, modes, low, range);
  for (int k = 0; k < BAND_SAMPLES; k++)
    band->k2[k] = range[0] * pow(range[1] / range[0], square((double)k / (BAND_SAMPLES - 1)));
  double first = frequencies.items[0], last = frequencies.items[frequencies.count - 1];
  for (int64_t k = 0; k < count; k++) {
    double share = k == count - 1 ? 1 : 0.5 - 0.5 * cos(PI * (double)k / (double)(count - 1));
    candidates[k] = count == frequencies.count ? frequencies.items[k]
                    : k % 2                    ? first + share * (last - first)
                                               : first * pow(last / first, share);
    sample_kernels(band, candidates[k], kernels + k * rows);
  }
  choose_nodes(band, candidates, count, kernels, accuracy);
  pool_release(pool, kernels);
  return true;
}
