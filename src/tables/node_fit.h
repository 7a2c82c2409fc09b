// Values that vary with frequency, as a combination of the same values at a few node frequencies.
// The nodes are chosen greedily, as in the empirical interpolation method, and the weights are
// fitted by least squares.
#pragma once

#include "input/values.h"
#include "support/numbers.h"

enum { MOST_NODES = 32, MOST_CANDIDATES = 34 };

// The values at one frequency. An error counts times its scale.
typedef struct {
  double frequency;
  Complex *values;
  double *scales;
} FitSample;

typedef struct {
  int64_t count, rows;
  double nodes[MOST_NODES]; // Hz
  Complex *at_nodes;        // [node][row]
  Complex *matrix, *target;
  FitSample sample; // room for the caller's
} NodeFit;

// Lives in the pool, like the next.
bool node_fit_init(NodeFit *fit, Pool *pool, int64_t rows);
// Frequencies across a band from which to choose, with room for their values. NULL if the pool
// fails.
FitSample *node_fit_candidates(const NodeFit *fit, Pool *pool, Values frequencies, int64_t *count);
// Adds nodes until no candidate's error is above `accuracy`.
void node_fit_choose(NodeFit *fit, const FitSample *candidates, int64_t count, double accuracy);
// Fills a weight per node, real for real values, and returns the norm of the error.
double node_fit_weights(const NodeFit *fit, const FitSample *sample, Complex *weights);

// The scale of a symmetric matrix's entry, from the diagonal entries in its row and its column.
static inline double node_fit_scale(Complex first, Complex second) {
  double size = sqrt(sqrt(abs2(first)) * sqrt(abs2(second)));
  return size > 0 ? 1 / size : 0;
}
