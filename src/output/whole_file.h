// Files that appear whole or not at all. Local.
#pragma once

#include "support/pool.h"

// Refuses, as bad input, a path that whole_file_write could not write. Changes nothing.
bool whole_file_probe(const char *path, Error *error);
// Writes beside the file, then renames. A symbolic link is followed.
bool whole_file_write(const char *path, const void *bytes, int64_t size, Error *error);
// The absolute path without links, of a file that need not exist.
const char *whole_file_resolve(Pool *pool, const char *path);
// Whether two paths, which need not exist, name one file.
bool whole_file_same(const char *a, const char *b);
