// The command optimize at work. Functions are collective unless they say otherwise.
#pragma once

#include "commands/execution.h"
#include "optimiser/merit.h"

// Numbers in the saved work. The grids for the first design come before.
enum { CASE_OF_RESULT = 500, CASE_OF_CHECK = 999, CASE_OF_TRIALS = 1000 };

// A design is a variable per free parameter, from 0 at its lower bound to 1 at its upper one.
typedef struct {
  Execution *execution;
  const Options *given;
  Options options; // the execution's: those, with a design's values among the overrides
  Names names;
  Aims aims;
  double tolerance; // the largest |dS| of a match that counts as met
  double *first, *best;
  int64_t pieces; // of metal, in the first design
  int64_t solved; // designs
} Designer;

// design.c, all local.
// Reads the aims and the first design from the options and the board.
bool designer_init(Designer *designer, Execution *execution, Error *error);
double designer_value(const Designer *designer, const double *design, int64_t variable);
// Makes the source give this design; or with NULL, leaves the free parameters to its variants.
void designer_select(Designer *designer, const double *design);
// Such as "w=1.5, gap=0.2".
const char *designer_label(const Designer *designer, const double *design);
// Refuses a design that cannot be built, or whose metal hangs together unlike the first one's.
// Selects it.
bool designer_admits(Designer *designer, const double *design, Error *error);
// Refuses bounds that a parameter cannot reach from the first design, which must be prepared.
bool designer_check_bounds(Designer *designer, Error *error);

// trials.c: searches on the prepared grid, and sets the best design.
bool designer_search(Designer *designer, Error *error);
