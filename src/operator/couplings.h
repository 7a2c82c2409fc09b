// The symmetric matrix by which the product multiplies one folded mode.
//
// Its rows are channels: the sheets' rooftops along x, then those along y, and then the charges of
// green.h, of which a sheet's is the sum of its other two. For a sheet that is solved by its holes
// the matrix is pivoted, so that it takes voltages and gives currents. See docs/theory.md.
#pragma once

#include "support/simd.h"
#include "tables/fold.h"

// What an order along one axis contributes to a mode's scaling, for SIMD_WIDTH modes. With theta =
// pi order / cells, and all zero for a mode that does not exist:
typedef struct {
  SimdVector copies;    // 1 / size at the first and last order, and 2 / size between
  SimdVector varies;    // 0 for order 0, and otherwise 1
  SimdVector over_flow; // 1 / (2 sin(theta / 2))^2, or 1 for order 0
  SimdVector overlap;   // (2 + cos theta) / 3, the eigenvalue of the rooftops' overlaps
} AxisFactors;

// Sets one of the modes. `cells` are those of the box, or of a window.
void axis_factors_set(AxisFactors *factors, int mode, int64_t order, int64_t cells, double step);

// An entry of the matrix's lower triangle.
typedef struct {
  int32_t channels[2];
  int32_t diagonals[2]; // the pairs of each channel with itself
  int32_t source;       // in the folded tables, or in the pivoted matrix
} ChannelPair;

typedef struct {
  SimdVector re, im;
} SimdComplex;

typedef struct {
  const Box *box;
  const Conductor *conductors;
  int scalar_width;
  bool pivoted;
  bool *occupied;     // per plane: whether it has unknowns
  ChannelPair *pairs; // of those planes, without the pairs that are always 0
  int64_t pair_count, channel_count;
  Complex *impedances;          // per sheet that is solved by its holes, over j
  SimdComplex *matrix, *column; // for pivoting
} Couplings;

static inline int64_t couplings_charge_channel(const Box *box, int64_t plane, int component) {
  return 2 * box->sheet_count + green_channel(box, plane, component);
}

// Lives in the pool, and borrows the mesh's box and materials.
bool couplings_init(Couplings *couplings, Pool *pool, const Mesh *mesh);
void couplings_tune(Couplings *couplings, double frequency);
// From the folded `tables` of some modes, [table][part], to their `values`, [pair][part].
void couplings_evaluate(const Couplings *couplings, const AxisFactors *x, const AxisFactors *y,
                        const SimdVector *tables, SimdVector *values);
// Equal for two meshes in one box if their couplings are.
uint64_t couplings_fingerprint(uint64_t hash, const Couplings *couplings);
