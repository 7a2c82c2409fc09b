// What can be said of a model before it is solved.
#pragma once

#include "model/model.h"

// Local, and solves nothing. Refuses a model that cannot be solved with these settings, and warns
// of box resonances and of higher modes at the ports.
bool model_check(const Model *model, const Settings *settings, Notes *notes, Error *error);

// The empty box's resonances between the lowest and highest frequency, rising, at most `most`.
typedef struct {
  double frequency;
  int64_t order[2]; // half waves along x and y
  bool electric;    // TM to z; otherwise TE
} Resonance;
int64_t model_resonances(const Model *model, int64_t most, Resonance *resonances);
