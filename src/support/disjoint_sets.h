// Disjoint sets over 0..count-1.
#pragma once

#include "support/pool.h"

static inline int64_t *sets_new(Pool *pool, int64_t count) {
  int64_t *parent = NEW(pool, int64_t, count);
  for (int64_t k = 0; parent && k < count; k++)
    parent[k] = k;
  return parent;
}

// The lowest member of a set stands for it.
static inline int64_t sets_find(int64_t *parent, int64_t member) {
  while (parent[member] != member)
    member = parent[member] = parent[parent[member]];
  return member;
}

static inline void sets_join(int64_t *parent, int64_t a, int64_t b) {
  a = sets_find(parent, a);
  b = sets_find(parent, b);
  parent[a > b ? a : b] = a > b ? b : a;
}
