// Solves models on one group of ranks. Tables, plans and calibration standards stay with the
// engine, and serve the next model where they can. Every function is collective over the group.
#pragma once

#include "support/clock.h"
#include "sweep/crew.h"
#include "sweep/model.h"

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
  // On the crew's first rank: the index-th sample of an earlier run, valid until the next call.
  // Returns false when there are no more.
  bool (*recall)(void *context, int64_t index, Sample *sample);
  // On the crew's first rank, after each round.
  void (*report)(void *context, int64_t solves, int64_t expected_solves, double error);
} SweepHooks;

typedef struct Engine Engine;

// Borrows its arguments. A stop ends a solve early with STATUS_STOPPED. NULL on failure.
Engine *engine_new(const Team *group, const Stop *stop, Profile *profile, Error *error);
void engine_free(Engine *engine);

// `settings` come from a plan. The engine borrows the model's board, layout and frequencies until
// the next load; they may be freed before that load or engine_free.
bool engine_load(Engine *engine, const Model *model, const Settings *settings, Error *error);

// Solves one of the model's frequencies in full. After a failure the engine can still be used.
bool engine_solve_point(Engine *engine, int64_t point, PointResult *result, Error *error);

// Fills the results of all points from a few full solves. Collective over the whole crew, whose
// groups have all loaded the same model.
bool engine_sweep(Engine *engine, const Crew *crew, const SweepHooks *hooks, PointResult *results,
                  Error *error);

// The currents at any frequency for a wave of 1 sqrt(W) into each port in turn, the others
// matched: [port][metal cell][2], written on the group's first rank only. A sheet's cell holds
// A/m along x and y; a via's cell holds A upward at its low and its high end.
bool engine_currents(Engine *engine, double frequency, Complex *currents, Error *error);
