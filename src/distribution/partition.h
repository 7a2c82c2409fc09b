// How the unknowns are spread over a communicator: by whole lines. Planes differ widely in
// the metal per line, so each is divided among all ranks, in slabs of about equal work.
//
// A block is a rank's share of several vectors, one after another, with `scalar_width` doubles per
// value.
#pragma once

#include "distribution/belt.h"

// Lines that follow each other in one plane.
typedef struct {
  int64_t first, first_line; // the numbers of its first unknown and line
  int64_t place, line_place; // and their places in its rank's share
} Slab;

typedef struct {
  const Communicator *comm;
  const Belt *belt;
  const Mesh *mesh; // the belt's outline
  Slab *slabs;      // [plane][rank], and one that starts at the totals
  int64_t slab_count;
  // The rest is about this rank's share, and counts unknowns by their places in it.
  int64_t count, length; // of its unknowns; of a vector, in doubles
  Line *lines;
  int32_t *positions; // of its unknowns, along their lines
  Tap *taps;          // of its unknowns, by plane and row
  int64_t line_count, tap_count;
} Partition;

// Collective. Lives in the pool, and borrows the belt.
bool partition_init(Partition *partition, Pool *pool, const Belt *belt, Error *error);

static inline int64_t slab_size(const Slab *slab) {
  return slab[1].first - slab->first;
}

// Of one of its unknowns, in its rank's share.
static inline int32_t slab_place(const Slab *slab, int64_t number) {
  return (int32_t)(number - slab->first + slab->place);
}

static inline int slab_owner(const Partition *partition, const Slab *slab) {
  return (int)((slab - partition->slabs) % partition->comm->size);
}

static inline const Slab *partition_own_slab(const Partition *partition, int64_t plane) {
  return &partition->slabs[plane * partition->comm->size + partition->comm->rank];
}

// These three are local. The slab that has an unknown.
const Slab *partition_slab(const Partition *partition, int64_t number);
// An unknown's place in this rank's share, or -1; and the number of the unknown at a place.
int64_t partition_place(const Partition *partition, int64_t number);
int64_t partition_number(const Partition *partition, int64_t place);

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
bool partition_move(const Communicator *comm, int64_t planes, const Partition *from,
                    const Partition *to, int width, int64_t count, const double *in, double *out,
                    Error *error);
// Collective. Gives every rank the whole vectors, which only a dense solve can afford.
void partition_collect(const Partition *partition, const double *block, int64_t count,
                       double *whole);
// Local. Takes this rank's share of whole vectors.
void partition_select(const Partition *partition, const double *whole, int64_t count,
                      double *block);
