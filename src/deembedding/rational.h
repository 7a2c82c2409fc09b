// Rational interpolation of vectors, by the AAA algorithm (Nakatsukasa, Sete and Trefethen) with
// one denominator for all entries:
//
//   r(x) = sum_j w_j v_j / (x - x_j)  /  sum_j w_j / (x - x_j),
//
// over some of the samples (x_j, v_j), the support.
#pragma once

#include "support/numbers.h"

#include <stdbool.h>

enum { RATIONAL_MOST_SAMPLES = 48 };

// Borrows the vectors.
typedef struct {
  int64_t count, width;
  double points[RATIONAL_MOST_SAMPLES];
  const Complex *vectors[RATIONAL_MOST_SAMPLES];
} Samples;

typedef struct {
  Samples support;
  Complex weights[RATIONAL_MOST_SAMPLES];
} Rational;

// Grows the support until the other samples are met within `tolerance`, or too few are left to
// determine the weights. The points must be distinct.
void rational_fit(const Samples *samples, double tolerance, Rational *rational);
void rational_evaluate(const Rational *rational, Complex at, Complex *vector);
// |r(at) - vector| / |vector|.
double rational_error(const Rational *rational, double at, const Complex *vector);
