#include "distribution/partition.h"

#include "distribution/mail.h"
#include "external/linalg.h"

#include <string.h>

const Slab *partition_slab(const Partition *partition, int64_t number) {
  int64_t low = 0, high = partition->slab_count;
  while (high - low > 1)
    *(partition->slabs[(low + high) / 2].first <= number ? &low : &high) = (low + high) / 2;
  return partition->slabs + low;
}

int64_t partition_place(const Partition *partition, int64_t number) {
  for (int64_t plane = 0; plane < partition->mesh->box.plane_count; plane++) {
    const Slab *slab = partition_own_slab(partition, plane);
    if (number < slab[1].first)
      return number < slab->first ? -1 : slab_place(slab, number);
  }
  return -1;
}

int64_t partition_number(const Partition *partition, int64_t place) {
  const Slab *slab = partition_own_slab(partition, 0);
  while (place >= slab->place + slab_size(slab))
    slab += partition->comm->size;
  return place - slab->place + slab->first;
}

void partition_drives(const Partition *partition, int64_t first, int64_t count, double *block) {
  const Mesh *mesh = partition->mesh;
  memset(block, 0, (size_t)(partition->length * count) * sizeof *block);
  for (const Drive *drive = mesh->drives; drive < mesh->drives + mesh->drive_count; drive++) {
    int64_t row = partition_place(partition, drive->unknown), column = drive->gap - first;
    if (row >= 0 && column >= 0 && column < count)
      block[column * partition->length + row * mesh->scalar_width] = drive->sign;
  }
}

void partition_products(const Partition *partition, char op, const double *a, int64_t a_count,
                        const double *b, int64_t b_count, double *products) {
  int scalar_width = partition->mesh->scalar_width;
  linalg_multiply(scalar_width, (char[]){op, 'N'}, a_count, b_count, partition->count, 1, a,
                  partition->count, b, partition->count, 0, products, a_count);
  comm_sum(partition->comm, products, scalar_width * a_count * b_count);
}

void partition_combine(const Partition *partition, double sign, const double *block, int64_t count,
                       const double *factors, int64_t out_count, double keep, double *out) {
  linalg_multiply(partition->mesh->scalar_width, "NN", partition->count, out_count, count, sign,
                  block, partition->count, factors, count, keep, out, partition->count);
}

// A rank's unknowns in one plane: the numbers low..high - 1, from a place on.
typedef struct {
  int64_t low, high, place;
} Holding;

static Holding holding_of(const Partition *partition, int64_t plane) {
  const Slab *slab = partition ? partition_own_slab(partition, plane) : NULL;
  return slab ? (Holding){slab->first, slab[1].first, slab->place} : (Holding){0};
}

static void overlap(Holding own, Holding other, Portions portions, int rank) {
  int64_t low = max64(own.low, other.low), high = min64(own.high, other.high);
  portions.counts[rank] = (int)max64(0, high - low);
  portions.offsets[rank] = high > low ? (int)(low - own.low + own.place) : 0;
}

bool partition_move(const Communicator *comm, int64_t planes, const Partition *from,
                    const Partition *to, int width, int64_t count, const double *in, double *out,
                    Error *error) {
  Pool pool = {0};
  Portions sent = portions_new(&pool, comm->size), received = portions_new(&pool, comm->size);
  bool ok = true;
  for (int64_t plane = 0; ok && plane < planes; plane++) {
    Holding own[2] = {holding_of(from, plane), holding_of(to, plane)};
    Delivery all;
    ok = mail_to_all(comm, sizeof own, own, 1, &pool, &all, error);
    for (int rank = 0; ok && rank < comm->size; rank++) {
      const Holding *other = (const Holding *)all.items + 2 * (int64_t)rank;
      overlap(own[0], other[1], sent, rank);
      overlap(own[1], other[0], received, rank);
    }
    // MPI wants two different arrays even where nothing moves.
    for (int64_t k = 0; ok && k < count; k++)
      comm_exchange_items(comm, width * (int)sizeof *in,
                          from ? (const void *)(in + k * from->count * width) : own, sent,
                          to ? out + k * to->count * width : all.items, received);
  }
  pool_free(&pool);
  return ok;
}

// From a block to whole vectors, or `back`.
static void copy_shares(const Partition *partition, int64_t count, const double *in, double *out,
                        bool back) {
  const Mesh *mesh = partition->mesh;
  for (int64_t k = 0; k < count * mesh->box.plane_count; k++) {
    const Slab *slab = partition_own_slab(partition, k / count);
    int64_t own = (k % count * partition->count + slab->place) * mesh->scalar_width;
    int64_t whole = (k % count * mesh->count + slab->first) * mesh->scalar_width;
    memcpy(out + (back ? own : whole), in + (back ? whole : own),
           (size_t)(slab_size(slab) * mesh->scalar_width) * sizeof *out);
  }
}

void partition_collect(const Partition *partition, const double *block, int64_t count,
                       double *whole) {
  int64_t size = count * partition->mesh->count * partition->mesh->scalar_width;
  memset(whole, 0, (size_t)size * sizeof *whole);
  copy_shares(partition, count, block, whole, false);
  comm_sum(partition->comm, whole, size);
}

void partition_select(const Partition *partition, const double *whole, int64_t count,
                      double *block) {
  copy_shares(partition, count, whole, block, true);
}
