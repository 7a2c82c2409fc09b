// Users' text files, read once and decoded to UTF-8 with LF line ends.
#pragma once

#include "support/pool.h"

typedef struct {
  const char *path, *text;
} TextFile;

typedef struct {
  Pool pool;
  TextFile *files;
  int64_t count;
  // Optional. Replaces files_load, so that one rank can read for all.
  bool (*load)(void *context, Pool *pool, const char *path, const char **text, Error *error);
  void *context;
} Files;

// Accepts UTF-8 and UTF-16, with or without a byte-order mark, and otherwise Windows-1252.
bool files_decode(Pool *pool, const char *path, const char *bytes, size_t size, const char **text,
                  Error *error);
// Reads and decodes a file.
bool files_load(Pool *pool, const char *path, const char **text, Error *error);
// The text stays valid until the pool of `files` is freed.
bool files_read(Files *files, const char *path, const char **text, Error *error);

// `path` as seen from the folder that holds the file `neighbour`.
const char *files_beside(Pool *pool, const char *neighbour, const char *path);
// The part of a path after its last slash, and from its last dot (or "").
const char *files_name(const char *path);
const char *files_suffix(const char *path);

// Cuts the next line off *rest, which is modified. Returns NULL at the end.
char *files_next_line(char **rest);
