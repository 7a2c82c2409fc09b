// Moves the values of chosen unknowns from the partition's shares to a rank that wants them, and
// back. A value is `size` doubles.
#pragma once

#include "distribution/partition.h"

// Unknowns that follow each other in a rank's share.
typedef struct {
  int32_t first, count, plane;
} UnknownRun;

typedef struct {
  const Partition *partition;
  UnknownRun *runs; // of this rank's share, by the rank that wants them
  int64_t run_count, exported;
  // In unknowns, per plane, since each plane has a slab on every rank.
  Portions *exports, *imports;
  double *totals; // over all ranks
} Imports;

// Collective. `numbers` rise. Lives in the pool, and fails if that has failed before.
bool imports_init(Imports *imports, Pool *pool, const Partition *partition, const int32_t *numbers,
                  int64_t count, Error *error);
// Collective. `work` has room for the exported values, and `values` may be the share.
void imports_fetch(const Imports *imports, int64_t size, const double *share, double *values,
                   double *work);
// The transpose of that: the share, which may be the values, becomes the sum of all ranks'.
void imports_return(const Imports *imports, int64_t size, const double *values, double *share,
                    double *work);

// The same for the unknowns of a belt's part in its own rows, and in `margin` more on each side.
typedef struct {
  Imports imports;
  // Of those unknowns: in the part, and in the whole mesh. NULL on one rank, where all is the same.
  int32_t *places, *numbers;
  int64_t count;
  double *values, *work;
} BeltLink;

// For values of up to the mesh's scalar width.
bool belt_link_init(BeltLink *link, Pool *pool, const Partition *partition, int64_t margin,
                    Error *error);
// Local. Where the unknown with a number is in the part; -1 if it is not linked.
int64_t belt_link_place(const BeltLink *link, int64_t number);
// Leaves the other unknowns of the part as they are.
void belt_link_fetch(const BeltLink *link, int64_t size, const double *share, double *part);
void belt_link_return(const BeltLink *link, int64_t size, const double *part, double *share);
