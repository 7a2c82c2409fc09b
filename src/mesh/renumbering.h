// Builds a mesh from some of another's unknowns, and new ones.
#pragma once

#include "mesh/holes.h"

typedef struct {
  Pool scratch;
  const Mesh *from;
  HoleMesh *to;
  bool *kept;      // per unknown of `from`: whether it stays a current
  int32_t *places; // and where
  int64_t origin_count;
} Renumbering;

// False if memory runs out; then go straight to the finish.
bool renumbering_begin(Renumbering *work, const Mesh *from, HoleMesh *to);
void renumbering_add_unknown(Renumbering *work, Unknown unknown, int64_t origin);
void renumbering_add_entry(Renumbering *work, int64_t row, int64_t column, int64_t term,
                           double value);
// Copies all that refers to the unknowns that were kept, and releases the scratch.
bool renumbering_finish(Renumbering *work, Error *error);
