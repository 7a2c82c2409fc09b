// The sizes of a model that decide its cost. Local.
#pragma once

#include "deembedding/cost.h"

// What one solver works on.
typedef struct {
  double unknowns;
  double nodes;       // of the preconditioner, in cells of a trace
  double line_values; // cells along all lines that are transformed
  double planes;      // that have unknowns
  double modes;       // folded ones, within the windows
  double couplings;   // stored, over all those modes
} SolveSize;

typedef struct {
  double unknowns, cut_cells; // of the whole mesh
  SolveSize fft;
  int64_t hole_sheets;
  double scalar_width, grid, planes, tables;
  double gaps, ports, points, cases;
  double block_width;   // gaps that go through the iteration together
  double steps;         // of one direct solve
  double samples;       // full solves of an adaptive sweep
  double table_nodes;   // frequencies at which such a sweep needs the tables
  double low_modes;     // that such a sweep treats exactly
  double static_points; // that take the low-frequency path
  StandardsCost standards;
} Workload;

Workload workload_measure(const Model *model, const Settings *settings, int64_t cases);
