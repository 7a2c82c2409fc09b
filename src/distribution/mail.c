#include "distribution/mail.h"

#include <limits.h>

Portions portions_new(Pool *pool, int ranks) {
  return (Portions){NEW(pool, int, ranks), NEW(pool, int, ranks)};
}

int64_t portions_pack(Portions portions, int ranks) {
  int64_t total = 0;
  for (int rank = 0; rank < ranks; total += portions.counts[rank++])
    portions.offsets[rank] = (int)total;
  return total;
}

static bool mpi_can_count(const Communicator *comm, int64_t items, Error *error) {
  return comm->size == 1 || items <= INT_MAX ||
         FAIL(error, STATUS_FAILED, "a rank's share is more than MPI can count; use more ranks");
}

static bool begin(const Communicator *comm, Pool *pool, Delivery *delivery, Error *error) {
  *delivery = (Delivery){.sent = portions_new(pool, comm->size),
                         .received = portions_new(pool, comm->size)};
  return comm_all_ok(comm, pool_check(pool, error), error);
}

// With the portions that are sent filled in.
static bool exchange(const Communicator *comm, size_t item_bytes, const void *items, Pool *pool,
                     Delivery *delivery, Error *error) {
  comm_exchange_counts(comm, delivery->sent.counts, delivery->received.counts);
  delivery->count = portions_pack(delivery->received, comm->size);
  delivery->items = pool_array(pool, delivery->count, item_bytes);
  if (!comm_all_ok(comm, mpi_can_count(comm, delivery->count, error) && pool_check(pool, error),
                   error))
    return false;
  comm_exchange_items(comm, (int)item_bytes, items, delivery->sent, delivery->items,
                      delivery->received);
  return true;
}

bool mail_deliver(const Communicator *comm, size_t item_bytes, Poster *post, const void *context,
                  Pool *pool, Delivery *delivery, Error *error) {
  Mail mail = {.next = NEW(pool, int64_t, comm->size)};
  if (!begin(comm, pool, delivery, error))
    return false;
  post(context, &mail);
  int64_t total = 0;
  for (int rank = 0; rank < comm->size; rank++) {
    int64_t count = mail.next[rank];
    delivery->sent.counts[rank] = (int)count;
    delivery->sent.offsets[rank] = (int)total;
    mail.next[rank] = total;
    total += count;
  }
  mail.items = pool_array(pool, total, item_bytes);
  if (!comm_all_ok(comm, mpi_can_count(comm, total, error) && pool_check(pool, error), error))
    return false;
  post(context, &mail);
  if (comm->size == 1) {
    *delivery = (Delivery){mail.items, total, delivery->sent, delivery->sent};
    return true;
  }
  bool ok = exchange(comm, item_bytes, mail.items, pool, delivery, error);
  pool_release(pool, mail.items);
  return ok;
}

bool mail_to_all(const Communicator *comm, size_t item_bytes, const void *items, int64_t count,
                 Pool *pool, Delivery *delivery, Error *error) {
  pool->failed |= count > INT_MAX;
  if (!begin(comm, pool, delivery, error))
    return false;
  for (int rank = 0; rank < comm->size; rank++)
    delivery->sent.counts[rank] = (int)count;
  return exchange(comm, item_bytes, items ? items : delivery, pool, delivery, error);
}
