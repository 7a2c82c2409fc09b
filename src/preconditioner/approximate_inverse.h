// A sparse approximation of the matrix's inverse. The inverses of inductance and of the
// coefficients of potential are what is nearly local, so it is written in those.
#pragma once

#include "mesh/incidence.h"

// The approximate inverse is  K - K D' (D K D' - w^2 C)^-1 D K + E' E,  where D is the inflow. A
// row of E is an eddy round one corner of the cells.
typedef struct {
  Sparse reluctance, nodal; // K, and D K D' - w^2 C
  Sparse eddies;
} ApproximateInverse;

// The pattern is the same at every frequency.
bool approximate_inverse_assemble(const Incidence *incidence, Pool *pool, double frequency,
                                  ApproximateInverse *values);
