// The shapes of fixtures with a patch of their own: local grounds, and the bodies of components.
// Each function returns NULL, or why the fixture cannot be de-embedded.
#pragma once

#include "deembedding/fixture_shape.h"

// The side of a local ground that a gap lies on, or -1.
int local_ground_side(const Board *board, const LocalGround *ground, const Gap *gap);
// The shape's gaps are those of the board on the patch's outline, in their order, and then one for
// each other place where metal touches it. They lie where the grid can cut them.
const char *shape_of_local_ground(const BareBoard *bare, const Board *board,
                                  const LocalGround *ground, FixtureShape *shape);
// The shape has a gap at each end of the opening that the body bridges, the plus side's first. It
// has none if there is no opening.
const char *shape_of_body(const BareBoard *bare, const Trace *body, const Gap *gap,
                          FixtureShape *shape);
