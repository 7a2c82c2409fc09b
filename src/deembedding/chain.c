#include "deembedding/chain.h"

#include "external/linalg.h"

#include <string.h>

enum { TAYLOR_TERMS = 14 };

// Scaling and squaring: exp(M) = exp(M / 2^s)^(2^s), with a Taylor series in Horner's form.
// `small` is M / 2^s, of norm below 1/2, and s is `halvings`.
static void exponential(int64_t n, const Complex *small, int halvings, Complex *result,
                        Complex *work) {
  memset(work, 0, (size_t)(n * n) * sizeof *work);
  for (int term = TAYLOR_TERMS; term > 0; term--) {
    for (int64_t k = 0; k < n * n; k++)
      result[k] = work[k] / term + (k % (n + 1) == 0);
    linalg_product(2, n, small, result, work);
  }
  for (; halvings > 0; halvings--) {
    linalg_product(2, n, result, result, work);
    memcpy(result, work, (size_t)(n * n) * sizeof *work);
  }
}

// By the telegrapher's equations it is exp(-j w length [0, L; C, 0]).
void chain_of_line(int64_t n, const Complex *inductance, const Complex *capacitance,
                   double omega_length, Complex *chain, Complex *work) {
  Complex *slope = memset(work + 4 * n * n, 0, (size_t)(4 * n * n) * sizeof *work);
  double norm = 0;
  for (int64_t k = 0; k < n * n; k++) {
    Complex *block = slope + k / n * 2 * n + k % n;
    block[2 * n * n] = -J * omega_length * inductance[k] / CHAIN_IMPEDANCE;
    block[n] = -J * omega_length * capacitance[k] * CHAIN_IMPEDANCE;
    norm += abs2(block[2 * n * n]) + abs2(block[n]);
  }
  int halvings = 0;
  frexp(2 * sqrt(norm), &halvings);
  for (int64_t k = 0; k < 4 * n * n && halvings > 0; k++)
    slope[k] *= ldexp(1, -halvings);
  exponential(2 * n, slope, halvings, chain, work);
}
