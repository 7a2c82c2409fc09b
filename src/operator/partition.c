#include "operator/partition.h"

#include "external/linalg.h"

#include <string.h>

bool partition_init(Partition *partition, Pool *pool, const Communicator *comm, const Mesh *mesh) {
  int64_t *first = NEW(pool, int64_t, comm->size + 1);
  if (!first)
    return false;
  for (int rank = 0; rank <= comm->size; rank++) {
    int64_t line = fft_slab_start(mesh->line_count, comm->size, rank);
    first[rank] = line < mesh->line_count ? mesh->lines[line].first[0] : mesh->count;
  }
  *partition = (Partition){.comm = comm, .mesh = mesh, .first = first, .begin = first[comm->rank]};
  partition->count = first[comm->rank + 1] - partition->begin;
  partition->length = partition->count * mesh->scalar_width;
  partition->line_begin = fft_slab_start(mesh->line_count, comm->size, comm->rank);
  partition->line_count =
      fft_slab_start(mesh->line_count, comm->size, comm->rank + 1) - partition->line_begin;
  return true;
}

int partition_owner(const Partition *partition, int64_t unknown) {
  int low = 0, high = partition->comm->size;
  while (high - low > 1)
    *(partition->first[(low + high) / 2] <= unknown ? &low : &high) = (low + high) / 2;
  return low;
}

void partition_drives(const Partition *partition, int64_t first, int64_t count, double *block) {
  const Mesh *mesh = partition->mesh;
  memset(block, 0, (size_t)(partition->length * count) * sizeof *block);
  for (const Drive *drive = mesh->drives; drive < mesh->drives + mesh->drive_count; drive++) {
    int64_t row = drive->unknown - partition->begin, column = drive->gap - first;
    if (row >= 0 && row < partition->count && column >= 0 && column < count)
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

void partition_gather(const Partition *partition, const double *block, int64_t count,
                      double *whole) {
  int scalar_width = partition->mesh->scalar_width;
  int64_t length = partition->comm->rank == 0 ? partition->mesh->count * scalar_width : 0;
  for (int64_t k = 0; k < count; k++)
    comm_gather(partition->comm, 0, partition->first, scalar_width, block + k * partition->length,
                whole + k * length);
}

void partition_scatter(const Partition *partition, const double *whole, int64_t count,
                       double *block) {
  int scalar_width = partition->mesh->scalar_width;
  int64_t length = partition->comm->rank == 0 ? partition->mesh->count * scalar_width : 0;
  for (int64_t k = 0; k < count; k++)
    comm_scatter(partition->comm, 0, partition->first, scalar_width, whole + k * length,
                 block + k * partition->length);
}

void partition_collect(const Partition *partition, const double *block, int64_t count,
                       double *whole) {
  int64_t length = partition->mesh->count * partition->mesh->scalar_width;
  partition_gather(partition, block, count, whole);
  comm_broadcast(partition->comm, 0, whole, count * length * (int64_t)sizeof *whole);
}

void partition_select(const Partition *partition, const double *whole, int64_t count,
                      double *block) {
  for (int64_t k = 0; k < count; k++)
    memcpy(block + k * partition->length,
           whole + (k * partition->mesh->count + partition->begin) * partition->mesh->scalar_width,
           (size_t)partition->length * sizeof *block);
}
