// The metal of one level as drawn: its shapes, cuts and pads merged into outlines, in metres.
#pragma once

#include "board/board.h"
#include "external/geos.h"

// A shape in the order of drawing.
typedef struct {
  const Shape *shape;
  TraceRole role;
  int64_t metal;
} Figure;

typedef struct MetalRegion {
  int64_t metal;
  Rings rings;
  Area *area;
} MetalRegion;

typedef struct {
  Geos *geos;
  Rings rings;          // of all metal, within the box
  Area *area;           // the same
  MetalRegion *regions; // of each metal that is left
  int64_t region_count;
} Artwork;

// The rings and regions live in the pool. Call artwork_close after a failure too.
bool artwork_merge(Pool *pool, const double size[2], const Figure *figures, int64_t count,
                   Artwork *artwork, Error *error);
// The metal at a point that lies on some.
int64_t artwork_metal_at(const Artwork *artwork, const double point[2]);
// Whether the metal covers the area within some rings, meets it, or neither.
Overlap artwork_overlap(const Artwork *artwork, const double size[2], const Rings *rings);
// Ends the use of artwork_metal_at and artwork_overlap.
void artwork_close(Artwork *artwork);
