// The sine transform of n cell values, s[m] = sum x[c] sin(pi m (c + 1/2) / n) for m = 1..n, and
// its transpose. Makhoul's reordering turns each into one complex FFT of length n, which carries
// two real sequences at once and is several times faster than FFTW's own sine transforms.
#pragma once

#include "support/simd.h"
#include "transforms/dft.h"

// Where a value goes in the FFT's order: it adds sign[k] times itself to cell[k]. A cell's value
// has one target. A node's value is a current, which flows into one cell and out of the one before.
typedef struct {
  int32_t cell[2];
  double sign[2];
} Targets;

// A rooftop at a wall is half of one.
static inline double targets_weight(const Targets *targets) {
  return (fabs(targets->sign[0]) + fabs(targets->sign[1])) / 2;
}

typedef struct {
  int64_t n;
  Dft dft;
  double *cosines, *sines; // halves of those of pi m / (2 n)
  Targets *targets[2];     // of cell c, and of node c
} Sine;

// `batch` counts pairs of real sequences. Call sine_free after a failure too.
bool sine_init(Sine *sine, Pool *pool, int64_t n, int64_t batch);
void sine_free(Sine *sine);

// For a batch of 1. Transforms `dft.input`, which the caller has filled through the targets. The
// two sequences' spectra go to first[1..n] and second[1..n].
void sine_forward(const Sine *sine, double *first, double *second);
// The transpose: leaves in `dft.output` what the caller reads through the targets.
void sine_backward(const Sine *sine, const double *first, const double *second);

// The same two for a batch that fills whole vectors. Order m of all its sequences stands at
// spectra[m * stride].
void sine_forward_batch(const Sine *sine, SimdVector *spectra, int64_t stride);
void sine_backward_batch(const Sine *sine, const SimdVector *spectra, int64_t stride);
