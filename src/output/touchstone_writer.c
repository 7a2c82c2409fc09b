#include "output/touchstone_writer.h"

#include "support/progress.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { PAIRS_PER_LINE = 4 };

bool touchstone_check_name(const char *path, int64_t ports, Error *error) {
  const char *suffix = files_suffix(path);
  size_t digits = strncasecmp(suffix, ".s", 2) == 0 ? strspn(suffix + 2, "0123456789") : 0;
  if (digits == 0 || strcasecmp(suffix + 2 + digits, "p") != 0 ||
      strtoll(suffix + 2, NULL, 10) == ports)
    return true;
  return FAIL_AT(error, (Place){path, 0},
                 "the name does not match the board's ports; end it with .s%" PRId64 "p", ports);
}

// The words in front keep readers from taking a title for one of their special comments.
static void write_comment(const char *title, Text *text) {
  text_format(text, "! boxmom %s: ", BOXMOM_VERSION);
  text_append_ascii(text, title);
  text_format(text, "\n");
}

static void write_point(double frequency, const Complex *s, int64_t ports, Text *text) {
  text_format(text, "%s", text_of_number(text->pool, frequency));
  for (int64_t row = 0; row < ports; row++)
    for (int64_t column = 0; column < ports; column++) {
      // A two-port alone goes by columns, and on one line.
      Complex value = ports == 2 ? s[column * ports + row] : s[row * ports + column];
      bool wraps = ports > 2 && row + column > 0 && column % PAIRS_PER_LINE == 0;
      text_format(text, "%s % .16e % .16e", wraps ? "\n" : "", creal(value), cimag(value));
    }
  text_format(text, "\n");
}

bool touchstone_write(const Results *results, int64_t case_index, const double *impedances,
                      const char *path, const char *title, const Stop *stop, Text *text,
                      Error *error) {
  int64_t ports = results->ports;
  bool version_2 = strcasecmp(files_suffix(path), ".ts") == 0;
  for (int64_t port = 1; port < ports; port++)
    version_2 |= impedances[port] != impedances[0];
  write_comment(title, text);
  text_format(text, "%s# Hz S RI R %s\n", version_2 ? "[Version] 2.0\n" : "",
              text_of_number(text->pool, impedances[0]));
  if (version_2) {
    text_format(text, "[Number of Ports] %" PRId64 "\n%s[Number of Frequencies] %" PRId64 "\n",
                ports, ports == 2 ? "[Two-Port Data Order] 21_12\n" : "", results->points);
    text_format(text, "[Reference]");
    for (int64_t port = 0; port < ports; port++)
      text_format(text, " %s", text_of_number(text->pool, impedances[port]));
    text_format(text, "\n[Network Data]\n");
  }
  for (int64_t point = 0; point < results->points; point++) {
    if (!progress_tick(stop, point, results->points, "points written", error))
      return false;
    write_point(results->frequencies[point], row_s(results_row(results, case_index, point)), ports,
                text);
  }
  if (version_2)
    text_format(text, "[End]\n");
  return pool_check(text->pool, error);
}
