// Standards that are solved already, by this attempt or an earlier one. A key stands for all that
// its values depend on, so a record serves any variant.
#pragma once

#include "checkpoint/checkpoint.h"
#include "external/communicator.h"
#include "support/numbers.h"

typedef struct {
  uint64_t key;
  int64_t count;
  Complex *values;
} StoredStandard;

// A zeroed one is empty, and saves nothing.
typedef struct {
  Pool pool;
  Checkpoint *checkpoint;
  StoredStandard *items;
  int64_t count, recalled; // the latter come first, and are never forgotten
  bool leads;              // its group, and so saves what all the group's ranks solve alike
} StandardsStore;

// Collective. Takes in what earlier attempts saved. Borrows the checkpoint.
bool standards_store_open(StandardsStore *store, const Communicator *group, Checkpoint *checkpoint,
                          Error *error);
// The rest is local. False if the key is unknown.
bool standards_store_find(const StandardsStore *store, uint64_t key, int64_t count,
                          Complex *values);
// Keeps the values for a while, in memory.
bool standards_store_keep(StandardsStore *store, uint64_t key, int64_t count, const Complex *values,
                          Error *error);
// Writes them for later attempts.
bool standards_store_save(const StandardsStore *store, uint64_t key, int64_t count,
                          const Complex *values, Error *error);
