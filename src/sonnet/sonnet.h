// Sonnet projects (.son), read into the tree of a board file.
#pragma once

#include "input/expression.h"
#include "input/node.h"

// `overrides` replace variables of the project. They are applied here, because a variable can move
// vertices: the tree lists the variables under `parameters` with the values that were used, and a
// project is read anew for other values. The tree lives in the pool, and refers to `path`.
bool sonnet_read(Pool *pool, const char *path, const char *text, const Scope *overrides,
                 Notes *notes, Node **root, Error *error);
