#include "support/text.h"

#include "support/numbers.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static bool reserve(Text *text, int64_t extra) {
  if (text->length + extra < text->capacity)
    return true;
  int64_t capacity = 2 * (text->length + extra) + 64;
  char *bytes = NEW(text->pool, char, capacity);
  if (!bytes)
    return false;
  if (text->bytes)
    memcpy(bytes, text->bytes, (size_t)text->length);
  pool_release(text->pool, text->bytes);
  text->bytes = bytes;
  text->capacity = capacity;
  return true;
}

void text_append(Text *text, const char *bytes, int64_t length) {
  if (!reserve(text, length))
    return;
  memcpy(text->bytes + text->length, bytes, (size_t)length);
  text->length += length;
  text->bytes[text->length] = '\0';
}

void text_format(Text *text, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  int length = vsnprintf(NULL, 0, format, arguments);
  va_end(arguments);
  if (!reserve(text, length))
    return;
  va_start(arguments, format);
  vsnprintf(text->bytes + text->length, (size_t)length + 1, format, arguments);
  va_end(arguments);
  text->length += length;
}

void text_append_plain(Text *text, const char *words) {
  for (; *words; words++)
    text_append(text, iscntrl((unsigned char)*words) ? "?" : words, 1);
}

void text_append_ascii(Text *text, const char *words) {
  static const struct {
    uint32_t code;
    const char *plain;
  } signs[] = {{0xb0, "deg"},   {0xb5, "u"},  {0x3bc, "u"}, {0x3a9, "Ohm"},
               {0x2126, "Ohm"}, {0xdf, "ss"}, {0xd7, "x"},  {0x2013, "-"}};
  // From U+00C0 on, without their accents.
  static const char latin[] = "AAAAAA CEEEEIIII NOOOOO  UUUUY  aaaaaa ceeeeiiii nooooo  uuuuy y";
  for (const unsigned char *at = (const unsigned char *)words; *at;) {
    uint32_t code = *at++;
    int more = code >= 0xf0 ? 3 : code >= 0xe0 ? 2 : code >= 0xc0;
    code &= more > 0 ? 0x3fU >> more : 0xff;
    for (; more > 0 && (*at & 0xc0) == 0x80; more--)
      code = code << 6 | (*at++ & 0x3f);
    int64_t k = 0;
    while (k < COUNT_OF(signs) && signs[k].code != code)
      k++;
    if (k < COUNT_OF(signs))
      text_format(text, "%s", signs[k].plain);
    else if (code >= 0xc0 && code <= 0xff && latin[code - 0xc0] != ' ')
      text_append(text, &latin[code - 0xc0], 1);
    else
      text_format(text,
                  code < ' ' || code == 0x7f ? "?"
                  : code < 0x7f              ? "%c"
                  : code <= 0xffff           ? "\\u%04x"
                                             : "\\U%08x",
                  code);
  }
}

const char *text_string(const Text *text) {
  return text->bytes ? text->bytes : "";
}

const char *text_of_number(Pool *pool, double value) {
  char digits[32];
  for (int precision = 15; precision <= 17; precision++) {
    snprintf(digits, sizeof digits, "%.*g", precision, value);
    if (strtod(digits, NULL) == value)
      break;
  }
  return pool_format(pool, "%s", digits);
}

const char *text_of_bytes(Pool *pool, double bytes) {
  double mebibytes = bytes / (1 << 20);
  return mebibytes < 1000 ? pool_format(pool, "%.0f MiB", mebibytes)
                          : pool_format(pool, "%.1f GiB", mebibytes / 1024);
}

const char *text_of_duration(Pool *pool, double seconds) {
  if (seconds < 100)
    return pool_format(pool, seconds < 10 ? "%.1f s" : "%.0f s", seconds);
  return seconds < 6000 ? pool_format(pool, "%.0f min", seconds / 60)
                        : pool_format(pool, "%.1f h", seconds / 3600);
}

enum { LONGEST_WORD = 40 };

// Edit distance, with a swap of neighbours as one edit and letter case ignored.
static int64_t edit_distance(const char *a, const char *b) {
  int64_t rows = (int64_t)strlen(a), columns = (int64_t)strlen(b);
  if (rows > LONGEST_WORD || columns > LONGEST_WORD)
    return LONGEST_WORD;
  int64_t cost[LONGEST_WORD + 1][LONGEST_WORD + 1] = {{0}};
  for (int64_t i = 0; i <= rows; i++)
    for (int64_t j = 0; j <= columns; j++) {
      if (i == 0 || j == 0) {
        cost[i][j] = i + j;
        continue;
      }
      bool same = tolower((unsigned char)a[i - 1]) == tolower((unsigned char)b[j - 1]);
      cost[i][j] = min64(cost[i - 1][j - 1] + !same, 1 + min64(cost[i - 1][j], cost[i][j - 1]));
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
        cost[i][j] = min64(cost[i][j], cost[i - 2][j - 2] + 1);
    }
  return cost[rows][columns];
}

const char *text_closest(const char *word, const char *const *names) {
  const char *best = NULL;
  int64_t limit = (int64_t)strlen(word) / 3 + 1;
  for (; *names; names++) {
    int64_t distance = edit_distance(word, *names);
    if (distance <= limit && distance < (int64_t)strlen(*names)) {
      best = *names;
      limit = distance - 1;
    }
  }
  return best;
}

bool notes_keep(Notes *notes, const char *line) {
  for (int64_t k = 0; k < notes->count; k++)
    if (strcmp(notes->lines[k], line) == 0)
      return false;
  PUSH(&notes->pool, const char *, notes->lines, notes->count,
       pool_format(&notes->pool, "%s", line));
  return true;
}

void notes_add(Notes *notes, Place place, const char *format, ...) {
  if (!notes)
    return;
  Error placed = {0};
  char cause[sizeof placed.text];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(cause, sizeof cause, format, arguments);
  va_end(arguments);
  error_at(&placed, place, "warning: %s", cause);
  notes_keep(notes, placed.text);
}
