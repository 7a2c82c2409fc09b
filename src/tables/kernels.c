#include "tables/kernels.h"

#include "support/chebyshev.h"

#include <string.h>

// Beyond three times the largest wavenumber the kernels have no pole or branch point nearby, and
// polynomials of FIT_TERMS terms on half octaves of k2 match them to about 1e-8.
static const double SMOOTH_ABOVE = 3;

double low_modes_estimate(const Box *box, double frequency) {
  double limit = SMOOTH_ABOVE * green_largest_wavenumber(box->stack, frequency) / PI;
  return PI / 4 * (limit * box->size[0] + 1) * (limit * box->size[1] + 1);
}

bool low_modes_list(Pool *pool, const Box *box, int64_t modes, double frequency, LowModes *low) {
  *low = (LowModes){.k2_limit =
                        square(SMOOTH_ABOVE * green_largest_wavenumber(box->stack, frequency))};
  for (int64_t m = 0, n = 1; n > 0 && m < modes * box->cells[0] && !pool->failed; m++) {
    for (n = 0; n < modes * box->cells[1]; n++) {
      double k2 = square((double)m * PI / box->size[0]) + square((double)n * PI / box->size[1]);
      if (k2 >= low->k2_limit)
        break;
      if (m + n > 0)
        PUSH(pool, Mode, low->items, low->count, (Mode){{m, n}, k2});
    }
    PUSH(pool, int64_t, low->below, low->columns, n);
  }
  return !pool->failed;
}

// A segment is half an octave: the exponent and the first bit of the mantissa.
static int64_t segment_of(double k2) {
  int64_t bits;
  memcpy(&bits, &k2, sizeof bits);
  return bits >> 51;
}

static double segment_start(int64_t segment) {
  int64_t bits = segment << 51;
  double k2;
  memcpy(&k2, &bits, sizeof k2);
  return k2;
}

void kernel_range(const Box *box, int64_t modes, const LowModes *low, double range[2]) {
  range[0] = fmax(low->k2_limit, square(PI / fmax(box->size[0], box->size[1])));
  range[1] = fmax(range[0], square(PI * (double)modes) *
                                (1 / square(box_step(box, 0)) + 1 / square(box_step(box, 1))));
}

// powers[node][power]: the coefficients of each node's Lagrange polynomial.
static void lagrange_powers(const double *nodes, double powers[FIT_TERMS][FIT_TERMS]) {
  for (int node = 0; node < FIT_TERMS; node++) {
    double *poly = memset(powers[node], 0, sizeof powers[node]);
    poly[0] = 1;
    for (int other = 0; other < FIT_TERMS; other++)
      for (int power = FIT_TERMS - 1; other != node && power >= 0; power--)
        poly[power] = ((power > 0 ? poly[power - 1] : 0) - nodes[other] * poly[power]) /
                      (nodes[node] - nodes[other]);
  }
}

bool kernel_fit(Pool *pool, const Box *box, Green *green, int scalar_width, int64_t modes,
                const LowModes *low, KernelFit *fit) {
  double range[2], nodes[FIT_TERMS], powers[FIT_TERMS][FIT_TERMS];
  kernel_range(box, modes, low, range);
  int64_t first = segment_of(range[0]), kernels = green_kernel_count(box);
  *fit = (KernelFit){scalar_width, scalar_width * kernels, first, segment_of(range[1]) - first + 1,
                     NULL};
  fit->coefficients = NEW(pool, double, fit->real_kernels * fit->segments * FIT_TERMS);
  Complex *values = NEW(pool, Complex, kernels);
  if (pool->failed)
    return false;
  for (int node = 0; node < FIT_TERMS; node++)
    nodes[node] = 2 * chebyshev_node(node, FIT_TERMS) - 1;
  lagrange_powers(nodes, powers);
  for (int64_t segment = 0; segment < fit->segments; segment++) {
    double start = segment_start(first + segment), end = segment_start(first + segment + 1);
    for (int node = 0; node < FIT_TERMS; node++) {
      green_evaluate(green, start + (end - start) * (nodes[node] + 1) / 2, values);
      for (int64_t real_kernel = 0; real_kernel < fit->real_kernels; real_kernel++) {
        double value = real_kernel % scalar_width ? cimag(values[real_kernel / scalar_width])
                                                  : creal(values[real_kernel / scalar_width]);
        double *out = fit->coefficients + (real_kernel * fit->segments + segment) * FIT_TERMS;
        for (int power = 0; power < FIT_TERMS; power++)
          out[power] += value * powers[node][power];
      }
    }
  }
  return true;
}

FitPoints fit_points_new(Pool *pool, int64_t capacity) {
  return (FitPoints){.position = NEW(pool, double, capacity),
                     .run_end = NEW(pool, int64_t, capacity),
                     .segment = NEW(pool, int64_t, capacity)};
}

void fit_points_set(FitPoints *points, const KernelFit *fit, const double *k2, int64_t count) {
  points->count = count;
  points->runs = 0;
  for (int64_t k = 0; k < count;) {
    // Rounding can put a value just outside the range.
    int64_t segment = max64(0, min64(fit->segments - 1, segment_of(k2[k]) - fit->first_segment));
    double start = segment_start(fit->first_segment + segment);
    double end = segment_start(fit->first_segment + segment + 1), scale = 2 / (end - start);
    do
      points->position[k] = (k2[k] - start) * scale - 1;
    while (++k < count && k2[k] < end);
    points->segment[points->runs] = segment;
    points->run_end[points->runs++] = k;
  }
}

VECTORISED void kernel_fit_evaluate(const KernelFit *fit, int64_t real_kernel,
                                    const FitPoints *points, const double *weights, double *out) {
  const double *position = points->position;
  for (int64_t run = 0, begin = 0; run < points->runs; begin = points->run_end[run++]) {
    double c[FIT_TERMS];
    memcpy(c, fit->coefficients + (real_kernel * fit->segments + points->segment[run]) * FIT_TERMS,
           sizeof c);
    int64_t end = points->run_end[run];
#pragma omp simd
    for (int64_t k = begin; k < end; k++) {
      double sum = c[FIT_TERMS - 1];
      for (int power = FIT_TERMS - 2; power >= 0; power--)
        sum = sum * position[k] + c[power];
      out[k] = weights[k] * sum;
    }
  }
}
