// Solves for the currents of a whole mesh by way of its holes, for any right-hand side.
//
// A voltage on a sheet's plain rooftops is known, so one product moves it to the right-hand side of
// the holes' problem. Another gives the currents there from that problem's solution.
#pragma once

#include "solvers/solver.h"

// Zeroed before first use. It points into itself, so it stays where it is.
typedef struct {
  Pool pool;
  Belt mixed, complete; // the latter with voltages on all rooftops
  Solver inner, outer;  // on those two
  BeltLink whole_link, inner_link, outer_link;
  int64_t tuning; // of the whole solver, when they were last tuned
} Condensed;

// Collective. As solver_solve without a guess, but it leaves zeros for the residuals. Unless the
// solver's options say by_holes and its mesh is of all the metal, it is just solver_solve.
bool condensed_solve(Condensed *condensed, Solver *whole, int64_t count, double tolerance,
                     double *block, double *x, Error *error);
void condensed_free(Condensed *condensed);
