// The saved full solves of an adaptive sweep. A sample has whole vectors, one per gap, so it does
// not depend on the number of ranks. It passes through the first rank one slab at a time.
#pragma once

#include "checkpoint/checkpoint.h"
#include "distribution/partition.h"

// In doubles.
static inline int64_t sample_size(const Partition *partition) {
  const Mesh *mesh = partition->mesh;
  return mesh->count * mesh->scalar_width * mesh->layout->gap_count;
}

// Both are collective over the partition's ranks, but may fail on the first alone.
bool sample_save(Checkpoint *checkpoint, int64_t case_number, int64_t point,
                 const Partition *partition, const double *block, Error *error);
// The sample at which the first rank's recall stands.
bool sample_load(Recall *recall, const Partition *partition, double *block, Error *error);
