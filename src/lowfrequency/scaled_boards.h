// Scaled boards for low frequency: the same mesh in materials with which rounding does no harm.
#pragma once

#include "solvers/solver.h"

#define TOLERABLE_ROUNDING 1e-7

// The relative error that rounding of the charges' terms causes in the loops' terms.
double loop_rounding(const Layout *layout, double frequency);

typedef enum { LOOPS, CHARGES, KINDS } Kind;

// It points into itself, so it stays where it was initialised.
typedef struct {
  Layout layout;
  Belt belt;
  Solver solver;
} ScaledBoard;

// Collective. Lives in the pool, but for its solver, which solver_free releases.
bool scaled_board_init(ScaledBoard *scaled, Pool *pool, const Solver *solver, Error *error);
// Local. The loops' board keeps the true metal and the true eddy currents. The charges' board has
// all impedances but the inductive ones lowered alike, and so the true pattern of charge.
void scaled_boards_tune(ScaledBoard scaled[KINDS], const Layout *layout, double frequency);
