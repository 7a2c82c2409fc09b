// How well a response meets its aims, and how well one nearby would. Local.
#pragma once

#include "optimiser/goals.h"

// At the aims' frequencies.
typedef struct {
  int64_t variables;
  Complex *s;      // [point][port out][port in]
  Complex *slopes; // [point][variable][port out][port in]
} Response;

// A goal's worst point, and by how many dB the goal is met there; or a match's largest |dS|.
typedef struct {
  double value;
  int64_t point;
} Extreme;

Extreme merit_margin(const Aims *aims, const Goal *goal, const Complex *s);
Extreme merit_distance(const Aims *aims, const Complex *s);

// What designs are ranked by: a match's root mean square |dS|, or the goals' worst violation. That
// is 0 at a limit, and AMPLE with the margin that is aimed at.
#define AMPLE (-1.0)
double merit_score(const Aims *aims, const Complex *s);

typedef enum {
  MERIT_SQUARES, // the mean square of all that is missing, which leads from afar
  MERIT_WORST    // a smooth maximum of the goals' violations
} MeritKind;

// The merit, to be minimised, that the response's slopes predict after a `step` of the variables.
// `step` and `gradient` may be NULL.
double merit_predict(const Aims *aims, MeritKind kind, const Response *response, const double *step,
                     double *gradient);
