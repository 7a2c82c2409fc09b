// Applies the sparse approximate inverse. Each rank assembles, factorises and applies it on a
// region of the grid; but for rounding, it is the same on any number of ranks. All functions are
// collective.
#pragma once

#include "preconditioner/ownership.h"

// It points into itself, so it stays where it was initialised.
typedef struct {
  Pool pool;
  const Partition *partition;
  const FittedConstants *fitted;
  Subdomain domain;
  Ownership ownership; // zeroed on one rank
  ApproximateInverse matrices;
  Factors factors;
  double *unknowns, *result, *nodes; // multivectors on the subdomain, which serve as scratch too
  double *traces;                    // the same, for the border's traces
  double frequency;
} Preconditioner;

// Call preconditioner_free after a failure too. `most_vectors` is at most MULTIVECTOR_WIDEST.
bool preconditioner_init(Preconditioner *inverse, const Partition *partition, int64_t most_vectors,
                         Error *error);
// Assembles the matrices at a frequency, and factorises N. `stop` may be NULL.
bool preconditioner_tune(Preconditioner *inverse, double frequency, const Stop *stop, Error *error);
// For each residual r: the potentials v = N^-1 D K r, and the correction (K + E' W E) (r - D' v).
void preconditioner_apply(Preconditioner *inverse, int64_t count, const double *residuals,
                          double *corrections);
void preconditioner_free(Preconditioner *inverse);
