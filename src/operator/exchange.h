// Turns a rank's lines into its blocks of columns, and back, in one buffer.
//
// Ranks have shares of the lines, which are padded to the largest, and take a block in each turn.
// The buffer is [rank][turn][line of a share][value]: on the lines' side by the rank that takes the
// block, and on the columns' side by the rank that has the line.
//
// Portions travel in pieces, each into the room that the one before has left. So nothing is copied
// aside, and on the columns' side the other ranks' portions stand one piece earlier.
#pragma once

#include "distribution/partition.h"
#include "support/simd.h"

// The blocks get cheaper as they go, so every other turn takes the ranks backward. This gives a
// rank's place in a turn, and also the rank at a place.
static inline int64_t turn_place(int ranks, int64_t turn, int64_t rank) {
  return turn % 2 ? ranks - 1 - rank : rank;
}

static inline int64_t block_of_turn(const Communicator *comm, int64_t turn) {
  return turn * comm->size + turn_place(comm->size, turn, comm->rank);
}

typedef struct {
  const Communicator *comm;
  int64_t turns, share, width; // blocks and lines per rank; values per line and block
  int64_t piece;               // in values
  SimdVector *values;
  int64_t *lines; // on the columns' side: where each line of all ranks stands in a turn
  Portions others;
} Exchange;

// Local. Lives in the pool; false if that fails.
bool exchange_init(Exchange *exchange, Pool *pool, const Partition *partition, int64_t blocks,
                   int64_t width);
// On the lines' side: where a block's values for this rank's first line are.
int64_t exchange_place(const Exchange *exchange, int64_t block);
// Collective. To the columns' side, or back.
void exchange_swap(const Exchange *exchange, bool back);

// On the columns' side: what `lines` counts from in a turn.
static inline SimdVector *exchange_turn(const Exchange *exchange, int64_t turn) {
  return exchange->values + turn * exchange->share * exchange->width;
}
