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
  *exchange = (Exchange){.comm = comm, .turns = ceil_div(blocks, ranks), .width = width};
  for (int rank = 0; rank < ranks; rank++)
    exchange->slab = max64(exchange->slab, first_lines[rank + 1] - first_lines[rank]);
  exchange->values = NEW(pool, SimdVector, ranks * portion_of(exchange) / SIMD_WIDTH);
  exchange->lines = NEW(pool, int64_t, first_lines[ranks]);
  for (int rank = 0; exchange->lines && rank < ranks; rank++)
    for (int64_t line = first_lines[rank]; line < first_lines[rank + 1]; line++)
      exchange->lines[line] =
          (rank * exchange->turns * exchange->slab + line - first_lines[rank]) * width;
  if (ranks == 1)
    return !pool->failed;
  exchange->piece = min64(portion_of(exchange), max64(ALL_PIECES / ranks, SHORTEST_PIECE));
  exchange->pieces = NEW(pool, double, ranks * exchange->piece);
  exchange->others = portions_new(pool, ranks);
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
