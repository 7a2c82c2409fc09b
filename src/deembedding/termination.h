// From the gaps' states to the ports' S, at each of some frequencies: de-embeds walls and fixtures,
// and closes the components.
#pragma once

#include "deembedding/calibrator.h"
#include "network/terminals.h"

// Borrows all but its pool, which the caller frees, after a failure too.
typedef struct {
  Pool pool;
  const Terminals *terminals;
  Values frequencies;
  // NULL without de-embedding.
  const Calibrator *calibrator;
  Complex *calibration; // [point][calibrator_width]
} Termination;

// Collective. Makes the termination de-embed.
bool termination_calibrate(Termination *termination, Calibrator *calibrator,
                           const Communicator *comm, const Stop *stop, Error *error);

// Local. As terminals_solve, but may change the states.
bool termination_apply(const Termination *termination, int64_t point, GapStates states, Complex *s,
                       Complex *weights);
// Local. Each port's line, or NaN unless it is a de-embedded wall port.
void termination_describe(const Termination *termination, int64_t point, Complex *impedances,
                          Complex *permittivities);
// Local. How far the calibrations' self-checks are from a through; NaN without de-embedding.
double termination_residual(const Termination *termination, int64_t point);
