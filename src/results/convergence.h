// Extrapolates the results of ever finer grids to cells of no size, with an error bar. Local.
#pragma once

#include "results/results.h"
#include "support/limits.h"

// Each level has cells half as wide as the one before.
typedef struct {
  int64_t refinement, modes, unknowns;
  Results results;
  // Set by convergence_judge: the time of its points, and over all of them the largest |dS| from
  // the level before, the order of that change, and the largest bar with this level the finest.
  double seconds, change, order, bar;
} Level;

typedef struct {
  double own_bar, bar; // from this point alone, and with its neighbours
  double order;
  bool asymptotic;
} Verdict;

typedef struct {
  double tolerance;
  bool exact_edges;
  Level levels[LIMIT_LEVELS];
  int64_t count;
  Verdict *verdicts;       // per point; the caller's
  int64_t worst, doubtful; // the point with the largest bar; how many are not asymptotic
  bool converged;
} Convergence;

// Call after adding each level. `rows` receives the extrapolated results.
void convergence_judge(Convergence *test, double *rows);
