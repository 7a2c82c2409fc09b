#include "distribution/imports.h"

#include "distribution/mail.h"

#include <string.h>

typedef struct {
  const Imports *imports;
  const int32_t *numbers;
  int64_t count;
} Wishes;

static void extend(Portions portions, int rank, int64_t offset, int count) {
  if (portions.counts[rank] == 0)
    portions.offsets[rank] = (int)offset;
  portions.counts[rank] += count;
}

static void post_runs(const void *context, Mail *mail) {
  const Wishes *wishes = context;
  const Imports *imports = wishes->imports;
  const Partition *partition = imports->partition;
  const int32_t *numbers = wishes->numbers;
  for (int64_t k = 0, end; k < wishes->count; k = end) {
    const Slab *slab = partition_slab(partition, numbers[k]);
    for (end = k + 1; end < wishes->count && numbers[end] == numbers[end - 1] + 1 &&
                      numbers[end] < slab[1].first;)
      end++;
    UnknownRun run = {slab_place(slab, numbers[k]), (int32_t)(end - k),
                      (int32_t)((slab - partition->slabs) / partition->comm->size)};
    POST(mail, slab_owner(partition, slab), UnknownRun, run);
    if (mail->items)
      extend(imports->imports[run.plane], slab_owner(partition, slab), k, run.count);
  }
}

bool imports_init(Imports *imports, Pool *pool, const Partition *partition, const int32_t *numbers,
                  int64_t count, Error *error) {
  const Communicator *comm = partition->comm;
  const int64_t planes = partition->mesh->box.plane_count;
  *imports = (Imports){.partition = partition,
                       .exports = NEW(pool, Portions, planes),
                       .imports = NEW(pool, Portions, planes),
                       .totals = NEW(pool, double, planes)};
  for (int64_t plane = 0; plane < planes && !pool->failed; plane++) {
    imports->exports[plane] = portions_new(pool, comm->size);
    imports->imports[plane] = portions_new(pool, comm->size);
  }
  Delivery runs;
  if (!mail_deliver(comm, sizeof(UnknownRun), post_runs, &(Wishes){imports, numbers, count}, pool,
                    &runs, error))
    return false;
  imports->runs = runs.items;
  for (int rank = 0; rank < comm->size; rank++)
    for (int k = 0; k < runs.received.counts[rank]; k++) {
      UnknownRun run = imports->runs[imports->run_count++];
      extend(imports->exports[run.plane], rank, imports->exported, run.count);
      imports->exported += run.count;
      imports->totals[run.plane] += run.count;
    }
  comm_sum(comm, imports->totals, planes);
  return true;
}

static void exchange(const Imports *imports, int64_t size, const double *out, const Portions *sent,
                     double *in, const Portions *received) {
  const Partition *partition = imports->partition;
  for (int64_t plane = 0; plane < partition->mesh->box.plane_count; plane++)
    if (imports->totals[plane] > 0)
      comm_exchange_items(partition->comm, (int)(size * (int64_t)sizeof *out), out, sent[plane], in,
                          received[plane]);
}

void imports_fetch(const Imports *imports, int64_t size, const double *share, double *values,
                   double *work) {
  double *next = work;
  for (const UnknownRun *run = imports->runs; run < imports->runs + imports->run_count; run++) {
    memcpy(next, share + run->first * size, (size_t)(run->count * size) * sizeof *next);
    next += run->count * size;
  }
  exchange(imports, size, work, imports->exports, values, imports->imports);
}

void imports_return(const Imports *imports, int64_t size, const double *values, double *share,
                    double *work) {
  exchange(imports, size, values, imports->imports, work, imports->exports);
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
