// The smallest loops of a sheet: the four rooftops round a corner of the cells.
#pragma once

#include "mesh/incidence.h"
#include "support/multivector.h"

// The rooftops carry +1, -1, -1 and +1 A; they are -1 beyond a wall. Rounding a weight leaves the
// loop closed, so single precision serves.
typedef struct {
  int32_t rooftops[4];
  float weight[2]; // real and imaginary
} Eddy;

typedef struct {
  Eddy *items;
  int64_t count;
} Eddies;

// Leaves the weights at zero. False if the pool fails.
bool eddies_find(Pool *pool, const Incidence *incidence, Eddies *eddies);
// y += E' W E x.
void eddies_add(const Eddies *eddies, MultivectorShape shape, const double *x, double *y);
