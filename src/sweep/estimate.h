// The error of a reduced model, and the frequencies at which to solve next.
//
// S is stationary, so its error is a gain times the squared residual. The gain is measured:
// wherever a larger basis lowers the residual, the change in S was the smaller basis's error.
#pragma once

#include "input/values.h"
#include "support/numbers.h"

typedef struct {
  double residual; // squared, in volts for waves of 1 sqrt(W); 0 until the point is first seen
  // A larger basis can bring a false resonance, at which the residual soars and S hardly moves. So
  // the error is also bounded by that at the least residual, plus all changes since.
  double least, drift;
  double gain;    // 0 until measured
  double ceiling; // of the gain, where the change was too small to measure; or 0
  double error;   // the residual itself while no gain is known
  int solves;
  bool near_pole; // when the poles were last marked
} Estimate;

// Takes a point's new residual and the largest change of its S.
void estimate_observe(Estimate *estimate, double residual, double change, double tolerance);
// Sets the error of every point that has been seen.
void estimate_errors(Estimate *estimates, Values frequencies);
// Lists up to `most` points above the tolerance that lie apart, worst first. Returns their count.
// `chosen` has room for twice as many.
int64_t estimate_choose(const Estimate *estimates, int64_t count, double tolerance, int64_t most,
                        int64_t *chosen);
// Once the tolerance is met. A solve beside one pole can bring false ones, which are left unmarked.
void estimate_mark_poles(Estimate *estimates, int64_t count);
// The estimate is of first order in the shift of the model's poles. It fails where a pole of high Q
// is off by more than its distance from a point: the true one may lie right on it. Returns the
// point beside such a marked pole, to be solved whatever its estimate; or -1.
int64_t estimate_stray_pole(const Estimate *estimates, int64_t count, double tolerance);
