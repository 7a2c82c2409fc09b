// The kernels of all modes at one frequency: exact for the few low modes, which can be near
// cut-off, and piecewise polynomials in k2 for the rest.
#pragma once

#include "green/green.h"

typedef struct {
  int64_t order[2]; // half waves along x and y
  double k2;
} Mode;

// The modes below a wavenumber, by order along x and then y, without the mode (0, 0).
typedef struct {
  double k2_limit;
  Mode *items;
  int64_t count;
  int64_t *below, columns; // below[m]: how many orders along y are low, for m < columns
} LowModes;

// Chooses the modes that are not smooth up to a frequency. `modes` is per cell and axis.
bool low_modes_list(Pool *pool, const Box *box, int64_t modes, double frequency, LowModes *low);
// How many orders along y are low at an order along x.
static inline int64_t low_modes_rows(const LowModes *low, int64_t order) {
  return order < low->columns ? low->below[order] : 0;
}
// Roughly how many there are, for planning.
double low_modes_estimate(const Box *box, double frequency);

enum { FIT_TERMS = 8 };

// A real kernel is the real or imaginary part of one, and has the index scalar_width kernel + part.
typedef struct {
  int scalar_width;
  int64_t real_kernels, first_segment, segments;
  double *coefficients; // [real kernel][segment][power]
} KernelFit;

// Covers all modes above the low ones, at the frequency that `green` is tuned to.
bool kernel_fit(Pool *pool, const Box *box, Green *green, int scalar_width, int64_t modes,
                const LowModes *low, KernelFit *fit);

// Rising values of k2, prepared once for all kernels.
typedef struct {
  int64_t count, runs;
  double *position;           // within its segment, from -1 to 1
  int64_t *run_end, *segment; // per run of values in one segment
} FitPoints;

FitPoints fit_points_new(Pool *pool, int64_t capacity);
void fit_points_set(FitPoints *points, const KernelFit *fit, const double *k2, int64_t count);
// out[k] = weights[k] times the real kernel's value at point k.
void kernel_fit_evaluate(const KernelFit *fit, int64_t real_kernel, const FitPoints *points,
                         const double *weights, double *out);
// The range of k2 that a fit covers.
void kernel_range(const Box *box, int64_t modes, const LowModes *low, double range[2]);
