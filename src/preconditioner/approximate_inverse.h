// A sparse approximation of the matrix's inverse. The inverses of inductance and of the
// coefficients of potential are what is nearly local, so it is written in those.
#pragma once

#include "mesh/incidence.h"

// The matrix is A = w L - D' P D / w, with the inductances L, the coefficients of potential P and
// the inflow D. With K for 1 / L and C for 1 / P, the Woodbury identity gives
//   w / A = K - K D' (D K D' - w^2 C)^-1 D K + E' E.
// A row of E is an eddy round one corner of the cells. E' E is a part of 1 / L, but D E' = 0, so it
// stays out of the nodal matrix. The factor w does not matter to the iteration.
typedef struct {
  Sparse reluctance, nodal; // K, and D K D' - w^2 C
  Sparse eddies;
} ApproximateInverse;

// Factors without unit on the terms that are not exact. tests/bench/fit_preconditioner.py fits them
// for the fewest steps over boards with strips, planes, thick metal and vias.
typedef struct {
  double ripple_floor;      // C and K per area of a sheet, for ripples of many cells
  double charge_link;       // C between neighbouring cells of a sheet
  double charge_fringe;     // C of a sheet's free edge
  double eddy_link;         // K of an eddy
  double current_fringe;    // K of a rooftop along a free edge
  double via_link;          // K and C between neighbouring cells of a via
  double via_fringe;        // K and C of a via's free side
  double via_charge_fringe; // C of that side, beyond via_fringe
  double via_short;         // K of a via cell that is shorter than it is wide
  double via_end;           // C of a via's end that meets no metal, in eps d
} FittedConstants;

extern const FittedConstants FITTED_CONSTANTS;

// The pattern is the same at every frequency.
bool approximate_inverse_assemble(const Incidence *incidence, const FittedConstants *fitted,
                                  Pool *pool, double frequency, ApproximateInverse *values);
