#include "operator/exchange.h"

#include "support/numbers.h"

#include <string.h>

// In doubles. All pieces of one round fit the cache, unless that makes messages too short.
enum { ALL_PIECES = 1 << 17, SHORTEST_PIECE = 1 << 13 };

static int64_t portion_of(const Exchange *exchange) {
  return exchange->turns * exchange->slab * exchange->width * SIMD_WIDTH;
}

bool exchange_init(Exchange *exchange, Pool *pool, const Communicator *comm,
                   const int64_t *first_lines, int64_t blocks, int64_t width) {
  int ranks = comm->size;
  *exchange = (Exchange){
      .comm = comm, .turns = ceil_div(blocks, ranks), .first_lines = first_lines, .width = width};
  for (int rank = 0; rank < ranks; rank++)
    exchange->slab = max64(exchange->slab, first_lines[rank + 1] - first_lines[rank]);
  exchange->values = NEW(pool, SimdVector, ranks * portion_of(exchange) / SIMD_WIDTH);
  if (ranks == 1)
    return !pool->failed;
  exchange->piece = min64(portion_of(exchange), max64(ALL_PIECES / ranks, SHORTEST_PIECE));
  exchange->block = NEW(pool, SimdVector, first_lines[ranks] * width);
  exchange->pieces = NEW(pool, double, ranks * exchange->piece);
  exchange->others = (Portions){NEW(pool, int, ranks), NEW(pool, int, ranks)};
  for (int rank = 0; rank < ranks && !pool->failed; rank++) {
    exchange->others.counts[rank] = rank != comm->rank;
    exchange->others.offsets[rank] = rank;
  }
  return !pool->failed;
}

void exchange_swap(const Exchange *exchange) {
  const Communicator *comm = exchange->comm;
  int64_t portion = portion_of(exchange);
  for (int64_t done = 0; comm->size > 1 && done < portion; done += exchange->piece) {
    int64_t count = min64(exchange->piece, portion - done);
    double *values = (double *)exchange->values + done;
    for (int rank = 0; rank < comm->size; rank++)
      if (rank != comm->rank)
        memcpy(exchange->pieces + rank * count, values + rank * portion,
               (size_t)count * sizeof *values);
    comm_exchange_strided(comm, (int)count, exchange->others, exchange->pieces, values, portion);
  }
}

static void copy_block(const Exchange *exchange, int64_t turn, bool back) {
  const int64_t size = exchange->slab * exchange->width, *first = exchange->first_lines;
  for (int rank = 0; rank < exchange->comm->size; rank++) {
    SimdVector *apart = exchange->values + (rank * exchange->turns + turn) * size;
    SimdVector *joined = exchange->block + first[rank] * exchange->width;
    memcpy(back ? apart : joined, back ? joined : apart,
           (size_t)((first[rank + 1] - first[rank]) * exchange->width) * sizeof *apart);
  }
}

SimdVector *exchange_take(const Exchange *exchange, int64_t turn) {
  if (exchange->comm->size == 1)
    return exchange->values + turn * exchange->slab * exchange->width;
  copy_block(exchange, turn, false);
  return exchange->block;
}

void exchange_put_back(const Exchange *exchange, int64_t turn) {
  if (exchange->comm->size > 1)
    copy_block(exchange, turn, true);
}
