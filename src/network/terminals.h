// Wires the gaps into terminals, closes the components' terminals, and finds the ports' S-matrix.
#pragma once

#include "board/board.h"
#include "network/states.h"

// The terminal of a gap that is held at 0 V. Such gaps come last.
enum { GROUNDED = -1 };

// Rows of square matrices over the gaps, as linear forms in the weights of the states.
typedef struct {
  const Board *board;
  Complex *voltages, *currents; // [terminal][state]
  Complex *equations;
} Terminals;

// Lives in the pool, and borrows the board.
bool terminals_init(Terminals *terminals, Pool *pool, const Board *board);
// Fills s[out][in], and weights[in][state]: the sum of states that a wave of 1 sqrt(W) sets up.
// False if the circuit has no unique solution.
bool terminals_solve(const Terminals *terminals, double frequency, GapStates states, Complex *s,
                     Complex *weights);
