// Touchstone 1.x and 2.0 files of S, Y or Z parameters; H and G are turned into S.
#pragma once

#include "support/numbers.h"
#include "support/pool.h"

typedef struct {
  int64_t ports, count;
  char kind;           // 'S', 'Y' (siemens) or 'Z' (ohm)
  double *reference;   // ohm, per port
  double *frequencies; // Hz, rising
  Complex *values;     // [frequency][column][row]
} Touchstone;

bool touchstone_parse(Pool *pool, const char *path, const char *text, Touchstone *data,
                      Error *error);
