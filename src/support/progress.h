// Progress with the time left: a bar on a terminal, and occasional lines in a log. Local.
#pragma once

#include "support/clock.h"
#include "support/error.h"

#include <stdio.h>

typedef struct Progress {
  FILE *log; // NULL for silence
  bool bar_shown;
  double opened, spoke; // when the command began, and last printed anything
  // Of the work that progress_update counts.
  double started, printed, first_fraction, printed_fraction;
  double fraction, end; // the latter on clock_seconds
  char count[128];      // such as "3 of 10 points", or ""
} Progress;

// `done` of `total` were finished by an earlier attempt, and say nothing about the pace.
void progress_start(Progress *progress, int64_t done, int64_t total);
// `what` names the things counted, such as "points".
void progress_update(Progress *progress, int64_t done, int64_t total, const char *what);
// For any loop that can last: call it at each turn that takes over about a millisecond. It costs a
// look at the clock, and prints `done` of `total` (0 if unknown) only after two seconds' silence.
// False, with STATUS_STOPPED, if the run is to stop. Ranks may differ in that, so a loop with
// collective calls passes the result through comm_all_ok. `stop` may be NULL.
bool progress_tick(const Stop *stop, int64_t done, int64_t total, const char *what, Error *error);
// Prints a line in place of the bar.
void progress_say(Progress *progress, const char *format, ...) PRINTF_LIKE(2);
// Removes the bar, at the end of the counted work.
void progress_clear(Progress *progress);
