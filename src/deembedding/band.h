// A wall's standards over a list of frequencies. They are solved at a few, and each wave's matrix
// is a rational function of frequency between those. Local, and the same on every rank.
#pragma once

#include "deembedding/rational.h"
#include "deembedding/standard.h"
#include "deembedding/store.h"
#include "input/values.h"

// A run of the list with one interpolant per node.
typedef struct {
  int64_t first, count;
  Rational *interpolants;
} Segment;

typedef struct {
  Pool pool;
  WaveNodes nodes;
  Values frequencies;
  Complex **solved; // per frequency: its matrices, or NULL
  Segment *segments;
  int64_t size, segment_count; // size of a matrix
} StandardsBand;

// `tolerance` bounds the matrices' relative error. The band keeps no reference to its arguments.
// Call standards_band_free after a failure too.
bool standards_band_solve(StandardsBand *band, const Standards *standards, Values frequencies,
                          double tolerance, const StandardsStore *store, const Stop *stop,
                          Error *error);
void standards_band_free(StandardsBand *band);
// Fills the matrices of standard_solve at a frequency of the list.
void standards_band_evaluate(const StandardsBand *band, int64_t point, Complex *matrices);
