// What two standards, one twice as long as the other, tell of a wall's ports and lines.
#pragma once

#include "deembedding/band.h"

// A wall's calibration at one frequency is a row of square matrices over its gaps, and then the
// residual of its self-check. Other conductors at the wall are taken as grounded all along.
enum {
  GAP_CAPACITANCE,  // F, in shunt at the wall
  LINE_CAPACITANCE, // F/m
  LINE_INDUCTANCE,  // H/m
  CORRECTION,       // a chain matrix between the shunt and the lines, less the identity
  CALIBRATION_MATRICES = CORRECTION + 4
};

static inline int64_t calibration_width(int64_t gaps) {
  return gaps > 0 ? CALIBRATION_MATRICES * gaps * gaps + 1 : 0;
}

// How the wall's gaps are used, which decides what the self-check looks at.
typedef struct {
  const Gap *all;
  const int64_t *gaps; // the wall's, as indices
  double impedance;    // to which the residual is referred
} Wiring;

// The steady shunt is that of a frequency well below all higher modes.
static inline double steady_frequency(const Standards *standards) {
  return standards->onset / 2;
}

// How far it may stand in at a frequency: not at all below those modes.
static inline double steady_weight(const Standards *standards, double frequency) {
  return standards->removes_lines ? 0 : clamp(50 * (frequency / standards->onset - 0.98), 0, 1);
}

// At one point of a band of these standards. `steady` is NULL, or the row of that frequency.
bool calibrate(const Standards *standards, Wiring wiring, const StandardsBand *band, int64_t point,
               const Complex *steady, Complex *row, Error *error);
