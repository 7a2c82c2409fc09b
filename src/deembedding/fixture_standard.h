// A fixture's standard: a small board on the same grid and stack, with the fixture in its middle
// and each lead drawn out to a wall port. Its ports are the fixture's terminals, and then the
// leads' in the same order.
#pragma once

#include "deembedding/fixture_shape.h"

// Lives in `pool`, and borrows the board's metals. `cramped` says that the box had to be too narrow
// for the leads' fields, to keep higher modes out up to `top_frequency`. NULL if a pool fails.
Board *fixture_standard_draw(Pool *pool, const BareBoard *bare, const FixtureShape *shape,
                             double top_frequency, bool *cramped);
