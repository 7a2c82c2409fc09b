// Solves at frequencies so low that rounding of the charges' terms would drown the loops' terms.
//
// The currents are sought among two sets of vectors, pure loops and currents on a tree. Loops move
// no charge, so their terms can be taken from a scaled board with a far larger permittivity, where
// they are not drowned. Solutions on scaled boards also supply the vectors. See docs/theory.md.
#pragma once

#include "lowfrequency/scaled_boards.h"
#include "network/states.h"

static inline bool statics_needed(const Layout *layout, double frequency) {
  return loop_rounding(layout, frequency) > TOLERABLE_ROUNDING;
}

typedef struct Statics Statics;

typedef struct {
  double error; // relative, of the loops' and the charges' terms
  bool solved;  // false if the vectors of earlier frequencies sufficed
} StaticsOutcome;

// Collective. Creates *statics on the first call; it borrows the solver. x gets the solution of
// each state, as from solver_solve.
bool statics_solve(Statics **statics, Solver *solver, double frequency, GapStates states, double *x,
                   StaticsOutcome *outcome, Error *error);
void statics_free(Statics *statics);
