// Items of one type that go from any rank to any other, all at once.
#pragma once

#include "external/communicator.h"
#include "support/pool.h"

typedef struct {
  void *items;   // NULL while they are only counted
  int64_t *next; // per rank
} Mail;

// Posts all that this rank has to send. It is called twice, and must post the same both times.
typedef void Poster(const void *context, Mail *mail);

#define POST(mail, rank, type, ...)                 \
  do {                                              \
    int64_t slot_ = (mail)->next[rank]++;           \
    if ((mail)->items)                              \
      ((type *)(mail)->items)[slot_] = __VA_ARGS__; \
  } while (0)

// By their sender, and then as posted.
typedef struct {
  void *items;
  int64_t count;
  Portions sent, received; // in items
} Delivery;

// Both are collective, and leave the delivery in the pool. They fail if that has failed before.
bool mail_deliver(const Communicator *comm, size_t item_bytes, Poster *post, const void *context,
                  Pool *pool, Delivery *delivery, Error *error);
// Gives every rank the items of all.
bool mail_to_all(const Communicator *comm, size_t item_bytes, const void *items, int64_t count,
                 Pool *pool, Delivery *delivery, Error *error);
