#include "sweep/queue.h"

#include "support/clock.h"

// Some transports serve a one-sided operation only when its target next calls MPI, which would
// leave groups waiting for rank 0 to finish a solve. So rank 0 sleeps while the others try one.
static bool advances_alone(const Crew *crew, Counters *counters) {
  const struct timespec nap = {.tv_nsec = 40000000};
  bool draws = crew->group.rank == 0 && crew->index > 0;
  if (draws)
    counters_add(counters, 0, 0); // sets up the connection
  team_max(&crew->all, 0);
  double start = clock_seconds();
  if (draws)
    counters_add(counters, 0, 0);
  double waited = clock_seconds() - start;
  if (crew->all.rank == 0)
    nanosleep(&nap, NULL);
  return team_max(&crew->all, waited) < 0.5e-9 * (double)nap.tv_nsec;
}

Queue queue_open(const Crew *crew, int64_t count) {
  Queue queue = {.crew = crew, .count = count};
  if (crew->count == 1 || count <= crew->count)
    return queue;
  queue.counters = counters_create(&crew->all, 1);
  if (queue.counters.available && team_ranks_on_node(&crew->all) < crew->all.size &&
      !advances_alone(crew, &queue.counters))
    counters_free(&queue.counters);
  return queue;
}

bool queue_next(Queue *queue, int64_t *ticket, Error *error) {
  const Crew *crew = queue->crew;
  if (!queue->counters.available) {
    // A group without a ticket in the last round goes straight to queue_close, so there is no
    // agreement after that round.
    int64_t first = queue->round++ * crew->count;
    *ticket = first + crew->index;
    return first < queue->count && team_agree(&crew->all, error) && *ticket < queue->count;
  }
  bool ok = team_agree(&crew->group, error);
  if (crew->group.rank == 0)
    *ticket = counters_add(&queue->counters, 0, ok ? 1 : queue->count);
  team_broadcast(&crew->group, 0, ticket, sizeof *ticket);
  return ok && *ticket < queue->count;
}

bool queue_close(Queue *queue, Error *error) {
  bool ok = team_agree(&queue->crew->all, error);
  counters_free(&queue->counters);
  return ok;
}
