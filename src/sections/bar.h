// The true cross-section of a trace: a rectangular bar between two grounds, by finite elements.
#pragma once

#include "board/materials.h"
#include "support/pool.h"

// Side 0 is that of the face on the metal's level, and side 1 that of its outer face.
typedef struct {
  const Metal *metal;
  double width, height;
  double gap;            // to a ground of the same metal on each side, for its growth; or 0
  double room[2];        // from each face to its ground
  double eps[2], beside; // relative permittivity on each side, and beside the bar
} Bar;

// A foil is a sheet that lies in a slab of the bar's height, across which no potential changes.
// These are the distances by which a foil's edges must move out, for the capacitance and for the
// inductance of the perfectly conducting bar. False if the pool fails.
bool bar_growth(Pool *pool, const Bar *bar, double *electric, double *magnetic);

// Ohm per metre that the bar has beyond a perfect conductor's reactance, from DC to deep skin
// effect. A finish adds its surface impedance, and no conductance. False if the pool fails.
bool bar_impedance(Pool *pool, const Bar *bar, double frequency, Complex *impedance);
