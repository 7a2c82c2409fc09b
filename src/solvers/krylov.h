// Block conjugate gradients for complex symmetric systems (COCG). All right-hand sides of a block
// share one Krylov space, and the short recurrence needs five blocks of memory whatever the count
// of steps.
#pragma once

#include "distribution/partition.h"
#include "support/clock.h"

enum { KRYLOV_MOST_VECTORS = 8 };

typedef struct {
  const Partition *partition;
  const Stop *stop;
  Profile *profile;
  void *context;
  void (*multiply)(void *context, int64_t count, const double *x, double *y);
  void (*precondition)(void *context, int64_t count, const double *r, double *z);
} KrylovSystem;

// Collective. Improves x, whose residual the caller passes in, until each residual's norm is below
// its goal. Leaves the final residuals. `*converged` is false if it gave up.
bool krylov_solve(const KrylovSystem *system, int64_t count, const double *goals, double *x,
                  double *residuals, bool *converged, Error *error);
