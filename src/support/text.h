// Text that grows, and the warnings gathered while a board is read and solved.
#pragma once

#include "support/pool.h"

typedef struct {
  Pool *pool;
  char *bytes;
  int64_t length, capacity;
} Text;

void text_append(Text *text, const char *bytes, int64_t length);
void text_format(Text *text, const char *format, ...) PRINTF_LIKE(2);
// Appends a user's text with control characters as '?', so that it cannot start a line of its own.
void text_append_plain(Text *text, const char *words);
// Appends UTF-8 as printable ASCII: a unit's sign or a Latin letter by its usual stand-in, and all
// else as \u and its code.
void text_append_ascii(Text *text, const char *words);
// Never NULL.
const char *text_string(const Text *text);

// The shortest decimal form that reads back as the same double.
const char *text_of_number(Pool *pool, double value);
// A size such as "1.4 GiB", and a duration such as "3 min".
const char *text_of_bytes(Pool *pool, double bytes);
const char *text_of_duration(Pool *pool, double seconds);

// The name in a NULL-ended list that `word` is probably a slip for, or NULL.
const char *text_closest(const char *word, const char *const *names);

typedef struct {
  Pool pool;
  const char **lines;
  int64_t count;
} Notes;

// Adds a copy of a whole line, and returns true, unless it is there already.
bool notes_keep(Notes *notes, const char *line);
// Adds a warning unless the same one is there already. `notes` may be NULL.
void notes_add(Notes *notes, Place place, const char *format, ...) PRINTF_LIKE(3);
