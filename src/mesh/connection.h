// How a layout's metal hangs together.
#pragma once

#include "layout/layout.h"

// Counts the separate pieces of metal. All that touch a wall or a lid are one, and gaps divide.
bool connection_count_pieces(const Layout *layout, int64_t *pieces, Error *error);
