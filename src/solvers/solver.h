// Solves A x = b on one mesh, where A is the impedance matrix over j. All functions are collective.
#pragma once

#include "external/tiles.h"
#include "operator/product.h"
#include "operator/sparse_terms.h"
#include "preconditioner/preconditioner.h"
#include "support/clock.h"

typedef struct {
  bool dense;
  bool may_fall_back; // to the dense solver, if the iteration fails
  bool by_holes;      // for condensed_solve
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
  double frequency;
  int64_t tuning;                                   // counts the changes of materials
  double spectra_at, preconditioner_at, factors_at; // the frequency that each part holds
  bool fell_back;                                   // at this frequency
} Solver;

// Borrows the communicator and the mesh. Call solver_free after a failure too.
bool solver_init(Solver *solver, const Communicator *comm, const Mesh *mesh, SolverOptions options,
                 Error *error);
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
