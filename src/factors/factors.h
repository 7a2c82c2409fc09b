// The factors of a sparse symmetric matrix whose rows are shared out over a communicator. All
// functions are collective.
//
// A rank eliminates the rows that it alone holds. The rest go up a binary tree over the ranks, each
// of whose separators eliminates the rows that no rank outside it holds. See docs/theory.md.
#pragma once

#include "external/communicator.h"
#include "factors/multifrontal.h"

// The ranks low..high - 1 divide here, and this rank has their separator. Rows should be shared out
// likewise, so that few join the two halves.
static inline int middle_rank(int low, int high) {
  return low + (high - low) / 2;
}

// Per row of a rank's matrix. That has the rank's own rows whole, and so rows of others too.
typedef struct {
  const GridPosition *positions; // may be NULL
  const int32_t *owners;         // these two may be NULL on one rank
  const int64_t *keys;           // alike on all ranks; needed where rows of two owners meet
} RowLabels;

// A rank's own rows, or a separator.
typedef struct {
  Multifrontal fronts;
  int depth, parent; // in the tree, or -1 if there is none; the rank with the separator above
} FactorStage;

// Zeroed before first use, but for the first member.
typedef struct {
  const Communicator *comm;
  Pool pool;
  bool analysed;
  FactorStage own, separator;
  int low, high; // the ranks below the separator
  struct {
    int rank;
    int64_t count;
    int32_t *places; // of the rows that it kept
  } children[2];
  double *values, *passed; // multivectors: of the separator, and of a child's rows
} Factors;

// Reads the lower triangle, which must keep its pattern from call to call. It may turn from real to
// complex and back, on all ranks at once. Only the first call reads the labels. `stop` may be NULL.
bool factors_compute(Factors *factors, const Sparse *matrix, RowLabels labels, const Stop *stop,
                     Error *error);
// Solves in place for a multivector, which must be 0 in the rows of other ranks. The solution comes
// in the rank's own rows, and in the rows of lower ranks that meet them. `work` is as large.
void factors_solve(const Factors *factors, MultivectorShape shape, double *values, double *work);
void factors_free(Factors *factors);
