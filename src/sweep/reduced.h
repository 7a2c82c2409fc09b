// The board's matrix projected on the solutions found so far, at any frequency of a band: the
// reduced-basis method.
//
// With V the real orthonormal basis, V'A V y = V'B gives the solution V y. That matrix is a sum of
// fixed terms with known weights: the spectra at the band's nodes and the mesh's sparse terms, plus
// the low modes. A few random probes are tested along with the basis. Their products with a
// residual have its squared norm as their mean square sum (Hutchinson's estimator).
#pragma once

#include "external/rank_groups.h"
#include "network/states.h"
#include "solvers/basis.h"
#include "solvers/solver.h"
#include "sweep/modal.h"

enum { REDUCED_PROBES = 8, REDUCED_SLOTS = 512 };

// What a band needs of the box alone, and which so outlives a model. Zeroed before first use.
typedef struct {
  uint64_t key;
  Spectra spectra[MOST_NODES];
  // Room for tunings, and for the frequency that each is of; 0 for none.
  Pool pool;
  SimdVector *tunings;
  double *tuned_to;
  int64_t tuning_count;
} NodeTables;

void node_tables_free(NodeTables *tables);

// Tests are the probes and then the basis.
typedef struct {
  Pool pool;
  const RankGroups *groups;
  Solver *solver;
  NodeTables *tables;
  int64_t kept_tables; // the other nodes' are folded anew for each use
  double accuracy;     // that was asked of the kernels
  Expansion expansion;
  Modal modal;
  Basis probes, basis;
  int64_t *sparse_terms; // those of the mesh that have entries
  int64_t sparse_count, term_count, capacity;
  double *terms;      // [term][part][basis][test], with room for `capacity` of each
  double *amplitudes; // [test][amplitude]
  double *drives;     // [test][gap]
  // Of the last reduced_tune.
  Complex *weights; // per term
  const SimdVector *low_couplings;
  // Of the last reduced_solve.
  double *fields; // [basis][part][amplitude]
  double *planar; // [basis][part][test]: the projection, with its parts apart
  double *matrix;
  double *solution; // [gap][basis]
  Complex *sketch;  // [gap][probe]: of the residual
} Reduced;

// Collective over all groups, as is reduced_extend. Release with reduced_free, after a failure too.
bool reduced_init(Reduced *reduced, const RankGroups *groups, Solver *solver, NodeTables *tables,
                  int64_t kept_tables, Values frequencies, double accuracy, Error *error);
void reduced_free(Reduced *reduced);
// Adds a solution for all gaps, from the first group's blocks.
bool reduced_extend(Reduced *reduced, const double *block, Error *error);

// Local. Moves to a frequency, and returns the relative error of the kernels there. That is quick
// if the same `slot` held it last; slots beyond REDUCED_SLOTS or the memory for them share one.
double reduced_tune(Reduced *reduced, double frequency, int64_t slot);
// Local. Solves for 1 V at each gap in turn. False if the projection is singular.
bool reduced_solve(Reduced *reduced, GapStates states);
// The squared norm of the residual after that, for a sum of the states.
double reduced_residual(const Reduced *reduced, const Complex *weights);
