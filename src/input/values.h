// Lists of numbers from the command line and from tables.
#pragma once

#include "support/pool.h"

typedef struct {
  double *items;
  int64_t count;
} Values;

// `count` values from `first` to `last` inclusive, in equal steps or equal ratios.
Values values_spaced(Pool *pool, double first, double last, int64_t count, bool logarithmic);
// Sorts the values and drops repeats. Returns how many it dropped.
int64_t values_sort_unique(Values *values);

// Reads "1,2.4,5" or "start:stop:count". `option` names the source in messages.
bool values_parse(Pool *pool, const char *option, const char *text, Values *values, Error *error);

// A CSV table: a row of names, then rows of numbers.
typedef struct {
  const char **names;
  int64_t columns, rows;
  double *cells;  // by rows
  int64_t *lines; // of each row
} Table;

// Takes commas, semicolons or tabs between fields; with the last two, decimal commas too.
bool table_parse(Pool *pool, const char *path, const char *text, Table *table, Error *error);
