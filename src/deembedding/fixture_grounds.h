// The grounds round a fixture, reduced to what its standard can draw: planes, and half planes
// beside it.
#pragma once

#include "deembedding/fixture_shape.h"

typedef struct {
  bool whole;
  // Otherwise, per side: how far from the fixture's centre the ground begins, or INFINITY.
  double reach[WALL_COUNT];
  int64_t metal;
} LevelGround;

typedef struct {
  LevelGround *levels;
  int64_t shields[2]; // the levels of the nearest whole planes or lids, below and above
  double height;      // the scale on which the leads' fields fade sideways
  double width;       // of the widest lead
} FixtureGrounds;

// Whether a level is a closed lid, or mostly metal within `radius` of a point.
bool is_ground_plane(const BareBoard *bare, int64_t level, Point centre, double radius);
// Lives in the bare board's pool.
bool fixture_grounds_find(const BareBoard *bare, const FixtureShape *shape,
                          FixtureGrounds *grounds);
// The height of one level over another.
double level_distance(const Board *board, int64_t from, int64_t to);
