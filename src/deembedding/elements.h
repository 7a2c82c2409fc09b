// The basis functions across a section: hp finite elements, as sums of the grid's own functions.
//
// Metal is cut into elements that grow with the distance from the nearest edge, where the current
// is singular. An element's profiles are its first few discrete Legendre polynomials. Next to an
// edge they span all its cells, so there the grid's problem is kept exactly.
#pragma once

#include "deembedding/section.h"

typedef struct {
  const Strip *strip;
  int64_t begin, end, order; // cells, and profiles
  int64_t first_source;      // of its first profile; in a via, of its pulse
  int64_t hats[2];           // its functions across the section at both ends, or -1
  int64_t first_bubble;      // and those within it
} Element;

// A source is a profile of current that flows into a sheet, or one function of a via's cell.
// A basis function feeds one source and drains another; `source_count` stands for none. Functions
// along the line are numbered like their sources, and come first. Then come those across it, which
// are the running sums of their sources, and then the vias'.
typedef struct {
  int64_t feeds, drains, plane;
  double sum; // of a current across the section, over the nodes
} BasisFunction;

typedef struct {
  const Section *section;
  Element *elements;
  BasisFunction *functions;
  int64_t *channel_starts; // each channel's first source, and then their count
  int64_t element_count, source_count, function_count, along_count, across_count;
} Elements;

// Lives in the pool, and borrows the section. Resolves waves up to `top_frequency`. `coarse`
// serves where the lines are only reported.
bool elements_build(Pool *pool, const Section *section, double top_frequency, bool coarse,
                    Elements *elements);
// Fills sines[source][n] with the sum of the source's cells times sin(pi n (j + 1/2) / Ny), for
// n = 0..Ny. `sines` starts zeroed.
bool elements_spectra(Pool *pool, const Elements *elements, double *sines);

// The basis functions that hold one of the grid's functions, and its weight in each.
enum { ELEMENT_ORDER = 4 };
typedef struct {
  int64_t count, functions[ELEMENT_ORDER + 1];
  double weights[ELEMENT_ORDER + 1];
} Membership;
Membership elements_expand(const Elements *elements, SectionUnknown unknown);
