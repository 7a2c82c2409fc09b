// The inverse of the board's sparse circuit. The team's first rank holds the circuit; the factors
// are spread over the team where it is large enough to gain by that. All functions are collective.
#pragma once

#include "external/mumps.h"
#include "external/umfpack.h"
#include "solvers/circuit.h"
#include "solvers/share.h"

typedef struct {
  Pool pool, values_pool;
  const Share *share;
  Circuit circuit;
  CircuitValues values;
  bool spread; // MUMPS over the team; otherwise UMFPACK on its first rank
  Mumps *mumps;
  Umfpack umfpack;
  double *residuals, *potentials, *work, *result; // whole, on the first rank
} Preconditioner;

// Call preconditioner_free after a failure too.
bool preconditioner_init(Preconditioner *inverse, const Share *share, int64_t most_vectors,
                         Error *error);
bool preconditioner_tune(Preconditioner *inverse, double frequency, Error *error);
bool preconditioner_apply(Preconditioner *inverse, int64_t count, const double *residuals,
                          double *corrections, Error *error);
void preconditioner_free(Preconditioner *inverse);
