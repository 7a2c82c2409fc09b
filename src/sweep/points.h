// What a sweep gives for each frequency, and what it asks of its caller.
#pragma once

#include "support/error.h"
#include "support/numbers.h"

enum {
  CAUTION_PRECISION = 1, // rounding may reach 1e-3 at this frequency
  CAUTION_STANDARD = 2,  // a calibration standard is close to a resonance
  CAUTION_FALLBACK = 4,  // the iteration did not converge, and the dense solver took over
};

// The caller owns the arrays, which the engine fills alike on every rank.
typedef struct {
  Complex *s;                             // [port out][port in]
  Complex *line_impedance, *permittivity; // per port; NaN unless it is a de-embedded wall port
  double error, seconds;                  // estimated largest |dS|; time spent on the point
  bool solved;                            // in full; otherwise by the reduced model
  int cautions;
} PointResult;

// A full solve of an adaptive sweep. The values do not depend on the number of ranks.
typedef struct {
  int64_t point, count;
  const double *values;
} Sample;

// What an adaptive sweep needs of its caller. The functions run on single ranks, not collectively.
typedef struct {
  void *context;
  // On the first rank of the group that solved the sample.
  bool (*save)(void *context, const Sample *sample, Error *error);
  // On all groups' first rank: the index-th sample of an earlier run, valid until the next call.
  // Returns false when there are no more.
  bool (*recall)(void *context, int64_t index, Sample *sample);
  // On all groups' first rank, after each round.
  void (*report)(void *context, int64_t solves, int64_t expected_solves, double error);
} SweepHooks;
