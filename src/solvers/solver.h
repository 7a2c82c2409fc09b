// Solves A x = b on one mesh, where A is the impedance matrix over j. All functions are collective.
#pragma once

#include "external/tiles.h"
#include "operator/product.h"
#include "operator/sparse_terms.h"
#include "preconditioner/preconditioner.h"
#include "solvers/krylov.h"
#include "support/clock.h"

// The relative residual of a direct sweep's solves. The admittances' error is about its square.
#define DIRECT_GOAL 1e-6

// From 30,000 unknowns on, digits that nobody needs cost seconds, so the goal rises as their
// square: to 1e-4 or the sweep's tolerance.
static inline double solver_direct_goal(double unknowns, double tolerance) {
  return fmax(DIRECT_GOAL, fmin(DIRECT_GOAL * square(unknowns / 3e4), fmin(1e-4, tolerance)));
}

// The gaps go through the iteration in blocks of equal size.
static inline int64_t solver_block_width(int64_t gaps, int narrowing) {
  return ceil_div(gaps, ceil_div(gaps, KRYLOV_MOST_VECTORS >> narrowing));
}

// Batches of the product save messages and passes over the spectra, until their buffer of the
// lines' values outgrows the vectors.
static inline int64_t solver_batch(int64_t width, double line_values, double unknowns) {
  while (width > 1 && (double)width * line_values > (1 << 23) + 4 * unknowns)
    width = ceil_div(width, 2);
  return width;
}

// A block goes through the preconditioner, whose widths are powers of two, in pieces of this size.
static inline int64_t solver_piece_width(int64_t width) {
  return width == 5 || width == 6 ? 4 : width;
}

typedef struct {
  bool dense;
  bool may_fall_back; // to the dense solver, if the iteration fails
  bool by_holes;      // for condensed_solve
  int narrowing;      // how often the widest block of vectors is halved, to save memory
  int64_t modes;
  const Stop *stop;
  Profile *profile;
} SolverOptions;

// It points into itself, so it stays where it was initialised. Parts are built when first needed.
typedef struct {
  Pool pool;
  SolverOptions options;
  Partition partition;
  SparseTerms sparse;
  Product product;
  Spectra spectra;
  Preconditioner preconditioner;
  Tiles tiles;
  Mesh drawn; // the whole mesh, for those
  double frequency;
  int64_t tuning;                                   // counts the changes of materials
  double spectra_at, preconditioner_at, factors_at; // the frequency that each part holds
  bool fell_back;                                   // at this frequency
} Solver;

// Borrows the belt. Call solver_free after a failure too.
bool solver_init(Solver *solver, const Belt *belt, SolverOptions options, Error *error);
void solver_free(Solver *solver);
// Local. `changed` says that the mesh's materials are no longer those of the last call.
void solver_tune(Solver *solver, double frequency, bool changed);

// y = A x.
bool solver_multiply(Solver *solver, int64_t count, const double *x, double *y, Error *error);
// The same for the field alone, from other spectra.
bool solver_convolve(Solver *solver, const Spectra *spectra, int64_t count, const double *x,
                     double *y, Error *error);
// `block` holds the right-hand sides, and is left with the residuals, whose norms are at most
// `tolerance` of theirs. x is a first guess if `guessed`.
bool solver_solve(Solver *solver, int64_t count, double tolerance, bool guessed, double *block,
                  double *x, Error *error);
