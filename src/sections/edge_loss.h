// What a foil on the grid lacks of the true cross-section's resistance and inner inductance: its
// side walls and corners. Each edge makes up for it with an impedance z(f) per metre, times a
// weight, which acts on the current within one cell of the grown outline.
#pragma once

#include "sections/bar.h"
#include "sections/foil.h"

enum { EDGE_FREQUENCIES = 40, EDGE_FRACTIONS = 6, EDGE_WIDTHS = 8 };

// z over the mean of the metal's two arms, at frequencies an octave apart.
typedef struct {
  double lowest; // Hz
  int64_t count;
  Complex ratios[EDGE_FREQUENCIES];
} EdgeImpedance;

// For edges that run along one axis.
typedef struct {
  // Given: the cells' size across the edge; and their growth, in cells, and the coefficient of
  // their inductance, as for the cut cells.
  double step, growth, stiffness;
  EdgeImpedance impedance;
  double by_fraction[EDGE_FRACTIONS], by_width[EDGE_WIDTHS];
} EdgeLoss;

// Makes strips on the grid agree with the bar: at all frequencies for its width, and in the skin
// effect for others. Above `top_frequency` z only follows the arms. A local foil's ripple may rise.
// False if the pool fails.
bool edge_loss_calibrate(Pool *pool, Foil *foil, Bar bar, double top_frequency, EdgeLoss losses[2]);
// Ohm per metre.
Complex edge_impedance(const EdgeImpedance *impedance, const Metal *metal, double frequency);
// For an edge whose last cell is covered by `fraction`, of a conductor `width` cells wide as drawn.
double edge_weight(const EdgeLoss *loss, double fraction, double width);
// The widest conductor whose width matters to the weight, in cells.
double edge_widest(void);

// The share of the next cell's current that lies within one cell of the outline.
static inline double edge_inner_share(double fraction, double inner_fraction) {
  return fmin(1, (1 - fraction) / inner_fraction);
}
