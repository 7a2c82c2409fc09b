// Hands the tickets 0..count-1 to the groups of a crew, without a dispatcher: a group that is free
// draws the next from a shared counter. Where the network cannot advance that counter while its
// owner computes, the tickets are dealt in rounds. Every function is collective over the crew.
#pragma once

#include "sweep/crew.h"

typedef struct {
  const Crew *crew;
  Counters counters;
  int64_t count, round;
} Queue;

Queue queue_open(const Crew *crew, int64_t count);
// Each group calls this at its own pace until it returns false. A group's tickets rise. An error on
// any rank, a stop too, ends the queue for all groups.
bool queue_next(Queue *queue, int64_t *ticket, Error *error);
// Waits for all groups, and returns true if none has an error.
bool queue_close(Queue *queue, Error *error);
