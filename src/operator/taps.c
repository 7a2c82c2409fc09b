#include "operator/taps.h"

#include "distribution/mail.h"

#include <stdlib.h>

// The taps are in the order of their lines. Their values will travel as they do.
static void post_taps(const void *context, Mail *mail) {
  const Taps *taps = context;
  const Partition *partition = taps->partition;
  const Line *lines = partition->mesh->lines;
  const Slab *slab = partition->slabs;
  for (int64_t k = 0, line = 0; k < partition->tap_count; k++) {
    const Tap *tap = &partition->taps[k];
    while (lines[line].plane != tap->plane || lines[line].row != tap->at[1])
      line++;
    while (line >= slab[1].first_line)
      slab++;
    taps->own_slots[k] = (int32_t)mail->next[slab_owner(partition, slab)];
    POST(mail, slab_owner(partition, slab), LineTap,
         (LineTap){(int32_t)(line - slab->first_line + slab->line_place), tap->at[0], 0});
  }
}

static int compare_line_taps(const void *first, const void *second) {
  const LineTap *a = first, *b = second;
  return a->line != b->line ? a->line - b->line : a->slot - b->slot;
}

bool taps_init(Taps *taps, Pool *pool, const Partition *partition, int64_t most_vectors,
               Error *error) {
  const Communicator *comm = partition->comm;
  *taps = (Taps){.partition = partition,
                 .any = comm_max(comm, partition->tap_count > 0) > 0,
                 .first = NEW(pool, int64_t, partition->line_count + 1),
                 .own_slots = NEW(pool, int32_t, partition->tap_count),
                 .size = 2 * most_vectors * partition->mesh->scalar_width};
  Delivery delivery;
  if (!mail_deliver(comm, sizeof(LineTap), post_taps, taps, pool, &delivery, error))
    return false;
  taps->taps = delivery.items;
  taps->sent = delivery.sent;
  taps->received = delivery.received;
  for (int32_t k = 0; k < delivery.count; k++) {
    taps->taps[k].slot = k;
    taps->first[taps->taps[k].line + 1]++;
  }
  for (int64_t line = 0; line < partition->line_count; line++)
    taps->first[line + 1] += taps->first[line];
  qsort(taps->taps, (size_t)delivery.count, sizeof(LineTap), compare_line_taps);
  taps->own = NEW(pool, double, partition->tap_count * taps->size);
  taps->values = NEW(pool, double, delivery.count * taps->size);
  return comm_all_ok(comm, pool_check(pool, error), error);
}

// From x to the own taps, or if x is NULL from those to y.
static void weigh(const Taps *taps, int64_t count, const double *x, double *y) {
  const Partition *partition = taps->partition;
  const int width = partition->mesh->scalar_width;
  for (int64_t index = 0; index < partition->tap_count; index++) {
    const Tap *tap = &partition->taps[index];
    double *value = taps->own + taps->own_slots[index] * taps->size;
    for (int64_t k = 0; k < 2 * count; k++) {
      int64_t at = k / 2 * partition->length + (int64_t)tap->unknown[k % 2] * width;
      for (int part = 0; part < width; part++, value++)
        if (x)
          *value = tap->weight * x[at + part];
        else
          y[at + part] += tap->weight * *value;
    }
  }
}

void taps_spread(const Taps *taps, int64_t count, const double *x) {
  if (!taps->any)
    return;
  weigh(taps, count, x, NULL);
  comm_exchange_items(taps->partition->comm, (int)(taps->size * (int64_t)sizeof *x), taps->own,
                      taps->sent, taps->values, taps->received);
}

void taps_gather(const Taps *taps, int64_t count, double *y) {
  if (!taps->any)
    return;
  comm_exchange_items(taps->partition->comm, (int)(taps->size * (int64_t)sizeof *y), taps->values,
                      taps->received, taps->own, taps->sent);
  weigh(taps, count, NULL, y);
}
