// Which rank has each node and each column of a cropped mesh's approximate inverse.
#pragma once

#include "factors/factors.h"
#include "preconditioner/approximate_inverse.h"
#include "preconditioner/subdomain.h"

typedef struct {
  int32_t *items;
  int64_t count;
} RowList;

// A node goes by its position. An unknown goes to the highest of its nodes' ranks, to which the
// factors give the solution at all of them.
typedef struct {
  int32_t *owners; // per node
  int64_t *keys;   // the same; these two serve only until the first factors
  RowList foreign_nodes, foreign_traces;
} Ownership;

// Local. Lives in the pool; false if that fails.
bool ownership_find(Ownership *ownership, Pool *pool, const Subdomain *domain,
                    const ApproximateInverse *inverse);
// Sets those rows of a multivector to 0.
void rows_clear(RowList rows, MultivectorShape shape, double *values);
