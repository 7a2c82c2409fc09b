// A descent from one start, by a trust-region method: each trial is the best design that the slopes
// of S predict within a distance, which grows or shrinks with the predictions' success. For a match
// that is the method of Levenberg and Marquardt. Local.
#pragma once

#include "optimiser/merit.h"

// The variables run from 0 to 1 between their bounds.
typedef struct {
  const Aims *aims;
  double *trial; // the design to solve next, unless the search is done
  bool done;
  int64_t trials;
  double *best, score; // of all trials; the latter is infinite before the first
  double distance;     // the best design's largest |dS| from a response to match
  // The design that steps are taken from.
  double *centre;
  Response response;
  MeritKind kind;
  double radius;
  int slow;     // steps in a row that gained little
  double *work; // for a step and its bounds
} Search;

// Lives in the pool. Start 0 is at `first`, and later ones spread evenly between the bounds.
bool search_init(Search *search, Pool *pool, const Aims *aims, int64_t variables,
                 const double *first, int64_t start);
// These set the next trial, or end the search. They return false if memory runs out.
bool search_observe(Search *search, const Response *response);
// For a trial that cannot be solved. A start moves towards `first`.
bool search_reject(Search *search, const double *first);
