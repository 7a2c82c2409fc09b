// What lies between a fixture's gaps and its leads, in hybrid form. With the gaps' voltages V and
// currents I, and the leads' V' and I' at their reference planes,
//
//   V' = a V + b I',   I = c V + a' I'.
//
// Nothing is singular near a = 1. Symmetric b and c mean reciprocity, and a real a with imaginary b
// and c no loss, so an interpolant keeps both. A box is stored as a - 1, b / (j w) and c / (j w),
// which vary slowly, in square matrices over the fixture's gaps.
#pragma once

#include "board/board.h"
#include "network/states.h"

// The last value of a box is the residual of its standard's own wall calibration.
static inline int64_t error_box_width(const Fixture *fixture) {
  return 3 * fixture->gap_count * fixture->gap_count + 1;
}

// From the S of the fixture's standard. `work` holds two such matrices. False
// if the leads cannot be told from the gaps.
bool error_box_measure(const Fixture *fixture, double frequency, const Complex *s, Complex *work,
                       Complex *box);
// Roughly the change in S from one box to another.
double error_box_distance(const Fixture *fixture, double frequency, const Complex *box,
                          const Complex *other);
// Replaces the states of the gaps of the board's fixture by those of its leads. `work` holds
// error_box_work values.
bool error_box_remove(const Board *board, int64_t fixture, double frequency, const Complex *box,
                      Complex *work, GapStates states);

static inline int64_t error_box_work(const Board *board, const Fixture *fixture) {
  return fixture->gap_count * (fixture->gap_count + 3 * board->gap_count);
}
