// Sonnet projects (.son), read into the tree of a board file.
#pragma once

#include "input/expression.h"
#include "input/files.h"
#include "input/node.h"

#define SONNET_XML_ADVICE                                                                       \
  "Sonnet's XML projects (.sonx) are not read; save a copy from Sonnet as a .son file, in the " \
  "format of version 18 or older"

// `overrides` replace variables of the project. They are applied here, because a variable can move
// vertices: the tree lists the variables under `parameters` with the values that were used, and a
// project is read anew for other values. The tree lives in the pool, and refers to `path`.
// The components' data are sought through `files`. `exact_edges` says that the board will not be
// snapped.
bool sonnet_read(Pool *pool, const char *path, const char *text, const Scope *overrides,
                 bool exact_edges, Files *files, Notes *notes, Node **root, Error *error);
