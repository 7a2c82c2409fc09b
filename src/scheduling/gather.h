// Brings messages of any length from all ranks to rank 0.
#pragma once

#include "external/communicator.h"
#include "support/text.h"

// A message as it arrives: two numbers of the sender's choice, and bytes aligned for doubles.
typedef struct {
  int64_t kind, index, size;
  const void *bytes;
} Message;

// Local. `outbox` starts as an empty Text.
void gather_post(Text *outbox, Message message);
// Collective. On rank 0, `inbox` becomes the messages of all ranks in order, in the outbox's pool.
bool gather_all(const Communicator *comm, const Text *outbox, Text *inbox, Error *error);
// Local. Takes the first message off the inbox.
bool gather_next(Text *inbox, Message *message);
