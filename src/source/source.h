// The user's files, read by rank 0 for all, and the models that any rank can build from them.
#pragma once

#include "external/communicator.h"
#include "model/variants.h"
#include "options/options.h"

typedef struct {
  Files files; // the board or project first
  const char *path;
  const Options *options;
  Variants variants;
  Node *tree;       // of a board file; a Sonnet project is read anew for each variant
  bool automatic;   // the program chooses the grid
  CellCounts cells; // in place of the board's, unless 0
  Values band;      // Hz; in place of the board's and the options', unless empty
} Source;

// Collective. Borrows the path and the options. Call source_free after a failure too.
bool source_open(Source *source, const Communicator *comm, const char *path, const Options *options,
                 Error *error);
void source_free(Source *source);
bool source_is_sonnet(const char *path);

// One of the parameters of a board from this source, or NULL.
const Parameter *source_parameter(const Source *source, const Board *board, const char *name);

// One variant on one grid. It must not move, because the model points into it.
typedef struct {
  Pool pool;
  Node *tree;
  Board board;
  Layout layout;
  Model model;
} Case;

// Local. These replace what `built` held, which starts zeroed. The first reads the board alone.
bool case_read(Case *built, Source *source, int64_t variant, Notes *notes, Error *error);
bool case_build(Case *built, Source *source, int64_t variant, int64_t refinement, Notes *notes,
                Error *error);
// With one parameter at another value than the variant's.
bool case_read_moved(Case *built, Source *source, int64_t variant, Parameter moved, Error *error);
bool case_build_moved(Case *built, Source *source, int64_t variant, Parameter moved, Error *error);
void case_free(Case *built);

// The values of an option that is given in the board's frequency unit, in Hz.
bool case_frequencies(Case *built, const char *flag, Values given, Values *hertz, Error *error);
// The frequencies to solve at, after case_read.
bool case_band(Case *built, const Source *source, Values *band, Error *error);
