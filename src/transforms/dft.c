// Good and Thomas's index maps turn a transform of length R S, with R and S coprime, into one of
// R x S without twiddle factors. Along R, the sums and differences of mirrored values meet only
// cosines and only sines, which are real matrices of half the size.
#include "transforms/dft.h"

#include "external/linalg.h"

// The products' cost per value grows with the rough factor, and meets FFTW's near MOST_ROUGH.
enum { LARGEST_SMOOTH_PRIME = 13, MOST_ROUGH = 400 };

static int64_t rough_factor(int64_t n) {
  int64_t rough = n;
  for (int64_t divisor = 2; divisor <= LARGEST_SMOOTH_PRIME; divisor++)
    while (rough % divisor == 0)
      rough /= divisor;
  return rough <= MOST_ROUGH ? rough : 1;
}

int64_t dft_fast_length(int64_t n) {
  for (n = max64(n, 1);; n++) {
    int64_t rest = n;
    for (int64_t divisor = 2; divisor <= 5; divisor++)
      while (rest % divisor == 0)
        rest /= divisor;
    if (rest == 1)
      return n;
  }
}

static void tabulate(Dft *dft, Pool *pool) {
  int64_t rough = dft->rough, smooth = dft->smooth, n = rough * smooth, half = rough / 2;
  dft->sources = NEW(pool, int32_t, n);
  dft->places = NEW(pool, int32_t, n);
  dft->folded = NEW(pool, Complex, n * dft->batch);
  dft->mixed = NEW(pool, Complex, n * dft->batch);
  dft->cosines = NEW(pool, double, (half + 1) * (half + 1));
  dft->sines = NEW(pool, double, half *half);
  if (pool->failed)
    return;
  for (int64_t k = 0; k < n; k++) {
    dft->sources[k] = (int32_t)((k / smooth * smooth + k % smooth * rough) % n);
    dft->places[k % rough * smooth + k % smooth] = (int32_t)k;
  }
  for (int64_t a = 0; a <= half; a++)
    for (int64_t b = 0; b <= half; b++) {
      double angle = 2 * PI * (double)(a * b % rough) / (double)rough;
      dft->cosines[a * (half + 1) + b] = cos(angle);
      if (a > 0 && b > 0)
        dft->sines[(a - 1) * half + b - 1] = sin(angle);
    }
}

bool dft_init(Dft *dft, Pool *pool, int64_t n, int64_t batch) {
  int64_t rough = rough_factor(n);
  *dft = (Dft){.rough = rough,
               .smooth = n / rough,
               .batch = batch,
               .input = NEW(pool, Complex, n * batch),
               .output = NEW(pool, Complex, n * batch)};
  if (rough > 1)
    tabulate(dft, pool);
  if (pool->failed)
    return false;
  dft->plan = rough > 1 ? fft_plan_complex(dft->smooth, rough, batch, dft->mixed, dft->folded)
                        : fft_plan_complex(n, 1, batch, dft->input, dft->output);
  pool->failed = !dft->plan;
  return dft->plan;
}

void dft_free(Dft *dft) {
  fft_free(dft->plan);
  dft->plan = NULL;
}

// Rows a and rough - a become their sum in row a, and their difference in row half + a.
static void fold(const Dft *dft) {
  int64_t smooth = dft->smooth, half = dft->rough / 2, batch = dft->batch;
  const Complex *restrict input = dft->input;
  Complex *restrict folded = dft->folded;
  for (int64_t b = 0; b < smooth; b++)
    for (int64_t k = 0; k < batch; k++)
      folded[b * batch + k] = input[dft->sources[b] * batch + k];
  for (int64_t a = 1; a <= half; a++)
    for (int64_t b = 0; b < smooth; b++) {
      const Complex *value = input + dft->sources[a * smooth + b] * batch;
      const Complex *mirror = input + dft->sources[(dft->rough - a) * smooth + b] * batch;
      for (int64_t k = 0; k < batch; k++) {
        folded[(a * smooth + b) * batch + k] = value[k] + mirror[k];
        folded[((half + a) * smooth + b) * batch + k] = value[k] - mirror[k];
      }
    }
}

static void unfold(const Dft *dft) {
  int64_t smooth = dft->smooth, half = dft->rough / 2, batch = dft->batch;
  const Complex *restrict folded = dft->folded;
  Complex *restrict output = dft->output;
  for (int64_t b = 0; b < smooth; b++)
    for (int64_t k = 0; k < batch; k++)
      output[dft->places[b] * batch + k] = folded[b * batch + k];
  for (int64_t a = 1; a <= half; a++)
    for (int64_t b = 0; b < smooth; b++) {
      Complex *value = output + dft->places[a * smooth + b] * batch;
      Complex *mirror = output + dft->places[(dft->rough - a) * smooth + b] * batch;
      for (int64_t k = 0; k < batch; k++) {
        Complex even = folded[(a * smooth + b) * batch + k];
        Complex odd = folded[((half + a) * smooth + b) * batch + k];
        Complex turned = -cimag(odd) + J * creal(odd);
        value[k] = even - turned;
        mirror[k] = even + turned;
      }
    }
}

void dft_run(const Dft *dft) {
  if (dft->rough == 1) {
    fft_run(dft->plan);
    return;
  }
  int64_t row = dft->smooth * dft->batch, reals = 2 * row;
  int64_t half = dft->rough / 2, odd = (half + 1) * row;
  fold(dft);
  linalg_multiply(1, "NN", reals, half + 1, half + 1, 1, dft->folded, reals, dft->cosines, half + 1,
                  0, dft->mixed, reals);
  linalg_multiply(1, "NN", reals, half, half, 1, dft->folded + odd, reals, dft->sines, half, 0,
                  dft->mixed + odd, reals);
  fft_run(dft->plan);
  unfold(dft);
}
