#include "operator/exchange.h"

#include "support/numbers.h"

// In values. All pieces of one round are little memory, unless that makes messages too short.
enum { ALL_PIECES = 1 << 16, SHORTEST_PIECE = 1 << 11 };

static int64_t portion_of(const Exchange *exchange) {
  return exchange->turns * exchange->slab * exchange->width;
}

static int64_t stride_of(const Exchange *exchange) {
  return exchange->piece + portion_of(exchange);
}

bool exchange_init(Exchange *exchange, Pool *pool, const Communicator *comm,
                   const int64_t *first_lines, int64_t blocks, int64_t width) {
  int ranks = comm->size;
  *exchange = (Exchange){.comm = comm,
                         .turns = ceil_div(blocks, ranks),
                         .width = width,
                         .lines = NEW(pool, int64_t, first_lines[ranks]),
                         .others = portions_new(pool, ranks)};
  for (int rank = 0; rank < ranks; rank++)
    exchange->slab = max64(exchange->slab, first_lines[rank + 1] - first_lines[rank]);
  if (ranks > 1)
    exchange->piece = min64(portion_of(exchange), max64(ALL_PIECES / ranks, SHORTEST_PIECE));
  exchange->values = NEW(pool, SimdVector, ranks * stride_of(exchange));
  for (int rank = 0; rank < ranks && !pool->failed; rank++) {
    int64_t start = rank * stride_of(exchange) + (rank == comm->rank ? exchange->piece : 0);
    for (int64_t line = first_lines[rank]; line < first_lines[rank + 1]; line++)
      exchange->lines[line] = start + (line - first_lines[rank]) * width;
    exchange->others.counts[rank] = rank != comm->rank;
    exchange->others.offsets[rank] = rank;
  }
  return !pool->failed;
}

int64_t exchange_place(const Exchange *exchange, int64_t block) {
  int ranks = exchange->comm->size;
  int64_t turn = block / ranks;
  return turn_place(ranks, turn, block % ranks) * stride_of(exchange) + exchange->piece +
         turn * exchange->slab * exchange->width;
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
