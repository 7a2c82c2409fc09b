// The surface of a post in strips along its length, each of which carries one current. Within a
// stave the current spreads as on the post alone.
#pragma once

#include "sections/post.h"

// A short part of the outline.
typedef struct {
  Point at, inside; // its middle, and a point on the metal beside that
  double share;     // of the post's current
  double potential; // there, as post_potential has it
  int64_t stave;
} RimSample;

typedef struct {
  RimSample *samples; // by their place on the outline
  int64_t count, stave_count;
  double skin_rim; // as in Post
} Rim;

// For cells with the sides `step`. The outline runs anticlockwise.
int64_t stave_count(const Outline *outline, const double step[2]);
// The metal lies outside the outline of a hole. Lives in the pool. False if that fails.
bool rim_divide(Pool *pool, const Outline *outline, bool is_hole, const double step[2], Rim *rim);
