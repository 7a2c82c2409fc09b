#include "support/progress.h"

#include "support/clock.h"
#include "support/numbers.h"
#include "support/text.h"

#include <inttypes.h>
#include <stdarg.h>
#include <unistd.h>

enum { BAR_WIDTH = 24 };

void progress_start(Progress *progress, int64_t done, int64_t total) {
  progress->started = clock_seconds();
  progress->printed = -INFINITY;
  progress->first_fraction = progress->printed_fraction = (double)done / (double)max64(1, total);
}

void progress_update(Progress *progress, int64_t done, int64_t total, const char *what) {
  double fraction = (double)done / (double)max64(1, total), now = clock_seconds();
  if (!progress->log || fraction <= progress->first_fraction || done >= total)
    return;
  bool terminal = isatty(fileno(progress->log));
  double pause = terminal ? 0.1 : fraction >= progress->printed_fraction + 0.1 ? 1 : 60;
  if (now < progress->printed + pause)
    return;
  progress->printed = now;
  progress->printed_fraction = fraction;
  double left = (now - progress->started) * (1 - fraction) / (fraction - progress->first_fraction);
  Pool pool = {0};
  Text line = {.pool = &pool};
  if (terminal) {
    text_format(&line, "\r[");
    for (int k = 0; k < BAR_WIDTH; k++)
      text_append(&line, k + 0.5 < fraction * BAR_WIDTH ? "#" : "-", 1);
    text_format(&line, "] ");
  }
  text_format(&line, "%" PRId64 " of %" PRId64 " %s, about %s left%s", done, total, what,
              text_of_duration(&pool, left), terminal ? "\033[K" : "\n");
  fputs(text_string(&line), progress->log);
  fflush(progress->log);
  progress->bar_shown = terminal;
  pool_free(&pool);
}

void progress_clear(Progress *progress) {
  if (progress->bar_shown)
    fputs("\r\033[K", progress->log);
  progress->bar_shown = false;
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
  progress_clear(progress);
  fprintf(progress->log, "%s\n", text_string(&plain));
  fflush(progress->log);
  pool_free(&pool);
}
