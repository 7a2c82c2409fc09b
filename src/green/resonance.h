// Resonances of the layered box without its metal and without loss.
#pragma once

#include "layout/layout.h"

// How many resonances a mode with the squared transverse wavenumber k2 has below a frequency.
// `tm` chooses the TM mode, and otherwise the TE mode.
int64_t resonance_count(const Stack *stack, bool tm, double k2, double frequency);
// The frequency at which that count passes `index`, between two frequencies that enclose it; or 0
// if the mode escapes through an open lid there.
double resonance_find(const Stack *stack, bool tm, double k2, int64_t index, double low,
                      double high);
