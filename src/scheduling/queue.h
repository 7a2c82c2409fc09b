// Hands the tickets 0..count-1 to the groups of ranks, without a dispatcher: a group that is free
// draws the next from a counter in rank 0's memory. Where the network cannot advance that counter
// while its owner computes, a file's length serves instead; on NFS two groups may then draw the
// same ticket, but none is left out. With no folder for that file either, tickets are dealt in
// rounds. Every function is collective over all groups.
#pragma once

#include "external/rank_groups.h"

#include <limits.h>

typedef struct {
  const RankGroups *groups;
  Counters counters;
  char file[PATH_MAX]; // or ""
  int64_t count, round;
} Queue;

// `folder` is one that all ranks share, or NULL.
Queue queue_open(const RankGroups *groups, int64_t count, const char *folder);
// Each group calls this at its own pace until it returns false. A group's tickets rise. An error on
// any rank, a stop too, ends the queue for all groups.
bool queue_next(Queue *queue, int64_t *ticket, Error *error);
// Waits for all groups, and returns true if none has an error.
bool queue_close(Queue *queue, Error *error);

static inline bool queue_is_dynamic(const Queue *queue) {
  return queue->counters.available || *queue->file;
}
