// How far results on a grid are from the limit of fine grids, judged by those on coarser ones.
// Local.
#pragma once

#include "results/results.h"

enum { GRIDS_COMPARED = 3 };

// The same cases on ever finer grids, the finest first.
typedef struct {
  Results results[GRIDS_COMPARED];
  double sizes[GRIDS_COMPARED]; // of the cells, in any unit
  int count;
} GridSeries;

typedef struct {
  double error; // the largest; NaN if no case was solved on two grids
  int64_t row;  // where that is
} GridVerdict;

// Gives the finest results their `grid_errors`. False if their pool fails.
bool grid_error_estimate(GridSeries *series, GridVerdict *verdict);
