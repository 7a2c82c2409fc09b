#include "factors/factors.h"

#include <limits.h>
#include <string.h>

// The Schur complement that a level's child leaves: of a separator, or else of the own rows.
typedef struct {
  const Separator *separator;
  const double *packed;
  const int32_t *order;
} Update;

// The rank in the level's team that has a row of a child's update.
static int sender_of(const FactorLevel *level, int side, int64_t row) {
  int ranks = level->separator.team.size, middle = middle_rank(0, ranks);
  return side * middle + kept_row_owner(side ? ranks - middle : middle, row);
}

// In scalars. False if MPI cannot count them.
static bool plan_updates(const FactorLevel *level, Portions sent, Portions received,
                         int64_t totals[2]) {
  const Separator *separator = &level->separator;
  const Communicator *team = &separator->team;
  totals[0] = totals[1] = 0;
  for (int side = 0; side < 2; side++)
    for (int64_t row = 0; row < level->counts[side]; row++) {
      const int ranks[2] = {sender_of(level, side, row),
                            separator_owner(separator, level->places[side][row])};
      for (int way = 0; way < 2; way++) {
        if (ranks[way] != team->rank)
          continue;
        if ((totals[way] += row + 1) > INT_MAX)
          return false;
        (way ? received : sent).counts[ranks[!way]] += (int)row + 1;
      }
    }
  portions_pack(sent, team->size);
  portions_pack(received, team->size);
  return true;
}

static void pack_update(const FactorLevel *level, Update update, int width, Portions sent,
                        double *out) {
  const Communicator *team = &level->separator.team;
  for (int64_t row = 0; row < level->counts[level->side]; row++) {
    if (sender_of(level, level->side, row) != team->rank)
      continue;
    int *next = &sent.offsets[separator_owner(&level->separator, level->places[level->side][row])];
    double *values = out + (int64_t)*next * width;
    *next += (int)row + 1;
    if (update.separator)
      memcpy(values,
             separator_row(update.separator, update.separator->pivots + row) +
                 width * update.separator->pivots,
             (size_t)(width * (row + 1)) * sizeof *values);
    for (int64_t j = 0; !update.separator && j <= row; j++)
      scalar_set(values, width, j,
                 scalar_get(update.packed, width, pair_index(update.order[row], update.order[j])));
  }
  portions_pack(sent, team->size);
}

static void add_updates(const FactorLevel *level, Portions received, const double *in) {
  const Separator *separator = &level->separator;
  const int width = separator->scalar_width;
  for (int side = 0; side < 2; side++)
    for (int64_t row = 0; row < level->counts[side]; row++) {
      const int32_t *places = level->places[side];
      if (separator_owner(separator, places[row]) != separator->team.rank)
        continue;
      int *next = &received.offsets[sender_of(level, side, row)];
      const double *values = in + (int64_t)*next * width;
      double *target = separator_row(separator, places[row]);
      *next += (int)row + 1;
      for (int64_t j = 0; j <= row; j++)
        scalar_add(target, width, places[j], scalar_get(values, width, j));
    }
}

// `fronts` holds the child's update, and is left with the level's own.
static bool factorise_level(FactorLevel *level, Update update, int width, Pool *pool, Pool *fronts,
                            Error *error) {
  Separator *separator = &level->separator;
  const Communicator *team = &separator->team;
  Pool scratch = {0};
  Portions sent = portions_new(&scratch, team->size), received = portions_new(&scratch, team->size);
  int64_t totals[2] = {0};
  bool ok = pool_check(&scratch, error) &&
            (plan_updates(level, sent, received, totals) ||
             FAIL(error, STATUS_FAILED, "a border is more than MPI can count; use fewer cells"));
  double *out = NEW(&scratch, double, ok ? width *totals[0] : 0);
  if (ok && out)
    pack_update(level, update, width, sent, out);
  pool_free(fronts);
  double *in = NEW(&scratch, double, ok ? width *totals[1] : 0);
  separator_open(separator, width, pool, fronts);
  ok = ok && pool_check(&scratch, error) && pool_check(pool, error) && pool_check(fronts, error);
  ok = comm_all_ok(team, ok, error);
  if (ok) {
    comm_exchange_items(team, width * (int)sizeof *in, out, sent, in, received);
    pool_release(&scratch, out);
    add_updates(level, received, in);
  }
  pool_free(&scratch);
  return ok && separator_eliminate(separator, error);
}

// A failure goes up the levels, to the team of all.
bool factors_compute(Factors *factors, const Sparse *matrix, RowLabels labels, const Stop *stop,
                     Error *error) {
  if (!factors->analysed && !factors_analyse(factors, matrix, labels, error))
    return false;
  Pool fronts = {0};
  int width = matrix->scalar_width;
  double *schur = NEW(&fronts, double, width *pair_count(factors->own.kept));
  bool ok = pool_check(&fronts, error) &&
            multifrontal_factorise(&factors->own, width, matrix->value, schur, stop, error);
  Update update = {.packed = schur, .order = factors->own_order};
  for (int depth = factors->level_count - 1; depth >= 0; depth--) {
    FactorLevel *level = &factors->levels[depth];
    ok = comm_all_ok(&level->separator.team, ok, error) &&
         factorise_level(level, update, width, &factors->pool, &fronts, error);
    update = (Update){.separator = &level->separator};
  }
  pool_free(&fronts);
  return comm_all_ok(factors->comm, ok, error);
}

// Between the own kept rows of a multivector and the last level's values. Complex factors want each
// value's two parts together.
static void pass_own_rows(const Factors *factors, MultivectorShape shape, double *rows, bool up) {
  const FactorLevel *level = &factors->levels[factors->level_count - 1];
  const int64_t size = multivector_size(shape), width = factors->own.scalar_width;
  for (int64_t row = 0; row < factors->own.kept; row++) {
    double *own = rows + factors->own_order[row] * size;
    double *shared = level->values + level->places[level->side][row] * size;
    for (int64_t k = 0; k < size; k++) {
      double *value = &own[k % width * shape.width + k / width];
      *(up ? &shared[k] : value) = up ? *value : shared[k];
    }
  }
}

// Between a level's kept rows and its parent's. Going up, each rank gives its own.
static void pass_kept_rows(const FactorLevel *level, int64_t size, bool up) {
  const Separator *separator = &level->separator;
  const FactorLevel *parent = level - 1;
  for (int64_t row = separator->pivots; row < separator->size; row++) {
    double *above = parent->values + parent->places[parent->side][row - separator->pivots] * size;
    if (!up)
      memcpy(level->values + row * size, above, (size_t)size * sizeof *above);
    else if (separator_owner(separator, row) == separator->team.rank)
      memcpy(above, level->forward + row * size, (size_t)size * sizeof *above);
  }
}

static void solve_levels(const Factors *factors, MultivectorShape shape, double *own_rows) {
  const int64_t size = multivector_size(shape), vectors = size / factors->own.scalar_width;
  const FactorLevel *levels = factors->levels;
  for (int depth = 0; depth < factors->level_count; depth++)
    memset(levels[depth].values, 0, (size_t)(levels[depth].separator.size * size) * sizeof(double));
  pass_own_rows(factors, shape, own_rows, true);
  for (int depth = factors->level_count - 1; depth >= 0; depth--) {
    const FactorLevel *level = &levels[depth];
    comm_sum(&level->separator.team, level->values, level->separator.size * size);
    separator_forward(&level->separator, vectors, level->values, level->forward);
    if (depth > 0)
      pass_kept_rows(level, size, true);
  }
  for (int depth = 0; depth < factors->level_count; depth++) {
    const FactorLevel *level = &levels[depth];
    if (depth > 0)
      pass_kept_rows(level, size, false);
    separator_backward(&level->separator, vectors, level->forward, level->values);
  }
  pass_own_rows(factors, shape, own_rows, false);
}

void factors_solve(const Factors *factors, MultivectorShape shape, double *values, double *work) {
  multifrontal_forward(&factors->own, shape, values, work);
  if (factors->level_count > 0)
    solve_levels(factors, shape, work + factors->own.pivots * multivector_size(shape));
  multifrontal_backward(&factors->own, shape, values, work);
}

void factors_free(Factors *factors) {
  for (int depth = 1; depth < factors->level_count; depth++)
    comm_free(&factors->levels[depth].separator.team);
  pool_free(&factors->own.pool);
  pool_free(&factors->pool);
  *factors = (Factors){0};
}
