// libyaml.
#pragma once

#include "input/node.h"

// Parses one document. The tree lives in the pool, and refers to `path`.
bool yaml_read(Pool *pool, const char *path, const char *text, Node **root, Error *error);
