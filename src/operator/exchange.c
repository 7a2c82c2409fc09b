#include "operator/exchange.h"

#include "support/numbers.h"

// In values. All pieces of one round are little memory, unless that makes messages too short.
enum { ALL_PIECES = 1 << 16, SHORTEST_PIECE = 1 << 11 };

static int64_t portion_of(const Exchange *exchange) {
  return exchange->turns * exchange->share * exchange->width;
}

static int64_t stride_of(const Exchange *exchange) {
  return exchange->piece + portion_of(exchange);
}

bool exchange_init(Exchange *exchange, Pool *pool, const Partition *partition, int64_t blocks,
                   int64_t width) {
  const Communicator *comm = partition->comm;
  const Slab *end = partition->slabs + partition->slab_count;
  int ranks = comm->size;
  *exchange = (Exchange){.comm = comm,
                         .turns = ceil_div(blocks, ranks),
                         .width = width,
                         .lines = NEW(pool, int64_t, end->first_line),
                         .others = portions_new(pool, ranks)};
  for (const Slab *slab = partition->slabs; slab < end; slab++)
    exchange->share =
        max64(exchange->share, slab->line_place + slab[1].first_line - slab->first_line);
  if (ranks > 1)
    exchange->piece = min64(portion_of(exchange), max64(ALL_PIECES / ranks, SHORTEST_PIECE));
  exchange->values = NEW(pool, SimdVector, ranks * stride_of(exchange));
  for (const Slab *slab = partition->slabs; slab < end && !pool->failed; slab++) {
    int rank = slab_owner(partition, slab);
    int64_t start = rank * stride_of(exchange) + (rank == comm->rank ? exchange->piece : 0);
    for (int64_t line = slab->first_line; line < slab[1].first_line; line++)
      exchange->lines[line] = start + (line - slab->first_line + slab->line_place) * width;
    exchange->others.counts[rank] = rank != comm->rank;
    exchange->others.offsets[rank] = rank;
  }
  return !pool->failed;
}

int64_t exchange_place(const Exchange *exchange, int64_t block) {
  int ranks = exchange->comm->size;
  int64_t turn = block / ranks;
  return turn_place(ranks, turn, block % ranks) * stride_of(exchange) + exchange->piece +
         turn * exchange->share * exchange->width;
}

void exchange_swap(const Exchange *exchange, bool back) {
  int64_t rounds = exchange->piece > 0 ? ceil_div(portion_of(exchange), exchange->piece) : 0;
  for (int64_t round = 0; round < rounds; round++) {
    int64_t done = (back ? rounds - 1 - round : round) * exchange->piece;
    int64_t count = min64(exchange->piece, portion_of(exchange) - done);
    double *early = (double *)(exchange->values + done),
           *late = early + exchange->piece * SIMD_WIDTH;
    comm_exchange_strided(exchange->comm, (int)count * SIMD_WIDTH, exchange->others,
                          back ? early : late, back ? late : early,
                          stride_of(exchange) * SIMD_WIDTH);
  }
}
