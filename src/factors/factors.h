// The factors of a sparse symmetric matrix whose rows are shared out over a communicator. All
// functions are collective.
//
// A rank eliminates the rows that it alone holds. The rest go up a binary tree over the ranks, each
// of whose separators eliminates the rows that no rank outside it holds. The ranks below a
// separator share it. See docs/theory.md.
#pragma once

#include "factors/multifrontal.h"
#include "factors/separator.h"

// The ranks low..high - 1 divide here. Rows should be shared out likewise, so that few join the two
// halves.
static inline int middle_rank(int low, int high) {
  return low + (high - low) / 2;
}

// Per row of a rank's matrix. That has the rank's own rows whole, and so rows of others too.
typedef struct {
  const GridPosition *positions; // may be NULL
  const int32_t *owners;         // these two may be NULL on one rank
  const int64_t *keys;           // alike on all ranks; needed where rows of two owners meet
} RowLabels;

// A separator on the way up from this rank. Its children are the two halves of its team.
typedef struct {
  Separator separator;
  int first_rank, side; // of the team; the half that this rank is in
  int64_t counts[2];    // of the rows that each child keeps
  int32_t *places[2];   // of those in the separator, rising
  double *values,
      *forward; // of a solve: the right-hand side, and then the solution; its first half
} FactorLevel;

// Zeroed before first use, but for the first member.
typedef struct {
  const Communicator *comm;
  Pool pool;
  bool analysed;
  Multifrontal own;
  int32_t *own_order;  // of its kept rows, as the last level has them
  FactorLevel *levels; // from the top down
  int level_count;
} Factors;

// The first call of the next function starts with this one.
bool factors_analyse(Factors *factors, const Sparse *matrix, RowLabels labels, Error *error);
// Reads the lower triangle, which must keep its pattern from call to call. It may turn from real to
// complex and back, on all ranks at once. Only the first call reads the labels. `stop` may be NULL.
bool factors_compute(Factors *factors, const Sparse *matrix, RowLabels labels, const Stop *stop,
                     Error *error);
// Solves in place for a multivector, which must be 0 in the rows of other ranks. The solution comes
// in the rank's own rows, and in the rows of lower ranks that meet them. `work` is as large.
void factors_solve(const Factors *factors, MultivectorShape shape, double *values, double *work);
void factors_free(Factors *factors);
