#include "deembedding/store.h"

#include <string.h>

enum { MOST_KEPT = 4096 };

// A record has the key's two halves for its case and its point.
static uint64_t key_of(const WorkItem *item) {
  return (uint64_t)item->case_number << 32 | (uint64_t)item->point;
}

bool standards_store_save(const StandardsStore *store, uint64_t key, int64_t count,
                          const Complex *values, Error *error) {
  WorkItem item = {WORK_STANDARD, (int64_t)(key >> 32), (int64_t)(key & UINT32_MAX), 2 * count,
                   (const double *)values};
  return !store->checkpoint || checkpoint_save(store->checkpoint, &item, error);
}

static const StoredStandard *look_up(const StandardsStore *store, uint64_t key, int64_t count) {
  for (int64_t k = 0; k < store->count; k++)
    if (store->items[k].key == key && store->items[k].count == count)
      return &store->items[k];
  return NULL;
}

bool standards_store_find(const StandardsStore *store, uint64_t key, int64_t count,
                          Complex *values) {
  const StoredStandard *found = look_up(store, key, count);
  if (found)
    memcpy(values, found->values, (size_t)count * sizeof *values);
  return found;
}

bool standards_store_keep(StandardsStore *store, uint64_t key, int64_t count, const Complex *values,
                          Error *error) {
  StoredStandard item = {key, count, pool_copy(&store->pool, values, count, sizeof *values)};
  if (item.values && store->count - store->recalled == MOST_KEPT) {
    StoredStandard *replaced = &store->items[store->recalled + (int64_t)(key % MOST_KEPT)];
    pool_release(&store->pool, replaced->values);
    *replaced = item;
  } else if (item.values) {
    PUSH(&store->pool, StoredStandard, store->items, store->count, item);
  }
  return pool_check(&store->pool, error);
}

bool standards_store_open(StandardsStore *store, const Communicator *group, Checkpoint *checkpoint,
                          Error *error) {
  *store = (StandardsStore){.checkpoint = checkpoint, .leads = group->rank == 0};
  Recall recall = store->leads ? recall_results(checkpoint) : (Recall){0};
  bool ok = true;
  while (ok) {
    StoredStandard next = {0};
    WorkItem item = {0};
    while (next.count == 0 && recall_next(&recall, &item))
      if (item.kind == WORK_STANDARD && !look_up(store, key_of(&item), item.count / 2))
        next = (StoredStandard){key_of(&item), item.count / 2, NULL};
    comm_broadcast(group, 0, &next, sizeof next);
    if (next.count == 0)
      break;
    next.values = store->leads ? pool_copy(&store->pool, item.values, next.count, sizeof(Complex))
                               : NEW(&store->pool, Complex, next.count);
    PUSH(&store->pool, StoredStandard, store->items, store->count, next);
    ok = comm_all_ok(group, pool_check(&store->pool, error), error);
    if (ok)
      comm_broadcast(group, 0, next.values, next.count * (int64_t)sizeof(Complex));
  }
  store->recalled = store->count;
  recall_free(&recall);
  return ok;
}
