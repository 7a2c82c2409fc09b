// libyaml.
#pragma once

#include "input/node.h"

// Parses one document. The tree lives in the pool, refers to `path`, and cannot be appended to.
bool yaml_read(Pool *pool, const char *path, const char *text, Node **root, Error *error);
