// The factors of a sparse symmetric matrix, on a communicator's first rank or spread over it. All
// functions are collective; the matrix and the vectors are read on the first rank only.
#pragma once

#include "external/mumps.h"
#include "factors/dissection.h"
#include "factors/multifrontal.h"

// Zeroed before first use, but for the first two members.
typedef struct {
  const Communicator *comm;
  bool spread; // by MUMPS
  int64_t size;
  int scalar_width; // 0 until the pattern is analysed
  Multifrontal local;
  Mumps *mumps;
} Factors;

// Reads the lower triangle, which must keep its pattern from call to call; it may turn from real to
// complex and back. The first call orders it, far better with each row's position than with NULL.
// `stop` may be NULL.
bool factors_compute(Factors *factors, const Sparse *matrix, const GridPosition *positions,
                     const Stop *stop, Error *error);
// Solves in place for the `count` vectors of a multivector. `work` is as large as `values`.
bool factors_solve(const Factors *factors, MultivectorShape shape, int64_t count, double *values,
                   double *work, Error *error);
void factors_free(Factors *factors);
