#include "tables/band.h"

// Each kernel counts against the two kernels of its sheets, or channels, with themselves.
static void weigh_triangle(const FitSample *sample, int64_t first, int64_t count) {
  const Complex *kernels = sample->values + first;
  for (int64_t a = 0; a < count; a++)
    for (int64_t b = 0; b <= a; b++)
      sample->scales[first + pair_index(a, b)] =
          node_fit_scale(kernels[pair_index(a, a)], kernels[pair_index(b, b)]);
}

static void sample_kernels(Band *band, const FitSample *sample) {
  const Box *box = band->box;
  green_tune(band->green, sample->frequency);
  for (int64_t k = 0, first = 0; k < BAND_SAMPLES; k++, first += green_kernel_count(box)) {
    green_evaluate(band->green, band->k2[k], sample->values + first);
    weigh_triangle(sample, first, box->sheet_count);
    weigh_triangle(sample, first + green_charge_kernel(box, 0, 0), green_channel_count(box));
  }
}

double band_weights(Band *band, double frequency, Complex *weights) {
  band->fit.sample.frequency = frequency;
  sample_kernels(band, &band->fit.sample);
  return node_fit_weights(&band->fit, &band->fit.sample, weights);
}

bool band_init(Band *band, Pool *pool, const Box *box, int64_t modes, const LowModes *low,
               Values frequencies, double accuracy) {
  *band = (Band){.box = box, .green = green_new(pool, box)};
  // The kernels differ most in their dependence on frequency just above the low modes.
  double range[2];
  kernel_range(box, modes, low, range);
  for (int k = 0; k < BAND_SAMPLES; k++)
    band->k2[k] = range[0] * pow(range[1] / range[0], square((double)k / (BAND_SAMPLES - 1)));
  if (!node_fit_init(&band->fit, pool, BAND_SAMPLES * green_kernel_count(box)))
    return false;
  Pool scratch = {0};
  int64_t count;
  const FitSample *candidates = node_fit_candidates(&band->fit, &scratch, frequencies, &count);
  for (int64_t k = 0; candidates && k < count; k++)
    sample_kernels(band, &candidates[k]);
  if (candidates)
    node_fit_choose(&band->fit, candidates, count, accuracy);
  pool->failed |= scratch.failed;
  pool_free(&scratch);
  return !pool->failed;
}
