// Applies the sparse approximate inverse. The communicator's first rank holds its matrices; the
// factors can be spread over the communicator. All functions but the first are collective.
#pragma once

#include "factors/factors.h"
#include "operator/partition.h"
#include "preconditioner/approximate_inverse.h"

typedef struct {
  Pool pool;
  const Partition *partition;
  const FittedConstants *fitted;
  ApproximateInverse matrices;
  Factors factors;
  double *mine;                   // this rank's share of a multivector
  double *whole, *result, *nodes; // multivectors on the first rank
  double *traces;                 // the same, for the border's traces
  double frequency;
} Preconditioner;

// Whether a communicator of this size should spread the factors.
bool preconditioner_spreads(int64_t cells, int ranks);

// Call preconditioner_free after a failure too. `most_vectors` is at most MULTIVECTOR_WIDEST.
bool preconditioner_init(Preconditioner *inverse, const Partition *partition, bool spread,
                         int64_t most_vectors, Error *error);
// Assembles the matrices at a frequency, and factorises N. `stop` may be NULL.
bool preconditioner_tune(Preconditioner *inverse, double frequency, const Stop *stop, Error *error);
// For each residual r: the potentials v = N^-1 D K r, and the correction (K + E' W E) (r - D' v).
bool preconditioner_apply(Preconditioner *inverse, int64_t count, const double *residuals,
                          double *corrections, Error *error);
void preconditioner_free(Preconditioner *inverse);
