// A tap's cell can be in a line of another rank than its unknown. This takes the currents there,
// and the fields back.
#pragma once

#include "distribution/partition.h"

// A tap in one of this rank's lines.
typedef struct {
  int32_t line, position;
  int32_t slot; // among the values
} LineTap;

typedef struct {
  const Partition *partition;
  bool any;       // on any rank
  LineTap *taps;  // by line
  int64_t *first; // per line of this rank: its first tap; and the end
  int64_t size;   // doubles per tap
  // [tap][vector][component][part], for the taps of this rank's unknowns and for those of its lines
  double *own, *values;
  int32_t *own_slots; // per tap of the partition
  Portions sent, received;
} Taps;

// All are collective. They live in the pool, and the first fails if that has failed before.
bool taps_init(Taps *taps, Pool *pool, const Partition *partition, int64_t most_vectors,
               Error *error);
// Sets the values to the currents.
void taps_spread(const Taps *taps, int64_t count, const double *x);
// The transpose of that, which adds to y.
void taps_gather(const Taps *taps, int64_t count, double *y);
