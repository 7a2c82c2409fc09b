// The inverse of the board's sparse circuit. The communicator's first rank holds the circuit; the
// factors can be spread over the communicator. All functions but the first are collective.
#pragma once

#include "external/cholmod.h"
#include "external/mumps.h"
#include "external/umfpack.h"
#include "operator/partition.h"
#include "preconditioner/approximate_inverse.h"

typedef struct {
  Pool pool, values_pool;
  const Partition *partition;
  Incidence incidence;
  ApproximateInverse values;
  bool spread; // MUMPS over the communicator; otherwise CHOLMOD or, with loss, UMFPACK on its first
               // rank
  Mumps *mumps;
  Cholmod *cholmod;
  Umfpack umfpack;
  Factors factors;
  double *mine;                   // this rank's share of a multivector
  double *whole, *result, *nodes; // multivectors on the first rank
} Preconditioner;

// Whether a communicator of this size should spread the factors.
bool preconditioner_spreads(int64_t cells, int ranks);

// Call preconditioner_free after a failure too. `most_vectors` is at most MULTIVECTOR_WIDEST.
bool preconditioner_init(Preconditioner *inverse, const Partition *partition, bool spread,
                         int64_t most_vectors, Error *error);
bool preconditioner_tune(Preconditioner *inverse, double frequency, Error *error);
bool preconditioner_apply(Preconditioner *inverse, int64_t count, const double *residuals,
                          double *corrections, Error *error);
void preconditioner_free(Preconditioner *inverse);
