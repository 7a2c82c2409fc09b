// The forward complex transform of any length. Users choose the cell counts, and FFTW is five to
// ten times slower on those with a prime factor above 13. Such factors are split off by the
// prime-factor algorithm, and transformed by two real matrix products.
#pragma once

#include "external/fft.h"
#include "support/pool.h"

typedef struct {
  int64_t rough, smooth; // the length's two factors; `rough` is 1 where FFTW does it all
  int64_t batch;         // sequences, which are interleaved
  FftPlan *plan;
  Complex *input, *output;
  // The rest is for rough > 1. The arrays of the whole length are [rough][smooth][batch].
  int32_t *sources, *places; // in the input, and in the output
  Complex *folded, *mixed;
  double *cosines, *sines;
} Dft;

// The least length from n up that has no prime factor above 5.
int64_t dft_fast_length(int64_t n);

// Call dft_free after a failure too.
bool dft_init(Dft *dft, Pool *pool, int64_t n, int64_t batch);
void dft_free(Dft *dft);
// From `input`, which it may overwrite, to `output`.
void dft_run(const Dft *dft);
