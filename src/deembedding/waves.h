// A standard's waves of any length at one frequency, interpolated from those that were solved, and
// the modes of its lines.
#pragma once

#include "deembedding/rational.h"
#include "deembedding/standard.h"

typedef struct {
  const WaveNodes *nodes;
  const Complex *matrices; // as standard_solve fills them
  int64_t n;               // lines
  double omega;
  Rational elastance;                // P(lambda), below the tail and round the modes
  double *tail_points, *tail_scales; // the tail's polynomial, in barycentric form
  Complex *work;
} Waves;

// Lives in the pool, and borrows the nodes and matrices.
bool waves_init(Waves *waves, Pool *pool, const WaveNodes *nodes, const Complex *matrices,
                int64_t lines, double frequency);
// Y = Z^-1 of the wave cos(pi m i / cells). With e = 1 for m = 0 and m = cells, and 2 between, a
// standard of that length has Y11 = sum e Y / cells, and -Y12 is the sum with alternating signs.
bool waves_admittance(const Waves *waves, int64_t m, int64_t cells, Complex *admittance);
// The endless line: its modes' propagation constants, and the inductance and capacitance of the
// telegrapher's equations that have those modes, all per cell.
bool waves_line(const Waves *waves, Pool *pool, Complex *gammas, Complex *inductance,
                Complex *capacitance);
