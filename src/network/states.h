// What the field solution says of the gaps, without dividing by anything that could vanish.
#pragma once

#include "support/numbers.h"

// As many independent states as there are gaps: column k of the two square matrices holds each
// gap's voltage and current in state k. With unit voltages the currents are the admittance matrix.
typedef struct {
  Complex *voltages, *currents;
} GapStates;
