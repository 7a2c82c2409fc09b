// Polynomial interpolation on [0, 1].
#pragma once

#include "support/numbers.h"

// The k-th of `count` Chebyshev points, rising.
static inline double chebyshev_node(int64_t k, int64_t count) {
  return 0.5 - 0.5 * cos(PI * ((double)k + 0.5) / (double)count);
}

// The weights by which values at distinct `nodes` give the interpolant at x.
static inline void lagrange_weights(const double *nodes, int64_t count, double x, double *weights) {
  for (int64_t k = 0; k < count; k++) {
    double above = 1, below = 1;
    for (int64_t other = 0; other < count; other++)
      if (other != k) {
        above *= x - nodes[other];
        below *= nodes[k] - nodes[other];
      }
    weights[k] = above / below;
  }
}
