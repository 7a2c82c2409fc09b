// One board on one grid with its frequencies, and the settings that it is solved with.
#pragma once

#include "layout/layout.h"

typedef enum { SOLVER_AUTO, SOLVER_DENSE, SOLVER_FFT } SolverKind;
typedef enum { SWEEP_AUTO, SWEEP_DIRECT, SWEEP_ADAPTIVE } SweepKind;
// By kind, and NULL-ended.
extern const char *const SOLVER_NAMES[], *const SWEEP_NAMES[];

#define DEFAULT_TOLERANCE 1e-4
// A derivative's error goes as the square root of that of S.
#define DERIVATIVES_TOLERANCE 1e-5

typedef struct {
  SolverKind solver;
  SweepKind sweep;
  bool deembed;
  bool by_metal;    // no sheet is solved by its holes, as saved work may require
  bool derivatives; // the solutions are kept for them
  int groups;       // 0 for automatic
  int64_t modes;    // per cell and axis, a power of two from 2 to LIMIT_MODES; 0 for automatic
  double tolerance; // largest |dS| of an adaptive sweep
  // Set by the plan, as memory allows.
  bool may_fall_back;  // the dense solver may stand in for a failed iteration
  int narrowing;       // as the solver's options have it
  int64_t kept_tables; // of an adaptive sweep
} Settings;

// Borrows all that it points to.
typedef struct {
  const Board *board;
  const Layout *layout;
  Values frequencies; // Hz, rising, at least one
} Model;
