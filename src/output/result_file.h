// The netCDF result file, as docs/result-format.md defines it. Local.
#pragma once

#include "model/variants.h"
#include "planner/plan.h"
#include "results/convergence.h"

// Of an optimisation. The texts have a line per item.
typedef struct {
  const char *free, *goals;
  bool met;
} Outcome;

// Borrows all that it points to.
typedef struct {
  const char *command, *input_file, *input_text;
  const Model *model;
  const Plan *plan;
  int ranks;
  const Notes *notes;
  const Variants *variants;
  const double *impedances; // [variant][port]
  const Results *results;   // NULL for the model alone
  Values currents;          // their frequencies
  Names derivatives;
  const Convergence *convergence; // or NULL
  double accuracy;                // asked of an automatic grid, or 0
  bool accurate;
  Outcome outcome;
} Report;

bool result_file_write(const char *path, const Report *report, Error *error);
// Refuses, before they are computed, results that the format or `memory` bytes cannot hold.
bool result_file_fits(const Report *report, double memory, Error *error);
