#include "scheduling/queue.h"

#include "checkpoint/checkpoint.h"
#include "support/clock.h"
#include "support/disk.h"

#include <fcntl.h>
#include <stdio.h>
#include <string.h>

// Some transports serve a one-sided operation only when its target next calls MPI, which would
// leave groups waiting for rank 0 to finish a solve. So rank 0 sleeps while the others try one.
static bool advances_alone(const RankGroups *groups, Counters *counters) {
  const struct timespec nap = {.tv_nsec = 40000000};
  bool draws = groups->group.rank == 0 && groups->index > 0;
  if (draws)
    counters_add(counters, 0, 0); // sets up the connection
  comm_max(&groups->all, 0);
  double start = clock_seconds();
  if (draws)
    counters_add(counters, 0, 0);
  double waited = clock_seconds() - start;
  if (groups->all.rank == 0)
    nanosleep(&nap, NULL);
  return comm_max(&groups->all, waited) < 0.5e-9 * (double)nap.tv_nsec;
}

static void create_file(Queue *queue, const char *folder) {
  const Communicator *all = &queue->groups->all;
  if (all->rank == 0) {
    int length = snprintf(queue->file, sizeof queue->file, "%s/" QUEUE_FILE_PREFIX "%d-%.0f",
                          folder, (int)getpid(), 1e6 * clock_seconds());
    int file = length < (int)sizeof queue->file
                   ? open(queue->file, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666)
                   : -1;
    if (file < 0 || close(file) != 0)
      *queue->file = '\0';
  }
  comm_broadcast(all, 0, queue->file, sizeof queue->file);
  if (comm_max(all, access(queue->file, W_OK) != 0) > 0)
    *queue->file = '\0';
}

// Opens the file each time, because that is when NFS looks for other nodes' changes.
static int64_t draw_from_file(const Queue *queue, bool ok, Error *error) {
  int file = open(queue->file, O_WRONLY | O_APPEND | O_CLOEXEC);
  int64_t ticket = -1;
  if (file >= 0 && (ok ? disk_write(file, "", 1) : ftruncate(file, queue->count) == 0))
    ticket = ok ? lseek(file, 0, SEEK_CUR) - 1 : queue->count;
  if (ticket < 0)
    error_set(error, STATUS_FAILED,
              "%s: cannot write the file: %s; mend that, then continue with --resume", queue->file,
              strerror(errno));
  if (file >= 0)
    close(file);
  return ticket < 0 ? queue->count : ticket;
}

Queue queue_open(const RankGroups *groups, int64_t count, const char *folder) {
  Queue queue = {.groups = groups, .count = count};
  if (groups->count == 1 || count <= groups->count)
    return queue;
  queue.counters = counters_create(&groups->all, 1);
  if (queue.counters.available && comm_ranks_on_node(&groups->all) < groups->all.size &&
      !advances_alone(groups, &queue.counters))
    counters_free(&queue.counters);
  if (!queue.counters.available && folder)
    create_file(&queue, folder);
  return queue;
}

bool queue_next(Queue *queue, int64_t *ticket, Error *error) {
  const RankGroups *groups = queue->groups;
  if (!queue_is_dynamic(queue)) {
    // A group without a ticket in the last round goes straight to queue_close, so there is no
    // agreement after that round.
    int64_t first = queue->round++ * groups->count;
    *ticket = first + groups->index;
    return first < queue->count && comm_agree(&groups->all, error) && *ticket < queue->count;
  }
  bool ok = comm_agree(&groups->group, error);
  if (groups->group.rank == 0)
    *ticket = *queue->file ? draw_from_file(queue, ok, error)
                           : counters_add(&queue->counters, 0, ok ? 1 : queue->count);
  comm_broadcast(&groups->group, 0, ticket, sizeof *ticket);
  return ok && *ticket < queue->count;
}

bool queue_close(Queue *queue, Error *error) {
  bool ok = comm_agree(&queue->groups->all, error);
  counters_free(&queue->counters);
  if (*queue->file && queue->groups->all.rank == 0)
    unlink(queue->file);
  return ok;
}
