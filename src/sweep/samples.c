#include "sweep/samples.h"

static int64_t share_length(const Partition *partition, int rank) {
  return (partition->first[rank + 1] - partition->first[rank]) * partition->mesh->scalar_width;
}

// On the first rank, room for any other's share.
static bool make_room(Pool *pool, const Partition *partition, double **room, Error *error) {
  int64_t longest = 0;
  for (int rank = 1; partition->comm->rank == 0 && rank < partition->comm->size; rank++)
    longest = max64(longest, share_length(partition, rank));
  *room = NEW(pool, double, longest);
  return comm_all_ok(partition->comm, pool_check(pool, error), error);
}

static bool write_shares(SampleWriter writer, const Partition *partition, const double *block,
                         double *room, Error *error) {
  for (int64_t gap = 0; gap < partition->mesh->layout->gap_count; gap++) {
    sample_add(&writer, block + gap * partition->length, partition->length);
    for (int rank = 1; rank < partition->comm->size; rank++) {
      int64_t length = share_length(partition, rank);
      comm_receive(partition->comm, rank, room, length * (int64_t)sizeof *room);
      sample_add(&writer, room, length);
    }
  }
  return sample_end(&writer, error);
}

bool sample_save(Checkpoint *checkpoint, int64_t case_number, int64_t point,
                 const Partition *partition, const double *block, Error *error) {
  const Communicator *comm = partition->comm;
  if (!checkpoint->folder)
    return true;
  Pool pool = {0};
  double *room;
  bool ok = make_room(&pool, partition, &room, error);
  for (int64_t gap = 0; ok && comm->rank > 0 && gap < partition->mesh->layout->gap_count; gap++)
    comm_send(comm, 0, block + gap * partition->length, partition->length * (int64_t)sizeof *block);
  WorkItem item = {WORK_SAMPLE, case_number, point, sample_size(partition), NULL};
  ok = ok && (comm->rank > 0 ||
              write_shares(sample_begin(checkpoint, &item), partition, block, room, error));
  pool_free(&pool);
  return ok;
}

bool sample_load(Recall *recall, const Partition *partition, double *block, Error *error) {
  const Communicator *comm = partition->comm;
  Pool pool = {0};
  double *room;
  bool ready = make_room(&pool, partition, &room, error), ok = ready;
  for (int64_t gap = 0; ready && gap < partition->mesh->layout->gap_count; gap++) {
    double *own = block + gap * partition->length;
    if (comm->rank > 0) {
      comm_receive(comm, 0, own, partition->length * (int64_t)sizeof *own);
      continue;
    }
    ok = ok && recall_values(recall, own, partition->length, error);
    for (int rank = 1; rank < comm->size; rank++) {
      ok = ok && recall_values(recall, room, share_length(partition, rank), error);
      comm_send(comm, rank, room, share_length(partition, rank) * (int64_t)sizeof *room);
    }
  }
  pool_free(&pool);
  return ok;
}
