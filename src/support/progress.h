// Progress with the time left: a bar on a terminal, and occasional lines in a log. Local.
#pragma once

#include "support/error.h"

#include <stdio.h>

typedef struct {
  FILE *log; // NULL for silence
  bool bar_shown;
  double started, printed, first_fraction, printed_fraction;
} Progress;

// `done` of `total` were finished by an earlier attempt, and say nothing about the pace.
void progress_start(Progress *progress, int64_t done, int64_t total);
// `what` names the things counted, such as "points".
void progress_update(Progress *progress, int64_t done, int64_t total, const char *what);
// Prints a line in place of the bar.
void progress_say(Progress *progress, const char *format, ...) PRINTF_LIKE(2);
// Removes the bar.
void progress_clear(Progress *progress);
