// Chain matrices of n coupled lines. They act on states: columns of the n voltages, and then the n
// currents times CHAIN_IMPEDANCE, which gives the entries like sizes.
#pragma once

#include "support/numbers.h"

#define CHAIN_IMPEDANCE 50.0

// Takes states from one place to another further along the lines. `omega_length` is the angular
// frequency times that distance, in the unit that L and C are per. `work` holds two chain matrices.
void chain_of_line(int64_t n, const Complex *inductance, const Complex *capacitance,
                   double omega_length, Complex *chain, Complex *work);
