// A supernode's front has its own columns, and then the rows of the update that it leaves.
#pragma once

#include "external/cholmod.h"

static inline int64_t own_columns(const Supernodes *supernodes, int64_t node) {
  return supernodes->first[node + 1] - supernodes->first[node];
}

static inline int64_t front_size(const Supernodes *supernodes, int64_t node) {
  return supernodes->start[node + 1] - supernodes->start[node];
}

static inline int64_t update_size(const Supernodes *supernodes, int64_t node) {
  return front_size(supernodes, node) - own_columns(supernodes, node);
}

static inline const int32_t *update_rows(const Supernodes *supernodes, int64_t node) {
  return supernodes->rows + supernodes->start[node] + own_columns(supernodes, node);
}

// For a supernode whose update is still waiting.
static inline bool is_child(const Supernodes *supernodes, int64_t waiting, int64_t node) {
  return *update_rows(supernodes, waiting) < supernodes->first[node + 1];
}
