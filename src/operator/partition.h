// How the unknowns are spread over a communicator: by whole lines, in equal slabs.
//
// A block is a rank's share of several vectors, one after another, with `scalar_width` doubles per
// value.
#pragma once

#include "external/fft.h"
#include "mesh/mesh.h"

typedef struct {
  const Communicator *comm;
  const Mesh *mesh;
  int64_t *first;                 // each rank's first unknown, and the total
  int64_t begin, count;           // this rank's unknowns
  int64_t line_begin, line_count; // and its lines
  int64_t length;                 // doubles per vector on this rank
} Partition;

// Local. Borrows the communicator and the mesh.
bool partition_init(Partition *partition, Pool *pool, const Communicator *comm, const Mesh *mesh);

static inline bool partition_owns(const Partition *partition, int64_t unknown) {
  return unknown >= partition->begin && unknown < partition->begin + partition->count;
}
// Local. The rank that owns an unknown.
int partition_owner(const Partition *partition, int64_t unknown);

// Local. Writes the right-hand sides of 1 V at the gaps first..first + count - 1.
void partition_drives(const Partition *partition, int64_t first, int64_t count, double *block);
// Collective. products = op(a) b over all ranks, with `op` 'T' or 'C'; a_count x b_count.
void partition_products(const Partition *partition, char op, const double *a, int64_t a_count,
                        const double *b, int64_t b_count, double *products);
// Local. out = keep out + sign block factors, with `factors` count x out_count.
void partition_combine(const Partition *partition, double sign, const double *block, int64_t count,
                       const double *factors, int64_t out_count, double keep, double *out);
// Collective. To whole vectors on the first rank, and back.
void partition_gather(const Partition *partition, const double *block, int64_t count,
                      double *whole);
void partition_scatter(const Partition *partition, const double *whole, int64_t count,
                       double *block);
// Collective. Gives every rank the whole vectors.
void partition_collect(const Partition *partition, const double *block, int64_t count,
                       double *whole);
// Local. Takes this rank's share of whole vectors.
void partition_select(const Partition *partition, const double *whole, int64_t count,
                      double *block);
