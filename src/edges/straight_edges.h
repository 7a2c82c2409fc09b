// How far a straight edge must grow so that cut cells act as the finely divided metal does.
//
// An endless strip whose normal is a vector (a, b) of whole cells repeats itself along the grid,
// and so is a small problem in the one coordinate u = a x + b y. Its growth is solved for, by the
// edge's place among the cells; and so is what a narrow strip, or a narrow gap, needs beyond that.
#pragma once

#include "edges/statics.h"
#include "support/pool.h"

// In cells: the most that an edge grows, and the width from which a strip or gap counts as wide.
#define MOST_GROWTH 0.5
#define WIDE 3.0

// A point of an outline. Coordinates and lengths count cells along each axis.
typedef struct {
  double at[2], normal[2];
  double width, gap; // to the facing edge, through the metal and away from it; WIDE at most
} EdgePoint;

typedef struct StraightEdges StraightEdges;

// Lives in the pool, which its tables go on using as they are filled. NULL if that fails.
StraightEdges *straight_edges_new(Pool *pool, const Surroundings *surroundings,
                                  const double step[2]);
// In cells, along the normal.
double straight_edges_growth(StraightEdges *edges, Field field, const EdgePoint *point);
// From 0 on a substrate far thinner than a cell, where the field has no fringe, over 1 with
// the ground three cells away, to 1.4 in the open.
double straight_edges_openness(const StraightEdges *edges);
// The factor A of a cut cell's elastance, in 1/m, or of a cut rooftop's inductance, in m: the
// term is A (1/f - 1) for the fraction f. `across` is the axis of the edge's normal.
double straight_edges_stiffness(const StraightEdges *edges, Field field, int across);
