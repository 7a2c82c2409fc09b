// Sorts a board's inner gaps into fixtures, and draws a standard for each.
#pragma once

#include "board/board.h"

// For a board with its final grid, before its layout is built. It fills board->fixtures, and may
// move gaps to lines of the grid, part a body's gap into two, and add GROUNDED gaps. It warns of
// what it leaves in the result. `notes` may be NULL.
bool fixtures_settle(Board *board, double top_frequency, Notes *notes, Error *error);
