// Times and sizes as options give them. `flag` names the option in messages. Both are above 0.
#pragma once

#include "support/error.h"

// Seconds, a number with s, m, min, h or d, or Slurm's [[days-]hours:]minutes:seconds.
bool quantity_seconds(const char *flag, const char *text, double *seconds, Error *error);
// A number with K, M, G or T, which are powers of 1024 as in Slurm; B or iB may follow.
bool quantity_bytes(const char *flag, const char *text, double *bytes, Error *error);
