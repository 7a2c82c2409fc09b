#include "distribution/mail.h"

#include <limits.h>

static bool mpi_can_count(const Communicator *comm, int64_t items, Error *error) {
  return comm->size == 1 || items <= INT_MAX ||
         FAIL(error, STATUS_FAILED, "a rank's share is more than MPI can count; use more ranks");
}

static bool begin(const Communicator *comm, Pool *pool, Delivery *delivery, Error *error) {
  *delivery = (Delivery){.sent = portions_new(pool, comm->size),
                         .received = portions_new(pool, comm->size)};
  return comm_all_ok(comm, pool_check(pool, error), error);
}

// With the counts that are sent filled in.
static bool make_room(const Communicator *comm, size_t item_bytes, Pool *pool, Delivery *delivery,
                      Error *error) {
  comm_exchange_counts(comm, delivery->sent.counts, delivery->received.counts);
  delivery->count = portions_pack(delivery->received, comm->size);
  delivery->items = pool_array(pool, delivery->count, item_bytes);
  return comm_all_ok(comm, mpi_can_count(comm, delivery->count, error) && pool_check(pool, error),
                     error);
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
  bool ok = make_room(comm, item_bytes, pool, delivery, error);
  if (ok)
    comm_exchange_items(comm, (int)item_bytes, mail.items, delivery->sent, delivery->items,
                        delivery->received);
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
  if (!make_room(comm, item_bytes, pool, delivery, error))
    return false;
  comm_share_items(comm, (int)item_bytes, items, delivery->items, delivery->received);
  return true;
}
