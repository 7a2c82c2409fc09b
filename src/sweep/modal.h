// The low modes' share of a projected matrix. It can have poles in the band, so it is summed mode
// by mode at every frequency.
//
// A vector's amplitudes are, for each source and then each mode, its overlap with the mode, scaled
// so that an entry of the matrix is the sum of kernel times two amplitudes. The sources are the
// sheets' currents along x, then along y, and then the channels' charges.
#pragma once

#include "operator/partition.h"
#include "tables/kernels.h"

typedef struct {
  const Partition *partition;
  const LowModes *low;
  int64_t rows;        // amplitudes per vector
  int64_t orders[2];   // along each axis
  double *waves[2][2]; // [axis][on nodes]: [position][order]
  double *scales;      // [family][mode]
  double *line, *sums; // [order along x]; [component][mode]
} Modal;

// Local. Lives in the pool, and borrows the rest.
bool modal_init(Modal *modal, Pool *pool, const Partition *partition, const LowModes *low);
// Local: this rank's part of the amplitudes of one real vector.
void modal_amplitudes(const Modal *modal, const double *vector, double *amplitudes);
// Fills kernels[kernel][part][mode] at the frequency that `green` is tuned to. `work` holds one
// mode's kernels.
void modal_kernels(const Modal *modal, Green *green, Complex *work, double *kernels);
// fields[part][source][mode] = kernels times one vector's amplitudes.
void modal_fields(const Modal *modal, const double *kernels, const double *amplitudes,
                  double *fields);
