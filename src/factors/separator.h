// The dense front of a separator, shared out over the team of ranks below it.
//
// Its pivots come first, and then the rows that it keeps. Elimination gives F = L D L', and stores
// the first columns M of 1 / L, so that half a solve is one product (selective inversion, after
// Raghavan). That is safe because D holds what is nearly singular.
#pragma once

#include "external/communicator.h"
#include "support/numbers.h"
#include "support/pool.h"

// The ranks take blocks of this many rows in turn: the pivots' from the first, the others' from the
// last.
enum { SEPARATOR_BLOCK = 32 };

static inline int kept_row_owner(int ranks, int64_t row) {
  return ranks - 1 - (int)(row / SEPARATOR_BLOCK % ranks);
}

// Rows first..first + count - 1 of the lower triangle, one after another.
typedef struct {
  int64_t first, count;
  double *front;     // each up to the block's last column, while the front is eliminated
  double *factors;   // each up to that or the last pivot: M
  Complex *inverses; // of D, for a block of pivots
} RowBlock;

typedef struct {
  Communicator team;
  int64_t pivots, size;
  int scalar_width;
  RowBlock *blocks; // this rank's, rising
  int64_t block_count;
  int32_t *block_of; // per row: its place among those, if it is this rank's
} Separator;

// The rank in the team that has a row.
static inline int separator_owner(const Separator *separator, int64_t row) {
  return row < separator->pivots ? (int)(row / SEPARATOR_BLOCK % separator->team.size)
                                 : kept_row_owner(separator->team.size, row - separator->pivots);
}

// One of this rank's rows of the front.
static inline double *separator_row(const Separator *separator, int64_t row) {
  const RowBlock *block = &separator->blocks[separator->block_of[row]];
  return block->front +
         (row - block->first) * (block->first + block->count) * separator->scalar_width;
}

// Local, with the first three members set. The caller checks the pools of both.
void separator_init(Separator *separator, Pool *pool);
// Makes a front of zeros in `scratch`, and room for the factors in `pool`.
void separator_open(Separator *separator, int scalar_width, Pool *pool, Pool *scratch);
// Collective over the team, though it may fail on some ranks alone. Leaves the Schur complement in
// the front's kept rows.
bool separator_eliminate(const Separator *separator, Error *error);

// Local. Vectors are [row][vector], in scalars of the front's kind. Gives this rank's rows of
// `out`: (D^-1 M b) for the pivots, and what is left of b for the others.
void separator_forward(const Separator *separator, int64_t vectors, const double *b, double *out);
// Collective over the team. From that, and the kept rows' solution in x, the pivots' solution.
void separator_backward(const Separator *separator, int64_t vectors, const double *forward,
                        double *x);
