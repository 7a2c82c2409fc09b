// Over a band, the kernels of all modes but the low ones are a combination of those at a few node
// frequencies, with the same weights for every mode. So are the tables, and the matrix.
#pragma once

#include "tables/kernels.h"
#include "tables/node_fit.h"

enum { BAND_SAMPLES = 12 };

typedef struct {
  const Box *box;
  Green *green;
  double k2[BAND_SAMPLES]; // the modes on which the weights are fitted
  NodeFit fit;             // of [mode][kernel]
} Band;

// Chooses nodes until the kernels are matched to a relative `accuracy`. Lives in the pool, and
// borrows the box.
bool band_init(Band *band, Pool *pool, const Box *box, int64_t modes, const LowModes *low,
               Values frequencies, double accuracy);
// Fills a weight per node, real without loss, and returns the relative error of the kernels. Leaves
// `green` tuned to the frequency.
double band_weights(Band *band, double frequency, Complex *weights);
