#include "sweep/samples.h"

// The slabs of all gaps' vectors in turn, as a sample has them.
typedef struct {
  int owner;
  int64_t start, length; // in doubles; the start is in its owner's block
} Stretch;

static int64_t stretch_count(const Partition *partition) {
  return partition->mesh->layout->gap_count * partition->slab_count;
}

static Stretch stretch_at(const Partition *partition, int64_t index) {
  const Slab *slab = &partition->slabs[index % partition->slab_count];
  int width = partition->mesh->scalar_width;
  return (Stretch){slab_owner(partition, slab),
                   index / partition->slab_count * partition->length + slab->place * width,
                   slab_size(slab) * width};
}

// On the first rank, room for any other's slab.
static bool make_room(Pool *pool, const Partition *partition, double **room, Error *error) {
  int64_t longest = 0;
  for (int64_t k = 0; partition->comm->rank == 0 && k < partition->slab_count; k++)
    if (stretch_at(partition, k).owner > 0)
      longest = max64(longest, stretch_at(partition, k).length);
  *room = NEW(pool, double, longest);
  return comm_all_ok(partition->comm, pool_check(pool, error), error);
}

bool sample_save(Checkpoint *checkpoint, int64_t case_number, int64_t point,
                 const Partition *partition, const double *block, Error *error) {
  const Communicator *comm = partition->comm;
  if (!checkpoint->folder)
    return true;
  Pool pool = {0};
  double *room;
  bool ok = make_room(&pool, partition, &room, error), writes = ok && comm->rank == 0;
  WorkItem item = {WORK_SAMPLE, case_number, point, sample_size(partition), NULL};
  SampleWriter writer = writes ? sample_begin(checkpoint, &item) : (SampleWriter){0};
  for (int64_t k = 0; ok && k < stretch_count(partition); k++) {
    Stretch next = stretch_at(partition, k);
    if (!writes && next.owner == comm->rank)
      comm_send(comm, 0, block + next.start, next.length * (int64_t)sizeof *block);
    if (writes && next.owner > 0)
      comm_receive(comm, next.owner, room, next.length * (int64_t)sizeof *room);
    if (writes)
      sample_add(&writer, next.owner > 0 ? room : block + next.start, next.length);
  }
  pool_free(&pool);
  return writes ? sample_end(&writer, error) : ok;
}

bool sample_load(Recall *recall, const Partition *partition, double *block, Error *error) {
  const Communicator *comm = partition->comm;
  Pool pool = {0};
  double *room;
  bool ready = make_room(&pool, partition, &room, error), ok = ready, reads = comm->rank == 0;
  for (int64_t k = 0; ready && k < stretch_count(partition); k++) {
    Stretch next = stretch_at(partition, k);
    if (reads)
      ok = ok &&
           recall_values(recall, next.owner > 0 ? room : block + next.start, next.length, error);
    if (reads && next.owner > 0)
      comm_send(comm, next.owner, room, next.length * (int64_t)sizeof *room);
    if (!reads && next.owner == comm->rank)
      comm_receive(comm, 0, block + next.start, next.length * (int64_t)sizeof *block);
  }
  pool_free(&pool);
  return ok;
}
