// A calibration standard: a wall's cross-section drawn out from wall to wall. Such a line is
// uniform, so its standing waves do not couple, and each is a small problem across the section.
//
// A wave with the phase theta per cell sees the impedance matrix Z over the section's lines. With
// lambda = (2 sin(theta / 2))^2 it is written as on a transmission line,
//
//   Z = j w L + lambda P(lambda) / (j w),
//
// where the inductance L and the elastance P of one cell vary slowly with frequency and lambda.
#pragma once

#include "deembedding/elements.h"
#include "deembedding/terms.h"
#include "model/model.h"
#include "support/clock.h"

// The two standards of a wall.
typedef struct {
  Section section;
  SectionTerms terms;
  int scalar_width;
  int64_t modes, cells; // along the shorter one
  double onset;         // of higher modes, in Hz
  bool removes_lines;   // otherwise they are only reported, and need fewer digits
} Standards;

// Without the terms. Lives in the pool, and borrows what the model does.
bool standards_init(Standards *standards, Pool *pool, const Model *model, int wall,
                    int scalar_width, int64_t modes, Error *error);

// Equal for standards that give the same waves.
uint64_t standards_fingerprint(const Standards *standards);

// The waves that are solved, by rising theta = pi wave / lattice. The first is the uniform wave. Up
// to the node `tail` they include all waves of the longer standard. The rest are too short to
// propagate in any layer, and lie at Chebyshev-Lobatto points in log(lambda - propagating).
typedef struct {
  int64_t *waves, count, tail, lattice;
  double top_frequency, propagating;
} WaveNodes;

static inline double lambda_of(double theta) {
  return square(2 * sin(theta / 2));
}

static inline double wave_nodes_theta(const WaveNodes *nodes, int64_t node) {
  return PI * ((double)nodes->waves[node] / (double)nodes->lattice);
}

// Lives in the pool. Serves all frequencies up to the top one.
bool wave_nodes_list(Pool *pool, const Standards *standards, double top_frequency,
                     WaveNodes *nodes);

typedef struct Standard Standard;

// Lives in the pool, and borrows its arguments. NULL if the pool fails.
Standard *standard_new(Pool *pool, const Standards *standards, const WaveNodes *nodes);
// Of the factorisations in one solve.
double standard_operations(const Standard *standard);
// Fills a square matrix per node: L for the first, and P for the others.
bool standard_solve(Standard *standard, double frequency, const Stop *stop, Complex *matrices,
                    Error *error);
