// Finds the rows of each separator. An entry between the rows of two owners belongs to the higher
// rank, which borrows the other row. The ranks' matrices then add up to the whole, and so do their
// Schur complements at a separator.
#include "factors/factors.h"

#include <stdlib.h>

// A row that is kept, with the lowest and the highest rank that are known to hold it. Its owner is
// the lowest, and knows the highest.
typedef struct {
  int64_t key;
  int32_t low, high;
} KeptRow;

typedef struct {
  KeptRow *rows;
  int64_t count;
} KeptRows;

static bool form_teams(Factors *factors, Error *error) {
  Communicator team = *factors->comm;
  // A rank has fewer levels than an int has bits.
  factors->levels = NEW(&factors->pool, FactorLevel, 8 * sizeof team.size);
  if (!comm_all_ok(&team, pool_check(&factors->pool, error), error))
    return false;
  for (int first_rank = 0; team.size > 1;) {
    int middle = middle_rank(0, team.size), side = team.rank >= middle;
    factors->levels[factors->level_count++] =
        (FactorLevel){.separator.team = team, .first_rank = first_rank, .side = side};
    first_rank += side ? middle : 0;
    team = comm_split(&team, side);
    if (team.size == 1)
      comm_free(&team);
  }
  return true;
}

// `highest` gets the highest rank that holds each row.
static void assign_roles(int rank, const Sparse *matrix, const int32_t *owners, uint8_t *roles,
                         int32_t *highest) {
  for (int64_t row = 0; row < matrix->rows; row++) {
    roles[row] = owners[row] == rank ? ROW_PIVOT : ROW_ABSENT;
    highest[row] = rank;
  }
  for (int64_t row = 0; row < matrix->rows; row++)
    for (int64_t k = matrix->start[row]; k < matrix->start[row + 1]; k++) {
      int64_t column = matrix->column[k], lower = owners[row] < owners[column] ? row : column;
      int32_t higher = owners[row + column - lower];
      if (owners[lower] == higher || (owners[lower] != rank && higher != rank))
        continue;
      roles[lower] = higher == rank ? ROW_BORROWED : ROW_KEPT;
      highest[lower] = higher > highest[lower] ? higher : highest[lower];
    }
}

// `kept` lives in the scratch pool.
static bool analyse_own(Factors *factors, const Sparse *matrix, RowLabels labels, Pool *scratch,
                        KeptRows *kept, Error *error) {
  Multifrontal *fronts = &factors->own;
  if (factors->comm->size == 1)
    return multifrontal_analyse(fronts, matrix, labels.positions, NULL, error);
  uint8_t *roles = NEW(scratch, uint8_t, matrix->rows);
  int32_t *highest = NEW(scratch, int32_t, matrix->rows);
  if (!pool_check(scratch, error))
    return false;
  assign_roles(factors->comm->rank, matrix, labels.owners, roles, highest);
  if (!multifrontal_analyse(fronts, matrix, labels.positions, roles, error))
    return false;
  *kept = (KeptRows){NEW(scratch, KeptRow, fronts->kept), fronts->kept};
  for (int64_t k = 0; kept->rows && k < fronts->kept; k++) {
    int64_t row = fronts->supernodes.order[fronts->pivots + k];
    kept->rows[k] = (KeptRow){labels.keys[row], labels.owners[row], highest[row]};
  }
  return pool_check(scratch, error);
}

// A child's kept row, and where to note its place in the separator.
typedef struct {
  KeptRow row;
  int32_t *place;
} Arrival;

static int compare_arrivals(const void *first, const void *second) {
  int64_t a = ((const Arrival *)first)->row.key, b = ((const Arrival *)second)->row.key;
  return (a > b) - (a < b);
}

// Numbers the sorted rows that are complete here, or else the others, from `next` on. Lists them in
// `rows` by those numbers, and returns the next.
static int64_t place_rows(const FactorLevel *level, const Arrival *arrivals, int64_t count,
                          bool complete, int64_t next, KeptRow *rows) {
  int low = level->first_rank, high = low + level->separator.team.size;
  for (int64_t first = 0, end = 0; first < count; first = end) {
    KeptRow row = arrivals[first].row;
    for (; end < count && arrivals[end].row.key == row.key; end++)
      row.high = arrivals[end].row.high > row.high ? arrivals[end].row.high : row.high;
    if (complete != (row.low >= low && row.high < high))
      continue;
    for (int64_t k = first; k < end; k++)
      *arrivals[k].place = (int32_t)next;
    rows[next++] = row;
  }
  return next;
}

// Turns the rows that this rank's child keeps into those that the separator keeps.
static bool analyse_level(FactorLevel *level, Pool *pool, Pool *scratch, KeptRows *kept,
                          Error *error) {
  Separator *separator = &level->separator;
  const Communicator *team = &separator->team;
  const int middle = middle_rank(0, team->size);
  for (int side = 0; side < 2; side++) {
    level->counts[side] = kept->count;
    comm_broadcast(team, side * middle, &level->counts[side], sizeof *level->counts);
    level->places[side] = NEW(pool, int32_t, level->counts[side]);
  }
  int64_t count = level->counts[0] + level->counts[1];
  Arrival *arrivals = NEW(scratch, Arrival, count), *next = arrivals;
  KeptRow *rows = NEW(scratch, KeptRow, count);
  if (!comm_all_ok(team, pool_check(scratch, error) && pool_check(pool, error), error))
    return false;
  for (int side = 0; side < 2; side++) {
    KeptRow *child = side == level->side ? kept->rows : rows;
    comm_broadcast(team, side * middle, child, level->counts[side] * (int64_t)sizeof *child);
    for (int64_t k = 0; k < level->counts[side]; k++)
      *next++ = (Arrival){child[k], &level->places[side][k]};
  }
  qsort(arrivals, (size_t)count, sizeof *arrivals, compare_arrivals);
  separator->pivots = place_rows(level, arrivals, count, true, 0, rows);
  separator->size = place_rows(level, arrivals, count, false, separator->pivots, rows);
  *kept = (KeptRows){rows + separator->pivots, separator->size - separator->pivots};
  level->values = NEW(pool, double, separator->size * 2 * MULTIVECTOR_WIDEST);
  level->forward = NEW(pool, double, separator->size * 2 * MULTIVECTOR_WIDEST);
  separator_init(separator, pool);
  return pool_check(pool, error);
}

// From the top down, puts the kept rows in the order that they have above. A row of a lower
// triangle then goes to one row of the next.
static bool align_levels(Factors *factors, Pool *scratch, Error *error) {
  const int32_t *moves = NULL; // per kept row of the level in hand: its new place among them
  int64_t count = 0;
  for (FactorLevel *level = factors->levels; level < factors->levels + factors->level_count;
       level++) {
    int32_t pivots = (int32_t)level->separator.pivots;
    for (int side = 0; moves && side < 2; side++)
      for (int32_t *place = level->places[side]; place < level->places[side] + level->counts[side];
           place++)
        *place = *place < pivots ? *place : pivots + moves[*place - pivots];
    count = level->counts[level->side];
    int32_t *next = pool_copy(scratch, level->places[level->side], count, sizeof *next);
    if (!next)
      return pool_check(scratch, error);
    for (int side = 0; side < 2; side++)
      qsort(level->places[side], (size_t)level->counts[side], sizeof *next, compare_indices);
    for (int64_t k = 0; k < count; k++)
      next[k] = (int32_t)index_find(level->places[level->side], count, next[k]);
    moves = next;
  }
  factors->own_order = NEW(&factors->pool, int32_t, count);
  for (int32_t k = 0; factors->own_order && k < count; k++)
    factors->own_order[moves[k]] = k;
  return pool_check(&factors->pool, error);
}

// A failure goes up the levels, to the team of all.
bool factors_analyse(Factors *factors, const Sparse *matrix, RowLabels labels, Error *error) {
  if (!form_teams(factors, error))
    return false;
  Pool scratch = {0};
  KeptRows kept = {0};
  bool ok = analyse_own(factors, matrix, labels, &scratch, &kept, error);
  for (int depth = factors->level_count - 1; depth >= 0; depth--)
    ok = comm_all_ok(&factors->levels[depth].separator.team, ok, error) &&
         analyse_level(&factors->levels[depth], &factors->pool, &scratch, &kept, error);
  ok = comm_all_ok(factors->comm, ok && align_levels(factors, &scratch, error), error);
  pool_free(&scratch);
  return factors->analysed = ok;
}
