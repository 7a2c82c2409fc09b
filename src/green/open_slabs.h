// A foil's slab shorts the field across it everywhere, also where its level has no metal. Another
// sheet's own field would so lose that much height. This gives it back, in statics.
#pragma once

#include "layout/layout.h"

// What a sheet's self-kernel gains at the wavenumber k, in metres: times j w mu0 for its current,
// or over j w eps0 for its charge.
double open_slabs_gain(const Stack *stack, int64_t level, double k, bool electric);
