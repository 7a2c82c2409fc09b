// The options of the commands, as the command line and the library's callers give them. Local.
#pragma once

#include "model/model.h"
#include "optimiser/goals.h"
#include "planner/grids.h"
#include "support/text.h"

typedef enum {
  COMMAND_RUN,
  COMMAND_CHECK,
  COMMAND_STUDY,
  COMMAND_CONVERGE,
  COMMAND_CONVERT,
  COMMAND_OPTIMIZE
} Command;
// NULL-ended.
extern const char *const COMMAND_NAMES[];

typedef enum { EDGES_AS_BOARD, EDGES_EXACT, EDGES_SNAPPED } Edges;

typedef struct {
  const char *name;
  double low, high;
} Bounds;

// Zeroed options are the defaults.
typedef struct {
  Pool pool;
  uint64_t given; // a bit per option
  const char *output, *touchstone, *table, *match;
  Values frequencies, currents; // in the board's unit
  Parameter *overrides;
  const char **varied;
  Values *axes; // per varied name
  int64_t override_count, varied_count, levels;
  Names derivatives;
  Bounds *free;
  Goal *goals;
  int64_t free_count, goal_count, starts;
  Edges edges;
  CellCounts cells; // 0 unless given as numbers
  bool auto_cells;
  double accuracy;   // 0 unless given
  Settings settings; // its tolerance is 0 unless given
  bool deembed_given, resume, timing;
  double time_limit, budget, memory; // seconds, seconds and bytes
} Options;

bool options_command(const char *name, Command *command, Error *error);
// Options are named without their dashes.
bool options_takes_value(const char *name);
// Changes nothing if it fails.
bool options_set(Options *options, const char *name, const char *value, Error *error);
// Refuses options that the command has no use for, or that contradict each other.
bool options_suit(const Options *options, Command command, Error *error);
// Appends a line of help for each option.
void options_describe(Text *text);
