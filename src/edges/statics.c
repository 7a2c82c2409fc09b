#include "edges/statics.h"

#include "external/linalg.h"

// A wavenumber, times the cell's size, at which the near field of one cell is centred.
static const double NEAR_FIELD = 1.5;
// In cells: the least room between a sheet and a lid that it lies on.
static const double LEAST_DEPTH = 1e-4;
enum { SAMPLES_PER_POLE = 3, STRIP_PULSES = 40 };

static Complex permittivity(const Layer *layer, const Dielectric *dielectric, double frequency) {
  return frequency > 0 ? layer_permittivity(layer, dielectric, frequency) : dielectric->eps_r;
}

// Potential per flux looking from the level to one side, up to a ground at `depth` at the latest.
static Complex side_impedance(const Surroundings *surroundings, int side, Field field, double k,
                              double depth, double frequency) {
  int64_t step = side ? 1 : -1, level = surroundings->level;
  double reached = 0;
  for (; level != surroundings->ends[side] && reached < depth; level += step)
    reached += surroundings->layers[level - !side].thickness;
  double beyond = surroundings->open[side] ? fmax(0, depth - reached) : 0;
  Complex impedance = tanh(k * (reached == 0 ? fmax(beyond, LEAST_DEPTH * depth) : beyond)) / k;
  for (double excess = fmax(0, reached - depth); level != surroundings->level; level -= step) {
    const Layer *layer = &surroundings->layers[level - side];
    Complex admittance = k / layer->mu_r, stretch = 1;
    if (field == ELECTRIC) {
      Complex vertical = permittivity(layer, &layer->vertical, frequency);
      stretch = csqrt(permittivity(layer, &layer->in_plane, frequency) / vertical);
      admittance = k * vertical * stretch;
    }
    Complex t = ctanh(k * (layer->thickness - excess) * stretch);
    impedance = (impedance + t / admittance) / (1 + impedance * admittance * t);
    excess = 0;
  }
  return impedance;
}

// The one kernel of exact edges: 1 / (Y_below + Y_above + Y of a foil's slab).
static Complex sheet_kernel(const Surroundings *surroundings, Field field, double k, double cell,
                            double frequency) {
  const Foil *foil = surroundings->foil;
  Complex admittance = 0;
  if (foil) {
    const Layer *beside = &surroundings->layers[foil->layer];
    admittance =
        square(k) * foil->height *
        (field == ELECTRIC ? foil->eps_ratio * permittivity(beside, &beside->in_plane, frequency)
                           : 1 / beside->mu_r);
  }
  for (int side = 0; side < 2; side++)
    admittance += 1 / side_impedance(surroundings, side, field, k, KERNEL_DEPTH * cell, frequency);
  return 1 / admittance;
}

Complex surroundings_permittivity(const Surroundings *surroundings, double cell, double frequency) {
  double k = NEAR_FIELD / cell;
  return 1 / (2 * k * sheet_kernel(surroundings, ELECTRIC, k, cell, frequency));
}

// The poles rise in octaves, from beyond the kernel's range to far below a cell. The fit is good to
// about 1e-3, and its error drops out: cells and fine strips are compared on the same kernel.
bool static_kernel_fit(const Surroundings *surroundings, Field field, const double step[2],
                       StaticKernel *kernel) {
  double cell = fmax(step[0], step[1]), lowest = 1 / (KERNEL_DEPTH * cell);
  int count = kernel->count = (int)fmin(MOST_POLES, log2(3e4 / (fmin(step[0], step[1]) * lowest)));
  int samples = SAMPLES_PER_POLE * (count + 4);
  Complex matrix[MOST_POLES * SAMPLES_PER_POLE * (MOST_POLES + 4)];
  Complex values[SAMPLES_PER_POLE * (MOST_POLES + 4)];
  double at_poles[MOST_POLES];
  for (int m = 0; m < count; m++) {
    kernel->poles[m] = ldexp(lowest, m);
    at_poles[m] = creal(sheet_kernel(surroundings, field, kernel->poles[m], cell, 0));
  }
  for (int sample = 0; sample < samples; sample++) {
    double k = lowest * exp2((double)sample / SAMPLES_PER_POLE - 4);
    double value = creal(sheet_kernel(surroundings, field, k, cell, 0));
    values[sample] = 1;
    for (int m = 0; m < count; m++)
      matrix[m * samples + sample] = at_poles[m] / value / (1 + square(k / kernel->poles[m]));
  }
  if (!linalg_least_squares(samples, count, matrix, values))
    return false;
  for (int m = 0; m < count; m++)
    kernel->weights[m] = creal(values[m]) * at_poles[m] * square(kernel->poles[m]);
  return true;
}

double static_kernel_at(const StaticKernel *kernel, double k2) {
  double sum = 0;
#pragma omp simd reduction(+ : sum)
  for (int m = 0; m < kernel->count; m++)
    sum += kernel->weights[m] / (k2 + square(kernel->poles[m]));
  return sum;
}

// Adds the Galerkin matrix of pulses of unit charge for the term weight exp(-pole |x|) / (2 pole).
static void add_pole(double pole, double weight, const double *bounds, double image,
                     double matrix[STRIP_PULSES][STRIP_PULSES]) {
  double mean[STRIP_PULSES], decay[STRIP_PULSES], mirrored[STRIP_PULSES];
  weight /= 2 * pole;
  for (int a = 0; a < STRIP_PULSES; a++) {
    double x = pole * (bounds[a + 1] - bounds[a]), reach = 1;
    mean[a] = -expm1(-x) / x;
    decay[a] = x < 50 ? 1 - x * mean[a] : 0;
    mirrored[a] = pole * bounds[a] < 50 ? mean[a] * exp(-pole * bounds[a]) : 0;
    double self = x < 1e-4 ? 1 - x / 3 : 2 * (1 - mean[a]) / x;
    matrix[a][a] += weight * (self + image * square(mirrored[a]));
    for (int b = a - 1; b >= 0 && reach > 1e-20; b--) {
      double value = weight * (mean[a] * mean[b] * reach + image * mirrored[a] * mirrored[b]);
      matrix[a][b] += value;
      matrix[b][a] += value;
      reach *= decay[b];
    }
  }
}

// The pulses shrink toward both edges, as the third power.
double strip_response(const StaticKernel *kernel, double from, double to, double image) {
  double bounds[STRIP_PULSES + 1], matrix[STRIP_PULSES][STRIP_PULSES] = {0};
  double charges[STRIP_PULSES], sum = 0;
  for (int a = 0; a <= STRIP_PULSES; a++) {
    double inner = pow(a, 3), outer = pow(STRIP_PULSES - a, 3);
    bounds[a] = from + (to - from) * inner / (inner + outer);
  }
  for (int m = 0; m < kernel->count; m++)
    add_pole(kernel->poles[m], kernel->weights[m], bounds, image, matrix);
  for (int a = 0; a < STRIP_PULSES; a++)
    charges[a] = 1;
  if (!linalg_solve(1, STRIP_PULSES, 1, matrix, charges))
    return 0;
  for (int a = 0; a < STRIP_PULSES; a++)
    sum += charges[a];
  return sum;
}
