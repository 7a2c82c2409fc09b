// How the gaps' admittances change when a model changes a little, from the solutions that a sweep
// has found. See docs/optimising.md.
//
// Y = -j B'X with A X = B and A symmetric, so dY = j X' dA X needs no further solve. At every point
// of a sweep X = V C, with V the reduced model's basis.
#pragma once

#include "sweep/reduced.h"

// All ranks of all groups take the points in turn, and each holds the values of its own.
typedef struct {
  Pool pool;
  const Reduced *reduced;
  Values frequencies;
  int64_t gaps, size;   // the latter of the basis
  Complex *admittances; // [point][gap][gap]
  Complex *solutions;   // C: [point][gap][basis]
  double *terms;        // V'T V for each sparse term T
} Linearisation;

static inline bool linearisation_owns(const Linearisation *base, int64_t point) {
  const Communicator *all = &base->reduced->groups->all;
  return point % all->size == all->rank;
}

// Where a point's gaps x gaps matrix starts, in `admittances` and in the changes below.
static inline int64_t linearisation_place(const Linearisation *base, int64_t point) {
  return point / base->reduced->groups->all.size * base->gaps * base->gaps;
}

// Collective over all groups, as are the functions that take an Error. Borrows the model, but not
// its tables. Release with pool_free, after a failure too.
bool linearisation_init(Linearisation *base, Reduced *reduced, Values frequencies, Error *error);

typedef enum {
  CHANGE_OF_TERMS, // sparse ones alone: edges have moved within their cells, or metals differ
  CHANGE_OF_FIELD, // the stack or the box
  // Their places or sizes. Under fixed currents a via that moves leaves charge behind, whose energy
  // is of second order in the step, but large.
  CHANGE_OF_VIAS,
  CHANGE_OF_UNKNOWNS // the solutions do not fit the other mesh
} Change;

Change linearisation_change(const Linearisation *base, const Belt *other);
// These fill dY: to first order for a change of terms, and for the next two by projecting the
// other matrix on the same basis.
bool linearisation_of_terms(const Linearisation *base, const Solver *other, Complex *changes,
                            Error *error);
bool linearisation_of_field(const Linearisation *base, Solver *other, NodeTables *tables,
                            Complex *changes, Error *error);
