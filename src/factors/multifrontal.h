// P A P' = L D L' on one rank, for a real or complex symmetric matrix that need not be definite.
// Pivots stay where the ordering puts them, which is enough for a preconditioner.
//
// Rows may be kept back. They come last, and the elimination leaves their Schur complement.
#pragma once

#include "external/cholmod.h"
#include "factors/dissection.h"
#include "support/clock.h"
#include "support/multivector.h"

// Each supernode is stored in panels of up to this many columns, which a solve holds in registers.
// A panel goes by rows: first its triangle, with 1 / D on the diagonal, then the rows below.
enum { PANEL_COLUMNS = 4 };

static inline int64_t panel_entries(int64_t columns, int64_t rows) {
  return columns * rows - pair_count(columns - 1);
}

typedef enum {
  ROW_PIVOT,
  ROW_KEPT,
  ROW_BORROWED, // kept too, but entries between two such rows are left out
  ROW_ABSENT
} RowRole;

// Release with pool_free.
typedef struct {
  Pool pool;
  Supernodes supernodes; // of the pivots; `size` and `order` take in the kept rows
  int64_t pivots, kept;
  // The lower triangle of P A P' by columns: each entry's row, and its index in A.
  int64_t *column_start, *sources;
  int32_t *rows;
  int64_t entries, largest_front, deepest_stack; // of the panels, and for the work space
  double products;                               // of scalars, in one factorisation
  int scalar_width;
  double *panels;
} Multifrontal;

// Reads the pattern of the lower triangle. `roles` has a RowRole per row, or is NULL for pivots
// only. The order is far better with each row's position than with NULL. Kept rows keep theirs.
bool multifrontal_analyse(Multifrontal *factors, const Sparse *matrix,
                          const GridPosition *positions, const uint8_t *roles, Error *error);

// For any values of that pattern. Adds to `schur`, which is packed by pair_index. `stop` may be
// NULL.
bool multifrontal_factorise(Multifrontal *factors, int scalar_width, const double *values,
                            double *schur, const Stop *stop, Error *error);

// The two halves of a solve. Between them the kept rows follow the pivots in `work`: the first
// leaves their right-hand sides there, and the second wants their solution.
void multifrontal_forward(const Multifrontal *factors, MultivectorShape shape, double *values,
                          double *work);
void multifrontal_backward(const Multifrontal *factors, MultivectorShape shape, double *values,
                           double *work);
