#include "support/progress.h"

#include "support/numbers.h"
#include "support/text.h"

#include <inttypes.h>
#include <stdarg.h>
#include <unistd.h>

enum { BAR_WIDTH = 24 };

// Seconds between lines. Those of a log thin out as a run grows long.
static const double REDRAW = 0.1, SHORTEST_PAUSE = 2, LONGEST_PAUSE = 60;

static bool on_terminal(const Progress *progress) {
  return isatty(fileno(progress->log));
}

static bool silent_for_long(const Progress *progress, double now) {
  double pause = fmin(LONGEST_PAUSE, fmax(SHORTEST_PAUSE, (now - progress->opened) / 20));
  return now >= progress->spoke + (progress->bar_shown ? REDRAW : pause);
}

// The counted work, then the detail of what it is busy with; either may be empty.
static void show(Progress *progress, const char *detail, double now) {
  bool terminal = on_terminal(progress), counted = *progress->count;
  Pool pool = {0};
  Text line = {.pool = &pool};
  text_format(&line, "%s", terminal ? "\r" : "");
  if (terminal && counted) {
    text_format(&line, "[");
    for (int k = 0; k < BAR_WIDTH; k++)
      text_append(&line, k + 0.5 < progress->fraction * BAR_WIDTH ? "#" : "-", 1);
    text_format(&line, "] ");
  }
  text_format(&line, "%s", progress->count);
  if (counted && progress->end >= now)
    text_format(&line, ", about %s left", text_of_duration(&pool, progress->end - now));
  // A bar with a detail may be wider than the terminal, which must cut it off and not wrap.
  fprintf(progress->log, terminal ? "\033[?7l%s%s%s\033[K\033[?7h" : "%s%s%s\n", text_string(&line),
          counted && *detail ? "; " : "", detail);
  fflush(progress->log);
  progress->bar_shown = terminal;
  progress->spoke = now;
  pool_free(&pool);
}

static void erase_bar(Progress *progress) {
  if (progress->bar_shown)
    fputs("\r\033[K", progress->log);
  progress->bar_shown = false;
}

void progress_start(Progress *progress, int64_t done, int64_t total) {
  progress->started = clock_seconds();
  progress->printed = -INFINITY;
  progress->first_fraction = progress->printed_fraction = (double)done / (double)max64(1, total);
  *progress->count = '\0';
}

void progress_update(Progress *progress, int64_t done, int64_t total, const char *what) {
  double fraction = (double)done / (double)max64(1, total), now = clock_seconds();
  if (!progress->log || fraction <= progress->first_fraction || done >= total)
    return;
  progress->fraction = fraction;
  progress->end =
      now + (now - progress->started) * (1 - fraction) / (fraction - progress->first_fraction);
  snprintf(progress->count, sizeof progress->count, "%" PRId64 " of %" PRId64 " %s", done, total,
           what);
  double pause = on_terminal(progress)                          ? REDRAW
                 : fraction >= progress->printed_fraction + 0.1 ? 1
                                                                : LONGEST_PAUSE;
  if (now < progress->printed + pause && !silent_for_long(progress, now))
    return;
  progress->printed = now;
  progress->printed_fraction = fraction;
  show(progress, "", now);
}

bool progress_tick(const Stop *stop, int64_t done, int64_t total, const char *what, Error *error) {
  if (!stop)
    return true;
  if (stop_wanted(stop))
    return FAIL(error, STATUS_STOPPED, "stopped early");
  Progress *progress = stop->progress;
  double now = clock_seconds();
  if (progress && progress->log && silent_for_long(progress, now)) {
    char detail[128];
    if (total > 0)
      snprintf(detail, sizeof detail, "%" PRId64 " of %" PRId64 " %s", done, total, what);
    else
      snprintf(detail, sizeof detail, "%" PRId64 " %s", done, what);
    show(progress, detail, now);
  }
  return true;
}

void progress_clear(Progress *progress) {
  erase_bar(progress);
  *progress->count = '\0';
}

void progress_say(Progress *progress, const char *format, ...) {
  if (!progress->log)
    return;
  char line[2048];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(line, sizeof line, format, arguments);
  va_end(arguments);
  Pool pool = {0};
  Text plain = {.pool = &pool};
  text_append_plain(&plain, line);
  erase_bar(progress);
  progress->spoke = clock_seconds();
  fprintf(progress->log, "%s\n", text_string(&plain));
  fflush(progress->log);
  pool_free(&pool);
}
