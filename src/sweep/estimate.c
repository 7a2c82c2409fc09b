// With r the squared residual, the error of S is e = g r. The gain g holds the norm of the inverse
// of the moment matrix, for which no useful bound is known, so it is measured. If a larger basis
// takes r to r', and S moves by d, then d = e - e', and g = d / (r - r').
#include "sweep/estimate.h"

#include <stdlib.h>

// A point takes the largest gain measured within about an octave, times a margin.
enum { BINS_PER_OCTAVE = 2, REACH = 2, BINS = 64 * BINS_PER_OCTAVE };
static const double MARGIN = 2;
// An error that outlasts this many solves at its point is not one of the basis.
enum { MOST_SOLVES = 2 };
// A change below this share of the tolerance may stem from rounding or from the kernels.
static const double NOISE = 1e-3;

void estimate_observe(Estimate *estimate, double residual, double change, double tolerance) {
  // The residual comes from a few random probes, so a smaller drop may be chance.
  if (residual < estimate->residual / 2)
    *(change > NOISE * tolerance ? &estimate->gain : &estimate->ceiling) =
        fmax(change, NOISE * tolerance) / (estimate->residual - residual);
  residual = fmax(residual, 1e-300);
  bool best = estimate->residual == 0 || residual <= estimate->least;
  estimate->least = best ? residual : estimate->least;
  estimate->drift = best ? 0 : estimate->drift + change;
  estimate->residual = residual;
}

static int64_t bin_of(Values frequencies, int64_t point) {
  return min64(BINS - 1,
               (int64_t)(BINS_PER_OCTAVE * log2(frequencies.items[point] / frequencies.items[0])));
}

// Without a gain, the residual to first order is the cautious guess.
static double error_of(double gain, double residual) {
  return gain > 0 ? MARGIN * gain * residual : sqrt(residual);
}

void estimate_errors(Estimate *estimates, Values frequencies) {
  double gains[BINS] = {0};
  for (int64_t k = 0; k < frequencies.count; k++)
    gains[bin_of(frequencies, k)] = fmax(gains[bin_of(frequencies, k)], estimates[k].gain);
  for (int64_t k = 0; k < frequencies.count; k++) {
    double gain = 0;
    int64_t bin = bin_of(frequencies, k);
    for (int64_t near = max64(0, bin - REACH); near <= min64(BINS - 1, bin + REACH); near++)
      gain = fmax(gain, gains[near]);
    Estimate *estimate = &estimates[k];
    gain = gain > 0 ? gain : estimate->ceiling;
    estimate->error =
        fmin(error_of(gain, estimate->residual), error_of(gain, estimate->least) + estimate->drift);
  }
}

// The distance to the nearest chosen point that no solved one hides, as a share of all points.
static double room_at(const int64_t *chosen, const int64_t *chosen_spans, int64_t taken,
                      int64_t point, int64_t span, int64_t count) {
  int64_t nearest = count;
  for (int64_t k = 0; k < taken; k++)
    if (chosen_spans[k] == span || chosen[k] == point)
      nearest = min64(nearest, llabs(chosen[k] - point));
  return (double)nearest / (double)count;
}

int64_t estimate_choose(const Estimate *estimates, int64_t count, double tolerance, int64_t most,
                        int64_t *chosen) {
  int64_t *spans = chosen + most, taken = 0;
  for (; taken < most; taken++) {
    // A solve serves its neighbours too, so they count for less: by the fourth power of the
    // distance, as the error grows beside a point at which S and its slope are matched.
    double worst = tolerance;
    for (int64_t k = 0, span = 0; k < count; k++) {
      span += estimates[k].solves > 0;
      double left =
          estimates[k].error * square(square(room_at(chosen, spans, taken, k, span, count)));
      if (estimates[k].solves < MOST_SOLVES && left > worst) {
        worst = left;
        chosen[taken] = k;
        spans[taken] = span;
      }
    }
    if (worst == tolerance)
      break;
  }
  return taken;
}

// Beside a pole that the model has misplaced, the squared residual falls as the inverse square of
// the distance: from the nearest point to the next but one by at least (1.5 / 0.5)^2. The humps
// between solved points fall by less than 4, unless those lie within POLE_CLEARANCE points.
enum { POLE_CLEARANCE = 3 };
static const double POLE_SHARPNESS = 6;

static bool beside_pole(const Estimate *estimates, int64_t count, int64_t point) {
  for (int64_t k = max64(0, point - POLE_CLEARANCE); k <= min64(count - 1, point + POLE_CLEARANCE);
       k++)
    if (estimates[k].solves > 0 ||
        estimates[k].residual * (llabs(k - point) == 2 ? POLE_SHARPNESS : 1) >
            estimates[point].residual)
      return false;
  return true;
}

void estimate_mark_poles(Estimate *estimates, int64_t count) {
  for (int64_t k = 0; k < count; k++) {
    estimates[k].near_pole = false;
    for (int64_t near = max64(0, k - 1); near <= min64(count - 1, k + 1); near++)
      estimates[k].near_pole |= beside_pole(estimates, count, near);
  }
}

int64_t estimate_stray_pole(const Estimate *estimates, int64_t count, double tolerance) {
  int64_t worst = -1;
  for (int64_t k = 0; k < count; k++)
    if (estimates[k].error > (worst < 0 ? NOISE * tolerance : estimates[worst].error) &&
        estimates[k].near_pole && beside_pole(estimates, count, k))
      worst = k;
  return worst;
}
