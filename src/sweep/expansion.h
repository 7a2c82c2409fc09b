// The field's matrix at any frequency of a band: the spectra at a few node frequencies, with
// weights, and the couplings of the low modes, which can have poles in the band.
//
// Pivoting is not linear in the tables, so with holes it takes two steps. The kernels' weights give
// the tables of a few folded modes at any frequency. Those are pivoted: the low modes for their own
// sake, and some others to choose the spectra's nodes and weights.
#pragma once

#include "external/communicator.h"
#include "operator/couplings.h"
#include "support/progress.h"
#include "tables/band.h"

// SIMD_WIDTH folded modes. Spare ones have zero factors.
typedef struct {
  int64_t at[SIMD_WIDTH][2];
  AxisFactors along[2];
} ModeGroup;

typedef struct {
  LowModes low;
  Band band;
  Couplings couplings;
  ModeGroup *groups; // those on which low modes land, by order along x and y; then the samples
  int64_t low_groups, group_count;
  NodeFit pivoted;             // of the samples' couplings
  const NodeFit *fit;          // that, or the band's: the nodes of the spectra
  int64_t *landings;           // per low mode: its place in the groups
  SimdVector *high;            // [band's node][group][table][part]: the tables less the low modes
  SimdVector *tables, *values; // of all groups, and of one
  Complex *kernels;            // of one mode
} Expansion;

// Collective, so that all ranks have the same nodes. Lives in the pool, and borrows the mesh.
bool expansion_init(Expansion *expansion, Pool *pool, const Communicator *comm, const Mesh *mesh,
                    int64_t modes, Values frequencies, double accuracy, const Stop *stop,
                    Error *error);

// SimdVectors in the low modes' couplings: [group][pair][part].
static inline int64_t expansion_low_size(const Expansion *expansion) {
  const Couplings *couplings = &expansion->couplings;
  return expansion->low_groups * couplings->pair_count * couplings->scalar_width;
}

// Local. Fills a weight per node and the low modes' couplings. Returns the relative error.
double expansion_evaluate(Expansion *expansion, double frequency, Complex *weights,
                          SimdVector *low_values);
