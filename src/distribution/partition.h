// How the unknowns are spread over a communicator: by whole lines, in slabs of about equal work.
//
// A block is a rank's share of several vectors, one after another, with `scalar_width` doubles per
// value.
#pragma once

#include "distribution/belt.h"

typedef struct {
  const Communicator *comm;
  const Belt *belt;
  const Mesh *mesh;               // the belt's outline
  int64_t *first, *first_lines;   // each rank's first unknown and line, and the totals
  int64_t begin, count;           // this rank's unknowns
  int64_t line_begin, line_count; // and its lines
  int64_t length;                 // doubles per vector on this rank
  int32_t *positions;             // of its unknowns, along their lines
  Tap *taps;                      // of its unknowns, by plane and row
  int64_t tap_count;
} Partition;

// Collective. Lives in the pool, and borrows the belt.
bool partition_init(Partition *partition, Pool *pool, const Belt *belt, Error *error);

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
// Collective over `comm`. Moves `count` vectors of `width` doubles per value between two ways to
// share them out. A rank that gives or takes nothing passes NULL for that partition.
bool partition_move(const Communicator *comm, const Partition *from, const Partition *to, int width,
                    int64_t count, const double *in, double *out, Error *error);
// Collective. Gives every rank the whole vectors, which only a dense solve can afford.
void partition_collect(const Partition *partition, const double *block, int64_t count,
                       double *whole);
// Local. Takes this rank's share of whole vectors.
void partition_select(const Partition *partition, const double *whole, int64_t count,
                      double *block);
