#include "distribution/imports.h"

#include "distribution/mail.h"

#include <string.h>

typedef struct {
  const Imports *imports;
  const int32_t *numbers;
  int64_t count;
} Wishes;

static void post_runs(const void *context, Mail *mail) {
  const Wishes *wishes = context;
  const Partition *partition = wishes->imports->partition;
  const int32_t *numbers = wishes->numbers;
  for (int64_t k = 0, end; k < wishes->count; k = end) {
    int rank = partition_owner(partition, numbers[k]);
    for (end = k + 1; end < wishes->count && numbers[end] == numbers[end - 1] + 1 &&
                      numbers[end] < partition->first[rank + 1];)
      end++;
    POST(mail, rank, UnknownRun,
         (UnknownRun){(int32_t)(numbers[k] - partition->first[rank]), (int32_t)(end - k)});
    wishes->imports->imports.counts[rank] += mail->items ? (int)(end - k) : 0;
  }
}

bool imports_init(Imports *imports, Pool *pool, const Partition *partition, const int32_t *numbers,
                  int64_t count, Error *error) {
  const Communicator *comm = partition->comm;
  *imports = (Imports){.partition = partition,
                       .exports = portions_new(pool, comm->size),
                       .imports = portions_new(pool, comm->size)};
  Delivery runs;
  if (!mail_deliver(comm, sizeof(UnknownRun), post_runs, &(Wishes){imports, numbers, count}, pool,
                    &runs, error))
    return false;
  imports->runs = runs.items;
  imports->run_count = runs.count;
  comm_exchange_counts(comm, imports->imports.counts, imports->exports.counts);
  portions_pack(imports->imports, comm->size);
  imports->exported = portions_pack(imports->exports, comm->size);
  return true;
}

void imports_fetch(const Imports *imports, int64_t size, const double *share, double *values,
                   double *work) {
  double *next = work;
  for (const UnknownRun *run = imports->runs; run < imports->runs + imports->run_count; run++) {
    memcpy(next, share + run->first * size, (size_t)(run->count * size) * sizeof *next);
    next += run->count * size;
  }
  comm_exchange_items(imports->partition->comm, (int)(size * (int64_t)sizeof *work), work,
                      imports->exports, values, imports->imports);
}

void imports_return(const Imports *imports, int64_t size, const double *values, double *share,
                    double *work) {
  comm_exchange_items(imports->partition->comm, (int)(size * (int64_t)sizeof *work), values,
                      imports->imports, work, imports->exports);
  memset(share, 0, (size_t)(imports->partition->count * size) * sizeof *share);
  for (const UnknownRun *run = imports->runs; run < imports->runs + imports->run_count; run++) {
    double *sum = share + run->first * size;
    for (int64_t k = 0; k < run->count * size; k++)
      sum[k] += work[k];
    work += run->count * size;
  }
}

bool belt_link_init(BeltLink *link, Pool *pool, const Partition *partition, int64_t margin,
                    Error *error) {
  const Belt *belt = partition->belt;
  const Mesh *part = &belt->part.mesh;
  *link = (BeltLink){.imports.partition = partition};
  if (partition->comm->size == 1)
    return comm_all_ok(partition->comm, pool_check(pool, error), error);
  *link = (BeltLink){.places = NEW(pool, int32_t, part->count),
                     .numbers = NEW(pool, int32_t, part->count)};
  for (int32_t k = 0; k < part->count && !pool->failed; k++) {
    int64_t row = part->unknowns[k].at[1];
    if (row >= belt->low - margin && row < belt->high + margin) {
      link->places[link->count] = k;
      link->numbers[link->count++] = belt->numbers[k];
    }
  }
  if (!imports_init(&link->imports, pool, partition, link->numbers, link->count, error))
    return false;
  link->values = NEW(pool, double, link->count * part->scalar_width);
  link->work = NEW(pool, double, link->imports.exported * part->scalar_width);
  return comm_all_ok(partition->comm, pool_check(pool, error), error);
}

int64_t belt_link_place(const BeltLink *link, int64_t number) {
  int64_t index = link->places ? index_find(link->numbers, link->count, number) : number;
  return link->places && index >= 0 ? link->places[index] : index;
}

static size_t share_bytes(const BeltLink *link, int64_t size) {
  return (size_t)(link->imports.partition->count * size) * sizeof(double);
}

void belt_link_fetch(const BeltLink *link, int64_t size, const double *share, double *part) {
  if (!link->places) {
    memcpy(part, share, share_bytes(link, size));
    return;
  }
  imports_fetch(&link->imports, size, share, link->values, link->work);
  for (int64_t k = 0; k < link->count; k++)
    for (int64_t at = 0; at < size; at++)
      part[link->places[k] * size + at] = link->values[k * size + at];
}

void belt_link_return(const BeltLink *link, int64_t size, const double *part, double *share) {
  if (!link->places) {
    memcpy(share, part, share_bytes(link, size));
    return;
  }
  for (int64_t k = 0; k < link->count; k++)
    for (int64_t at = 0; at < size; at++)
      link->values[k * size + at] = part[link->places[k] * size + at];
  imports_return(&link->imports, size, link->values, share, link->work);
}
