#include "scheduling/gather.h"

#include "support/numbers.h"

#include <string.h>

enum { WORD = sizeof(double), HEAD = offsetof(Message, bytes) };

void gather_post(Text *outbox, Message message) {
  static const char padding[WORD] = {0};
  text_append(outbox, (const char *)&message, HEAD);
  text_append(outbox, message.bytes, message.size);
  text_append(outbox, padding, WORD * ceil_div(message.size, WORD) - message.size);
}

bool gather_all(const Communicator *comm, const Text *outbox, Text *inbox, Error *error) {
  Pool *pool = outbox->pool;
  *inbox = (Text){.pool = pool};
  double *words = NEW(pool, double, comm->size);
  int64_t *first = NEW(pool, int64_t, comm->size + 1);
  if (!comm_all_ok(comm, pool_check(pool, error), error))
    return false;
  words[comm->rank] = (double)outbox->length / WORD;
  comm_sum(comm, words, comm->size);
  for (int rank = 0; rank < comm->size; rank++)
    first[rank + 1] = first[rank] + (int64_t)words[rank];
  int64_t total = comm->rank == 0 ? first[comm->size] : 0;
  double *whole = NEW(pool, double, total);
  if (!comm_all_ok(comm, pool_check(pool, error), error))
    return false;
  comm_gather(comm, 0, first, 1, outbox->bytes ? (const double *)outbox->bytes : words, whole);
  inbox->bytes = (char *)whole;
  inbox->length = WORD * total;
  return true;
}

bool gather_next(Text *inbox, Message *message) {
  if (inbox->length == 0)
    return false;
  memcpy(message, inbox->bytes, HEAD);
  message->bytes = inbox->bytes + HEAD;
  int64_t size = HEAD + WORD * ceil_div(message->size, WORD);
  inbox->bytes += size;
  inbox->length -= size;
  return true;
}
