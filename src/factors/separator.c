// A step takes one block K of pivots, with F(K, K) = (1 / T) D (1 / T)'. All ranks get
//   R = T [M(K, :K)  1  F(K:, K)'],
// whose first two parts are the final M(K, :). With C = R(:, I) / D, each rank then takes C' R from
// its later blocks I, in which F(I, K) is cleared. That updates M and the Schur complement alike.
#include "factors/separator.h"

#include "external/linalg.h"

#include <string.h>

enum { TILE_DOUBLES = 2 * SEPARATOR_BLOCK * SEPARATOR_BLOCK };

static int64_t block_end(const Separator *separator, int64_t first) {
  return min64(first + SEPARATOR_BLOCK,
               first < separator->pivots ? separator->pivots : separator->size);
}

static int64_t factor_columns(const Separator *separator, const RowBlock *block) {
  return min64(block->first + block->count, separator->pivots);
}

void separator_init(Separator *separator, Pool *pool) {
  separator->block_of = NEW(pool, int32_t, separator->size);
  for (int64_t first = 0, end; first < separator->size && !pool->failed; first = end) {
    end = block_end(separator, first);
    if (separator_owner(separator, first) != separator->team.rank)
      continue;
    for (int64_t row = first; row < end; row++)
      separator->block_of[row] = (int32_t)separator->block_count;
    PUSH(pool, RowBlock, separator->blocks, separator->block_count,
         (RowBlock){
             .first = first, .count = end - first, .inverses = NEW(pool, Complex, end - first)});
  }
}

void separator_open(Separator *separator, int scalar_width, Pool *pool, Pool *scratch) {
  int64_t total = 0;
  for (int64_t k = 0; k < separator->block_count; k++)
    total += separator->blocks[k].count * (separator->blocks[k].first + separator->blocks[k].count);
  double *front = NEW(scratch, double, scalar_width *total);
  for (int64_t k = 0; front && k < separator->block_count; k++) {
    RowBlock *block = &separator->blocks[k];
    block->front = front;
    front += scalar_width * block->count * (block->first + block->count);
    if (scalar_width == separator->scalar_width)
      continue;
    pool_release(pool, block->factors);
    block->factors =
        NEW(pool, double, scalar_width * block->count * factor_columns(separator, block));
  }
  separator->scalar_width = scalar_width;
}

// One step. A column of R is an item, of `count` scalars.
typedef struct {
  const Separator *separator;
  int64_t first, count;
  double *own, *all, *r;             // columns: this rank's; all, by rank; and all, in order
  Complex inverses[SEPARATOR_BLOCK]; // of D
  Portions portions;
} Step;

static void offer_columns(const Step *step) {
  const Separator *separator = step->separator;
  const int width = separator->scalar_width;
  int64_t next = 0;
  for (int64_t k = 0; k < separator->block_count; k++) {
    const RowBlock *block = &separator->blocks[k];
    int64_t end = block->first + block->count;
    for (int64_t j = 0; block->first == step->first && j < end; j++)
      for (int64_t i = block->first; i < end; i++)
        scalar_set(
            step->own, width, next++,
            scalar_get(block->front, width, (max64(i, j) - block->first) * end + min64(i, j)));
    for (int64_t row = 0; block->first > step->first && row < block->count; row++) {
      memcpy(step->own + width * next, block->front + width * (row * end + step->first),
             (size_t)(width * step->count) * sizeof(double));
      next += step->count;
    }
  }
}

// Goes through the columns' owners in order. Copies the columns, unless it only counts them.
static void visit_columns(const Step *step, bool copies) {
  const Separator *separator = step->separator;
  const int64_t size = separator->scalar_width * step->count;
  for (int64_t first = step->first, low = 0, end; first < separator->size; low = first = end) {
    int owner = separator_owner(separator, first);
    end = block_end(separator, first);
    if (copies)
      memcpy(step->r + low * size, step->all + step->portions.offsets[owner] * size,
             (size_t)((end - low) * size) * sizeof(double));
    (copies ? step->portions.offsets : step->portions.counts)[owner] += (int)(end - low);
  }
}

static void share_columns(const Step *step) {
  const Separator *separator = step->separator;
  const Communicator *team = &separator->team;
  offer_columns(step);
  memset(step->portions.counts, 0, (size_t)team->size * sizeof(int));
  visit_columns(step, false);
  portions_pack(step->portions, team->size);
  comm_share_items(team, (int)(separator->scalar_width * step->count * (int64_t)sizeof(double)),
                   step->own, step->all, step->portions);
  visit_columns(step, true);
}

// Turns F(K, K) into 1, and gives T by rows. False for a pivot of zero.
static bool invert_diagonal(Step *step, double *t) {
  const int width = step->separator->scalar_width;
  const int64_t n = step->count;
  double *diagonal = step->r + width * n * step->first;
  // Below the diagonal, the columns that are done hold T, and the others what is left of F.
  Complex a[SEPARATOR_BLOCK][SEPARATOR_BLOCK];
  for (int64_t k = 0; k < n * n; k++) {
    a[k / n][k % n] = scalar_get(diagonal, width, k);
    scalar_set(diagonal, width, k, k / n == k % n);
  }
  for (int64_t k = 0; k < n; k++) {
    step->inverses[k] = 1 / a[k][k];
    if (!isfinite(abs2(step->inverses[k])))
      return false;
    for (int64_t i = k + 1; i < n; i++)
      a[k][i] = a[i][k];
    for (int64_t i = k + 1; i < n; i++) {
      Complex multiplier = a[i][k] * step->inverses[k];
      for (int64_t j = 0; j <= i; j++)
        a[i][j] -= multiplier * a[k][j];
      a[i][k] = -multiplier;
    }
  }
  for (int64_t k = 0; k < n * n; k++)
    scalar_set(t, width, k, k % n < k / n ? a[k / n][k % n] : k % n == k / n);
  return true;
}

static void update_block(const Step *step, const RowBlock *block, const double *r) {
  const int width = step->separator->scalar_width;
  const int64_t n = step->count, length = block->first + block->count;
  if (block->first == step->first) {
    for (int64_t k = 0; k < n * length; k++)
      scalar_set(block->front, width, k, scalar_get(r, width, k % length * n + k / length));
    memcpy(block->inverses, step->inverses, (size_t)n * sizeof *step->inverses);
    return;
  }
  double c[TILE_DOUBLES];
  for (int64_t row = 0; row < block->count; row++)
    for (int64_t k = 0; k < n; k++) {
      scalar_set(c, width, row * n + k,
                 step->inverses[k] * scalar_get(r, width, (block->first + row) * n + k));
      scalar_set(block->front, width, row * length + step->first + k, 0);
    }
  linalg_multiply(width, "TN", length, block->count, n, -1, r, n, c, n, 1, block->front, length);
}

// False if the pivots are singular.
static bool update_blocks(Step *step) {
  const Separator *separator = step->separator;
  const RowBlock *last =
      separator->block_count > 0 ? &separator->blocks[separator->block_count - 1] : NULL;
  double t[TILE_DOUBLES];
  if (!last || last->first < step->first)
    return true;
  if (!invert_diagonal(step, t))
    return false;
  linalg_multiply(separator->scalar_width, "TN", step->count, last->first + last->count,
                  step->count, 1, t, step->count, step->r, step->count, 0, step->all, step->count);
  for (const RowBlock *block = separator->blocks; block <= last; block++)
    if (block->first >= step->first)
      update_block(step, block, step->all);
  return true;
}

static void store_factors(const Separator *separator) {
  const int width = separator->scalar_width;
  for (int64_t k = 0; k < separator->block_count; k++) {
    const RowBlock *block = &separator->blocks[k];
    int64_t length = width * factor_columns(separator, block);
    for (int64_t row = 0; row < block->count; row++)
      memcpy(block->factors + row * length, separator_row(separator, block->first + row),
             (size_t)length * sizeof(double));
  }
}

bool separator_eliminate(const Separator *separator, Error *error) {
  Pool pool = {0};
  int64_t room = separator->scalar_width * separator->size * SEPARATOR_BLOCK;
  Step step = {.separator = separator,
               .own = NEW(&pool, double, room),
               .all = NEW(&pool, double, room),
               .r = NEW(&pool, double, room),
               .portions = portions_new(&pool, separator->team.size)};
  bool ready = comm_all_ok(&separator->team, pool_check(&pool, error), error), regular = true;
  for (; ready && step.first < separator->pivots; step.first += step.count) {
    step.count = block_end(separator, step.first) - step.first;
    share_columns(&step);
    regular &= update_blocks(&step);
  }
  store_factors(separator);
  pool_free(&pool);
  return ready &&
         (regular || FAIL(error, STATUS_FAILED, "the sparse factorisation failed: singular"));
}

void separator_forward(const Separator *separator, int64_t vectors, const double *b, double *out) {
  const int width = separator->scalar_width;
  for (int64_t k = 0; k < separator->block_count; k++) {
    const RowBlock *block = &separator->blocks[k];
    int64_t columns = factor_columns(separator, block), count = block->count * vectors;
    int64_t start = width * block->first * vectors;
    bool is_kept = block->first >= separator->pivots;
    double *y = memcpy(out + start, b + start, (size_t)(width * count) * sizeof *y);
    if (columns > 0)
      linalg_multiply(width, "NN", vectors, block->count, columns, 1, b, vectors, block->factors,
                      columns, is_kept, y, vectors);
    for (int64_t at = 0; !is_kept && at < count; at++)
      scalar_set(y, width, at, block->inverses[at / vectors] * scalar_get(y, width, at));
  }
}

void separator_backward(const Separator *separator, int64_t vectors, const double *forward,
                        double *x) {
  const int64_t size = separator->scalar_width * vectors;
  memset(x, 0, (size_t)(separator->pivots * size) * sizeof *x);
  for (int64_t k = 0; k < separator->block_count && separator->pivots > 0; k++) {
    const RowBlock *block = &separator->blocks[k];
    int64_t columns = factor_columns(separator, block);
    linalg_multiply(separator->scalar_width, "NT", vectors, columns, block->count, 1,
                    (block->first < separator->pivots ? forward : x) + block->first * size, vectors,
                    block->factors, columns, 1, x, vectors);
  }
  comm_sum(&separator->team, x, separator->pivots * size);
}
