// P A P' = L D L' on one rank, for a real or complex symmetric matrix that need not be definite.
// Pivots stay where the ordering puts them, which is enough for a preconditioner.
#pragma once

#include "external/cholmod.h"
#include "support/clock.h"
#include "support/multivector.h"

// Each supernode is stored in panels of up to this many columns, which a solve holds in registers.
// A panel goes by rows: first its triangle, with 1 / D on the diagonal, then the rows below.
enum { PANEL_COLUMNS = 4 };

static inline int64_t panel_entries(int64_t columns, int64_t rows) {
  return columns * rows - pair_count(columns - 1);
}

typedef struct {
  Pool pool;
  Supernodes supernodes;
  // The lower triangle of P A P' by columns: each entry's row, and its index in A.
  int64_t *column_start, *sources;
  int32_t *rows;
  int64_t entries, largest_front, deepest_stack; // of the panels, and for the work space
  int scalar_width;
  double *panels;
} Multifrontal;

// Reads the pattern of the lower triangle; `order` may be NULL. Release with pool_free.
bool multifrontal_analyse(Multifrontal *factors, const Sparse *matrix, const int32_t *order,
                          Error *error);
// For any matrix of that pattern. `stop` may be NULL.
bool multifrontal_factorise(Multifrontal *factors, const Sparse *matrix, const Stop *stop,
                            Error *error);
// Solves in place. `work` is as large as `values`.
void multifrontal_solve(const Multifrontal *factors, MultivectorShape shape, double *values,
                        double *work);
