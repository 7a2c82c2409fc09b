// The even cells, rising, and then the negated odd ones, falling, have the FFT V. With c and s half
// the cosine and sine of pi m / (2 n), the sine transform of a complex sequence is
//   X[m] = s (V[m] + V[n - m]) + j c (V[m] - V[n - m]),   X[n] = V[0].
#include "transforms/sine.h"

static void aim(Targets *targets, int which, int64_t cell, int64_t n, double sign) {
  if (cell < 0 || cell >= n)
    return;
  targets->cell[which] = (int32_t)(cell % 2 ? n - 1 - cell / 2 : cell / 2);
  targets->sign[which] = cell % 2 ? -sign : sign;
}

bool sine_init(Sine *sine, Pool *pool, int64_t n, int64_t batch) {
  *sine = (Sine){.n = n,
                 .cosines = NEW(pool, double, n),
                 .sines = NEW(pool, double, n),
                 .targets = {NEW(pool, Targets, n + 1), NEW(pool, Targets, n + 1)}};
  if (pool->failed)
    return false;
  for (int64_t m = 0; m < n; m++) {
    sine->cosines[m] = cos(PI * (double)m / (double)(2 * n)) / 2;
    sine->sines[m] = sin(PI * (double)m / (double)(2 * n)) / 2;
  }
  for (int64_t c = 0; c <= n; c++) {
    aim(&sine->targets[0][c], 0, c, n, 1);
    aim(&sine->targets[1][c], 0, c, n, 1);
    aim(&sine->targets[1][c], 1, c - 1, n, -1);
  }
  return dft_init(&sine->dft, pool, n, batch);
}

void sine_free(Sine *sine) {
  dft_free(&sine->dft);
}

VECTORISED void sine_forward(const Sine *sine, double *restrict first, double *restrict second) {
  dft_run(&sine->dft);
  int64_t n = sine->n;
  const double *restrict v = (const double *)sine->dft.output;
  const double *restrict c = sine->cosines, *restrict s = sine->sines;
  // The mirrored values are staged in the results, so that both loops vectorise.
  for (int64_t m = 1; m < n; m++) {
    first[n - m] = v[2 * m];
    second[n - m] = v[2 * m + 1];
  }
  for (int64_t m = 1; m < n; m++) {
    double a_re = v[2 * m], a_im = v[2 * m + 1], b_re = first[m], b_im = second[m];
    first[m] = c[m] * (b_im - a_im) + s[m] * (b_re + a_re);
    second[m] = c[m] * (a_re - b_re) + s[m] * (b_im + a_im);
  }
  first[n] = v[0];
  second[n] = v[1];
}

VECTORISED void sine_backward(const Sine *sine, const double *restrict first,
                              const double *restrict second) {
  int64_t n = sine->n;
  double *restrict u = (double *)sine->dft.input;
  const double *restrict c = sine->cosines, *restrict s = sine->sines;
  u[0] = first[n];
  u[1] = second[n];
  for (int64_t m = 1; m < n; m++) {
    double re = first[n - m] - second[m], im = second[n - m] + first[m];
    u[2 * m] = c[m] * re + s[m] * im;
    u[2 * m + 1] = c[m] * im - s[m] * re;
  }
  dft_run(&sine->dft);
}

VECTORISED void sine_forward_batch(const Sine *sine, SimdVector *spectra, int64_t stride) {
  dft_run(&sine->dft);
  int64_t n = sine->n, width = 2 * sine->dft.batch / SIMD_WIDTH;
  const SimdVector *v = (const SimdVector *)sine->dft.output;
  for (int64_t k = 0; k < width; k++)
    spectra[n * stride + k] = v[k];
  // Orders m and n - m come from the same two values, with c and s exchanged.
  for (int64_t m = 1; 2 * m <= n; m++) {
    double c = sine->cosines[m], s = sine->sines[m];
    for (int64_t k = 0; k < width; k++) {
      SimdVector a = v[m * width + k], b = v[(n - m) * width + k];
      SimdVector sum = a + b, difference = a - b, turned = SIMD_TIMES_J(difference);
      spectra[m * stride + k] = s * sum + c * turned;
      spectra[(n - m) * stride + k] = c * sum - s * turned;
    }
  }
}

VECTORISED void sine_backward_batch(const Sine *sine, const SimdVector *spectra, int64_t stride) {
  int64_t n = sine->n, width = 2 * sine->dft.batch / SIMD_WIDTH;
  SimdVector *u = (SimdVector *)sine->dft.input;
  for (int64_t k = 0; k < width; k++)
    u[k] = spectra[n * stride + k];
  for (int64_t m = 1; 2 * m <= n; m++) {
    double c = sine->cosines[m], s = sine->sines[m];
    for (int64_t k = 0; k < width; k++) {
      SimdVector a = spectra[m * stride + k], b = spectra[(n - m) * stride + k];
      SimdVector even = s * a + c * b, odd = c * a - s * b, turned = SIMD_TIMES_J(odd);
      u[m * width + k] = even + turned;
      u[(n - m) * width + k] = even - turned;
    }
  }
  dft_run(&sine->dft);
}
