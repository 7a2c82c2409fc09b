// Finds the shape of each kind of fixture on the board as drawn. Each function returns NULL, or
// why the fixture cannot be de-embedded. Shapes live in the bare board's pool.
#pragma once

#include "deembedding/fixture_shape.h"

// A gap across a trace.
const char *shape_of_gap(const BareBoard *bare, const Gap *gap, FixtureShape *shape);
// A gap in a via from a ground to a pad or line.
const char *shape_of_via(const BareBoard *bare, const Gap *gap, FixtureShape *shape);
// The gaps in the bridges from one pad to the ground round it. `traces` are the board's.
const char *shape_of_bridges(const BareBoard *bare, const Trace *traces, const Gap *gaps,
                             int64_t count, FixtureShape *shape);

// The ends of the metal that holds a point, along an axis; infinite at a wall. False if there is
// none.
bool metal_run(const BareBoard *bare, int64_t level, Point point, int axis, double run[2]);
// The line of the grid that an edge or a gap snaps to.
double nearest_line(const Board *board, int axis, double coordinate);
// Of an outline: [axis][end].
void outline_bounds(const Outline *outline, double bounds[2][2]);
