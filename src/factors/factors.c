// An entry between the rows of two owners belongs to the higher rank, which borrows the other row.
// The ranks' matrices then add up to the whole, and so do their Schur complements at a separator.
#include "factors/factors.h"

#include <stdlib.h>
#include <string.h>

// A row that a stage keeps, with the lowest and the highest rank that are known to hold it. Its
// owner is the lowest, and knows the highest.
typedef struct {
  int64_t key;
  int32_t low, high;
} KeptRow;

typedef struct {
  void *data;
  int64_t bytes;
} Parcel;

static int holder_of(int low, int high) {
  return high - low == 1 ? low : middle_rank(low, high);
}

static int tree_depth(int ranks) {
  return ranks == 1 ? 0 : 1 + tree_depth(ranks - middle_rank(0, ranks));
}

// A rank's separator lies on the way down to its own rows.
static void find_place(Factors *factors) {
  int rank = factors->comm->rank, low = 0, high = factors->comm->size, depth = 0, parent = -1;
  factors->separator = (FactorStage){.depth = -1, .parent = -1};
  for (; high - low > 1; depth++) {
    int middle = middle_rank(low, high);
    if (middle == rank) {
      factors->separator = (FactorStage){.depth = depth, .parent = parent};
      factors->low = low;
      factors->high = high;
      factors->children[0].rank = holder_of(low, middle);
      factors->children[1].rank = holder_of(middle, high);
    }
    parent = middle;
    *(rank < middle ? &high : &low) = middle;
  }
  factors->own = (FactorStage){.depth = depth, .parent = parent};
}

static bool is_remote(const Factors *factors, int rank) {
  return rank >= 0 && rank != factors->comm->rank;
}

// Hands the parcels of the stages below a depth, the own rows' and the separator's, to the
// separators at that depth. These receive them in the pool.
static bool pass_up(const Factors *factors, int depth, const Parcel out[2], Pool *pool,
                    Parcel in[2], Error *error) {
  const Communicator *comm = factors->comm;
  bool is_own = factors->own.depth == depth + 1, receives = factors->separator.depth == depth;
  const FactorStage *stage = is_own ? &factors->own : &factors->separator;
  const Parcel *parcel = &out[!is_own];
  bool sends = stage->depth == depth + 1 && is_remote(factors, stage->parent);
  if (sends)
    comm_send(comm, stage->parent, &parcel->bytes, sizeof parcel->bytes);
  for (int side = 0; receives && side < 2; side++) {
    in[side] = out[0];
    if (!is_remote(factors, factors->children[side].rank))
      continue;
    comm_receive(comm, factors->children[side].rank, &in[side].bytes, sizeof in[side].bytes);
    in[side].data = pool_array(pool, in[side].bytes, 1);
  }
  if (!comm_all_ok(comm, pool_check(pool, error), error))
    return false;
  if (sends)
    comm_send(comm, stage->parent, parcel->data, parcel->bytes);
  for (int side = 0; receives && side < 2; side++)
    if (is_remote(factors, factors->children[side].rank))
      comm_receive(comm, factors->children[side].rank, in[side].data, in[side].bytes);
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
                        Parcel *kept, Error *error) {
  Multifrontal *fronts = &factors->own.fronts;
  if (factors->comm->size == 1)
    return multifrontal_analyse(fronts, matrix, labels.positions, NULL, error);
  uint8_t *roles = NEW(scratch, uint8_t, matrix->rows);
  int32_t *highest = NEW(scratch, int32_t, matrix->rows);
  if (!pool_check(scratch, error))
    return false;
  assign_roles(factors->comm->rank, matrix, labels.owners, roles, highest);
  if (!multifrontal_analyse(fronts, matrix, labels.positions, roles, error))
    return false;
  KeptRow *rows = NEW(scratch, KeptRow, fronts->kept);
  for (int64_t k = 0; rows && k < fronts->kept; k++) {
    int64_t row = fronts->supernodes.order[fronts->pivots + k];
    rows[k] = (KeptRow){labels.keys[row], labels.owners[row], highest[row]};
  }
  *kept = (Parcel){rows, fronts->kept * (int64_t)sizeof *rows};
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
static int64_t place_rows(const Factors *factors, const Arrival *arrivals, int64_t count,
                          bool complete, int64_t next, KeptRow *rows) {
  for (int64_t first = 0, end = 0; first < count; first = end) {
    KeptRow row = arrivals[first].row;
    for (; end < count && arrivals[end].row.key == row.key; end++)
      row.high = arrivals[end].row.high > row.high ? arrivals[end].row.high : row.high;
    if (complete != (row.low >= factors->low && row.high < factors->high))
      continue;
    for (int64_t k = first; k < end; k++)
      *arrivals[k].place = (int32_t)next;
    rows[next++] = row;
  }
  return next;
}

static bool analyse_separator(Factors *factors, const Parcel in[2], Pool *scratch, Parcel *kept,
                              Error *error) {
  Pool *pool = &factors->pool;
  int64_t count = (in[0].bytes + in[1].bytes) / (int64_t)sizeof(KeptRow);
  Arrival *arrivals = NEW(scratch, Arrival, count), *next = arrivals;
  KeptRow *rows = NEW(scratch, KeptRow, count);
  for (int side = 0; side < 2; side++) {
    int64_t size = factors->children[side].count = in[side].bytes / (int64_t)sizeof(KeptRow);
    int32_t *places = factors->children[side].places = NEW(pool, int32_t, size);
    for (int64_t k = 0; arrivals && places && k < size; k++)
      *next++ = (Arrival){((const KeptRow *)in[side].data)[k], &places[k]};
  }
  factors->values = NEW(pool, double, count * 2 * MULTIVECTOR_WIDEST);
  factors->passed = NEW(pool, double, count * 2 * MULTIVECTOR_WIDEST);
  if (!pool_check(scratch, error) || !pool_check(pool, error))
    return false;
  qsort(arrivals, (size_t)count, sizeof *arrivals, compare_arrivals);
  int64_t pivots = place_rows(factors, arrivals, count, true, 0, rows);
  int64_t size = place_rows(factors, arrivals, count, false, pivots, rows);
  *kept = (Parcel){rows + pivots, (size - pivots) * (int64_t)sizeof *rows};
  return multifrontal_analyse_dense(&factors->separator.fronts, pivots, size - pivots, error);
}

static bool analyse(Factors *factors, const Sparse *matrix, RowLabels labels, Error *error) {
  const Communicator *comm = factors->comm;
  Pool scratch = {0};
  Parcel out[2] = {0}, in[2] = {0};
  find_place(factors);
  bool ok = comm_all_ok(comm, analyse_own(factors, matrix, labels, &scratch, out, error), error);
  for (int depth = tree_depth(comm->size) - 1; ok && depth >= 0; depth--)
    ok = pass_up(factors, depth, out, &scratch, in, error) &&
         comm_all_ok(comm,
                     factors->separator.depth != depth ||
                         analyse_separator(factors, in, &scratch, &out[1], error),
                     error);
  pool_free(&scratch);
  return factors->analysed = ok;
}

static bool factorise_stage(FactorStage *stage, int scalar_width, const double *values,
                            Pool *scratch, Parcel *schur, const Stop *stop, Error *error) {
  int64_t doubles = scalar_width * pair_count(stage->fronts.kept);
  *schur = (Parcel){NEW(scratch, double, doubles), doubles * (int64_t)sizeof(double)};
  return pool_check(scratch, error) &&
         multifrontal_factorise(&stage->fronts, scalar_width, values, schur->data, stop, error);
}

// Releases the children's Schur complements.
static bool factorise_separator(Factors *factors, int scalar_width, const Parcel in[2],
                                Pool *scratch, Parcel *schur, const Stop *stop, Error *error) {
  int64_t size = factors->separator.fronts.supernodes.size;
  double *sum = NEW(scratch, double, scalar_width *pair_count(size));
  for (int side = 0; sum && side < 2; side++) {
    const int32_t *places = factors->children[side].places;
    for (int64_t i = 0, at = 0; i < factors->children[side].count; i++)
      for (int64_t j = 0; j <= i; j++)
        scalar_add(sum, scalar_width, pair_index(places[i], places[j]),
                   scalar_get(in[side].data, scalar_width, at++));
    pool_release(scratch, in[side].data);
  }
  return factorise_stage(&factors->separator, scalar_width, sum, scratch, schur, stop, error);
}

bool factors_compute(Factors *factors, const Sparse *matrix, RowLabels labels, const Stop *stop,
                     Error *error) {
  const Communicator *comm = factors->comm;
  if (!factors->analysed && !analyse(factors, matrix, labels, error))
    return false;
  Pool scratch = {0};
  Parcel out[2] = {0}, in[2] = {0};
  int width = matrix->scalar_width;
  bool ok = comm_all_ok(
      comm, factorise_stage(&factors->own, width, matrix->value, &scratch, out, stop, error),
      error);
  for (int depth = tree_depth(comm->size) - 1; ok && depth >= 0; depth--)
    ok = pass_up(factors, depth, out, &scratch, in, error) &&
         comm_all_ok(comm,
                     factors->separator.depth != depth ||
                         factorise_separator(factors, width, in, &scratch, &out[1], stop, error),
                     error);
  pool_free(&scratch);
  return ok;
}

// The right-hand sides of a stage's kept rows go up, and their solution comes back.
static void send_kept(const Factors *factors, const FactorStage *stage, int64_t size,
                      const double *work) {
  if (is_remote(factors, stage->parent))
    comm_send(factors->comm, stage->parent, work + stage->fronts.pivots * size,
              stage->fronts.kept * size * (int64_t)sizeof *work);
}

static void receive_kept(const Factors *factors, const FactorStage *stage, int64_t size,
                         double *work) {
  if (is_remote(factors, stage->parent))
    comm_receive(factors->comm, stage->parent, work + stage->fronts.pivots * size,
                 stage->fronts.kept * size * (int64_t)sizeof *work);
}

// `own` has the kept rows of this rank's own stage, which may be a child.
static void solve_separator(const Factors *factors, MultivectorShape shape, double *own) {
  const FactorStage *stage = &factors->separator;
  int64_t size = multivector_size(shape), bytes = size * (int64_t)sizeof *own;
  double *values = memset(factors->values, 0, (size_t)(stage->fronts.supernodes.size * bytes));
  for (int side = 0; side < 2; side++) {
    int rank = factors->children[side].rank;
    double *rows = is_remote(factors, rank) ? factors->passed : own;
    if (is_remote(factors, rank))
      comm_receive(factors->comm, rank, rows, factors->children[side].count * bytes);
    for (int64_t k = 0; k < factors->children[side].count; k++)
      for (int64_t at = 0; at < size; at++)
        values[factors->children[side].places[k] * size + at] += rows[k * size + at];
  }
  multifrontal_forward(&stage->fronts, shape, NULL, values);
  send_kept(factors, stage, size, values);
  receive_kept(factors, stage, size, values);
  multifrontal_backward(&stage->fronts, shape, NULL, values);
  for (int side = 0; side < 2; side++) {
    int rank = factors->children[side].rank;
    double *rows = is_remote(factors, rank) ? factors->passed : own;
    for (int64_t k = 0; k < factors->children[side].count; k++)
      memcpy(rows + k * size, values + factors->children[side].places[k] * size, (size_t)bytes);
    if (is_remote(factors, rank))
      comm_send(factors->comm, rank, rows, factors->children[side].count * bytes);
  }
}

void factors_solve(const Factors *factors, MultivectorShape shape, double *values, double *work) {
  const FactorStage *own = &factors->own;
  int64_t size = multivector_size(shape);
  multifrontal_forward(&own->fronts, shape, values, work);
  send_kept(factors, own, size, work);
  if (factors->separator.depth >= 0)
    solve_separator(factors, shape, work + own->fronts.pivots * size);
  receive_kept(factors, own, size, work);
  multifrontal_backward(&own->fronts, shape, values, work);
}

void factors_free(Factors *factors) {
  pool_free(&factors->own.fronts.pool);
  pool_free(&factors->separator.fronts.pool);
  pool_free(&factors->pool);
  *factors = (Factors){0};
}
