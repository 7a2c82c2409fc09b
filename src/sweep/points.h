// What a sweep gives for each frequency.
#pragma once

#include "support/error.h"
#include "support/numbers.h"

enum {
  CAUTION_PRECISION = 1, // rounding may reach 1e-3 at this frequency
  CAUTION_STANDARD = 2,  // the ports' calibration fails its self-check
  CAUTION_FALLBACK = 4,  // the iteration did not converge, and the dense solver took over
  CAUTION_TOLERANCE = 8, // an adaptive sweep's estimated error stays above its tolerance
};

// The caller owns the arrays, which the engine fills alike on every rank.
typedef struct {
  Complex *s;                             // [port out][port in]
  Complex *line_impedance, *permittivity; // per port; NaN unless it is a de-embedded wall port
  double error, seconds;                  // estimated largest |dS|; time spent on the point
  double calibration_residual;            // of the ports' self-check, up to 1; NaN without one
  bool solved;                            // in full; otherwise by the reduced model
  int cautions;
} PointResult;
