// The parameter values at which a board is solved. Without names there is one variant: the board.
#pragma once

#include "input/expression.h"
#include "input/values.h"

typedef struct {
  const char **names;
  int64_t name_count, count;
  const Values *axes; // per name, for all combinations with the last name fastest; or NULL, and:
  Table table;
  const char *table_path;
} Variants;

double variants_value(const Variants *variants, int64_t variant, int64_t name);
// Such as "w=1.5, gap=0.2", or "".
const char *variants_label(Pool *pool, const Variants *variants, int64_t variant);
// Adds the variant's values, and its row of the table, to the message of an error.
void variants_blame(const Variants *variants, int64_t variant, Error *error);
