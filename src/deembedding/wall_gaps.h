// Gives each line at a wall exactly one gap, as the standards need.
#pragma once

#include "layout/layout.h"

// Changes the gaps of a board that is to be de-embedded, and their feeds in its layout:
// - Gaps on one conductor and on one side of a terminal become one.
// - A return on grounded metal makes the terminal's minus side ground, so its gaps close.
// - Any other gap that the wall shorts counts as an inner one, with a warning.
// - A conductor without a port gets a GROUNDED gap if it runs free up to a reference plane.
// `notes` may be NULL.
bool wall_gaps_settle(Board *board, Layout *layout, Notes *notes, Error *error);
