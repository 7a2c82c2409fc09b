// What two standards, one twice as long as the other, tell of a wall's ports and lines.
#pragma once

#include "deembedding/section.h"

// Three square matrices over the wall's gaps, one after another and each divided by j w, which
// makes them smooth in frequency. Other conductors at the wall are taken as grounded all along.
enum {
  GAP_CAPACITANCE,  // F, in shunt at the wall
  LINE_CAPACITANCE, // F/m
  LINE_INDUCTANCE,  // H/m
  CALIBRATION_MATRICES
};

typedef struct {
  Section section;
  int scalar_width;
  int64_t modes, cells; // along the shorter standard
  bool fixed;           // by the user; otherwise another length is tried where this one fails
  // Lines that are only reported are measured on longer standards, which the ports' stray fields
  // span less. Lines that are removed must be those of the very standards that gave the shunt.
  bool stretched;
} Standards;

// `resonant` says that the line's two matrices are uncertain.
bool calibrate(const Standards *standards, double frequency, Complex *matrices, bool *resonant,
               Error *error);
