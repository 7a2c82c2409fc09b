// A loop-tree decomposition (Wilton and Glisson; Zhao and Chew), as a Galerkin projection on two
// small bases that grow by solves of their residuals, as in a defect correction.
//
// The system is A x = B v, with A = Z/j, the gaps' incidence B and their voltages v. With the
// currents x = L l + T t, for a basis L of loops and a basis T of currents on the tree,
//
//   [ L'AL  L'AT ] [l]   [L'B]
//   [ T'AL  T'AT ] [t] = [T'B] v.
//
// A's charge terms grow as 1/omega and its inductive terms fall as omega. The first cancel in A L,
// but their rounding does not. So A L is taken from the loops' scaled board, whose charge terms are
// small, and only A T from the true board; L'AT follows by symmetry.
//
// Any field e is a gradient G e (tree_gradient), which does no work on a loop, plus a rest. Of
// r = B v - A x, the loops' residual is (1 - G) r and the charges' is G r. Each is measured against
// its own drive, since the two differ by many orders.
#include "lowfrequency/statics.h"

#include "external/linalg.h"
#include "lowfrequency/tree.h"
#include "solvers/basis.h"
#include "solvers/condensed.h"
#include "support/progress.h"

#include <stdlib.h>
#include <string.h>

// Each gap is driven through this reactance, in ohm, which keeps a short and an open finite.
static const double SOURCE_REACTANCE = 50;
// The relative residual of the result, whose error is the square of that.
static const double GOAL = 3e-5;
// A scaled board's solve aims this far below the goal, since the tree gathers its residual from
// many cells. It gains no more than the limit, which is about how well those boards match.
static const double SOLVE_MARGIN = 0.03, SOLVE_LIMIT = 1e-6;
// A kind with less than this share of the other's residual waits, since that solve will disturb it.
static const double WAITS_BELOW = 0.5;
// Rounds end after PATIENCE of them without progress. A basis that has grown beyond
// MOST_VECTORS_PER_GAP over many frequencies starts afresh.
enum { MOST_ROUNDS = 40, PATIENCE = 4, MOST_VECTORS_PER_GAP = 40 };

struct Statics {
  Pool pool;
  Solver *solver;
  const Partition *partition;
  int64_t gaps;
  Tree tree;
  double *found; // by it, in one real vector
  ScaledBoard scaled[KINDS];
  Condensed condensed[KINDS]; // of those
  Basis bases[KINDS];
  double *drives[KINDS];    // of the gaps: the loops feel only what is no gradient
  double *residuals[KINDS]; // these and the next are blocks of a vector per gap
  double *work[4];          // the last is scratch for one vector
};

// Where one of the real vectors in a block starts.
static int64_t real_start(const Partition *partition, int scalar_width, int64_t column) {
  return column / scalar_width * scalar_width * partition->count + column % scalar_width;
}

// Moves the part that `part_of` finds (tree_route or tree_gradient) out of `count` vectors and into
// `part`.
static void split_off(const Statics *statics,
                      void (*part_of)(const Tree *, const double *, double *), int scalar_width,
                      int64_t count, double *vectors, double *part) {
  const Partition *partition = statics->partition;
  double *real_vector = statics->work[3];
  for (int64_t column = 0; column < count * scalar_width; column++) {
    int64_t first = real_start(partition, scalar_width, column);
    for (int64_t k = 0; k < partition->count; k++)
      real_vector[k] = vectors[first + k * scalar_width];
    part_of(&statics->tree, real_vector, statics->found);
    for (int64_t k = 0; k < partition->count; k++)
      vectors[first + k * scalar_width] -= part[first + k * scalar_width] = statics->found[k];
  }
}

static bool prepare(Statics *statics, Solver *solver, Error *error) {
  const Partition *partition = statics->partition = &solver->partition;
  const Mesh *mesh = partition->mesh;
  Pool *pool = &statics->pool;
  statics->solver = solver;
  statics->gaps = mesh->layout->gap_count;
  int64_t size = statics->gaps * partition->length;
  statics->found = NEW(pool, double, partition->count);
  for (int64_t k = 0; k < COUNT_OF(statics->work); k++)
    statics->work[k] = NEW(pool, double, size);
  for (int kind = 0; kind < KINDS; kind++) {
    statics->bases[kind].partition = partition;
    statics->drives[kind] = NEW(pool, double, size);
    statics->residuals[kind] = NEW(pool, double, size);
  }
  bool ok = comm_all_ok(partition->comm, pool_check(pool, error), error) &&
            tree_init(&statics->tree, partition, error);
  for (int kind = 0; kind < KINDS && ok; kind++) {
    ok = scaled_board_init(&statics->scaled[kind], pool, solver, error);
    partition_drives(partition, 0, statics->gaps, statics->drives[kind]);
  }
  if (ok)
    split_off(statics, tree_gradient, mesh->scalar_width, statics->gaps, statics->drives[LOOPS],
              statics->work[0]);
  return ok;
}

void statics_free(Statics *statics) {
  if (!statics)
    return;
  for (int kind = 0; kind < KINDS; kind++) {
    condensed_free(&statics->condensed[kind]);
    solver_free(&statics->scaled[kind].solver);
    pool_free(&statics->bases[kind].pool);
  }
  tree_free(&statics->tree);
  pool_free(&statics->pool);
  free(statics);
}

// The projected system. Its unknowns are the weights of the loops and of the charges, and then the
// gaps' voltages.
typedef struct {
  Pool pool;
  int64_t size, first[KINDS + 1];
  double *matrix, *solution, *products, *weights;
  double *gap_currents; // [vector][gap]: each vector's current in the gaps
} Projection;

// products = V' field for the basis V of one kind: the real parts, then any imaginary ones.
static void test_with_basis(const Statics *statics, Kind kind, const double *field,
                            Projection *projection) {
  const Basis *basis = &statics->bases[kind];
  int scalar_width = statics->partition->mesh->scalar_width;
  basis_split(statics->partition, field, 1, statics->work[3]);
  basis_products(basis, statics->work[3], scalar_width, projection->products, basis->count);
  comm_sum(statics->partition->comm, projection->products, scalar_width * basis->count);
}

// Enters those products in a column of the projected matrix, and in the row that mirrors it.
static void enter_symmetric(const Statics *statics, Kind kind, int64_t column,
                            Projection *projection) {
  int scalar_width = statics->partition->mesh->scalar_width;
  int64_t count = statics->bases[kind].count, size = projection->size;
  for (int64_t k = 0; k < count; k++) {
    int64_t row = projection->first[kind] + k;
    Complex value =
        projection->products[k] + (scalar_width == 2 ? J * projection->products[count + k] : 0);
    scalar_set(projection->matrix, scalar_width, column * size + row, value);
    scalar_set(projection->matrix, scalar_width, row * size + column, value);
  }
}

// V'A L for both bases V, on the loops' scaled board; or T'A T, on the true one.
static bool project_basis(Statics *statics, Kind kind, Projection *projection, Error *error) {
  const Basis *basis = &statics->bases[kind];
  Solver *solver = kind == LOOPS ? &statics->scaled[LOOPS].solver : statics->solver;
  for (int64_t index = 0; index < basis->block_count; index++) {
    const BasisBlock *block = &basis->blocks[index];
    for (int64_t k = 0; k < block->count; k++) {
      basis_widen(statics->partition, block->vectors + k * statics->partition->count, 1,
                  statics->work[0]);
      if (!solver_multiply(solver, 1, statics->work[0], statics->work[1], error))
        return false;
      for (Kind tested = kind; tested < KINDS; tested++) {
        test_with_basis(statics, tested, statics->work[1], projection);
        enter_symmetric(statics, tested, projection->first[kind] + block->first + k, projection);
      }
    }
  }
  return true;
}

// With V = [L T], y = [l; t] and the source's reactance X, the state that drives gap k solves
//   V'AV y - V'B v = 0  and  B'V y + v / X = e_k / X.
// The unknown is -v, which keeps the matrix symmetric.
static void project_gaps(const Statics *statics, Projection *projection) {
  int scalar_width = statics->partition->mesh->scalar_width;
  int64_t size = projection->size;
  for (int64_t gap = 0; gap < statics->gaps; gap++) {
    int64_t column = projection->first[KINDS] + gap;
    for (Kind kind = LOOPS; kind < KINDS; kind++) {
      test_with_basis(statics, kind, statics->drives[kind] + gap * statics->partition->length,
                      projection);
      enter_symmetric(statics, kind, column, projection);
    }
    scalar_set(projection->matrix, scalar_width, column * size + column, -1 / SOURCE_REACTANCE);
    scalar_set(projection->solution, scalar_width, gap * size + column, 1 / SOURCE_REACTANCE);
    for (int64_t k = 0; k < projection->first[KINDS]; k++)
      projection->gap_currents[k * statics->gaps + gap] =
          projection->matrix[scalar_width * (column * size + k)];
  }
}

// Copies rows of the solution, times a sign, to `weights`.
static const double *weights_of(const Statics *statics, const Projection *projection, int64_t first,
                                int64_t count, double sign) {
  int scalar_width = statics->partition->mesh->scalar_width;
  for (int64_t k = 0; k < count * statics->gaps; k++)
    scalar_set(projection->weights, scalar_width, k,
               sign * scalar_get(projection->solution, scalar_width,
                                 k / count * projection->size + first + k % count));
  return projection->weights;
}

// The gaps' voltages v, and their currents -j B'V y.
static void read_states(const Statics *statics, const Projection *projection, GapStates states) {
  int scalar_width = statics->partition->mesh->scalar_width;
  int64_t gaps = statics->gaps, vectors = projection->first[KINDS];
  for (int64_t k = 0; k < gaps * gaps; k++) {
    const double *state = projection->solution + scalar_width * (k / gaps) * projection->size;
    states.voltages[k] = -scalar_get(state, scalar_width, vectors + k % gaps);
    states.currents[k] = 0;
    for (int64_t vector = 0; vector < vectors; vector++)
      states.currents[k] -= J * projection->gap_currents[vector * gaps + k % gaps] *
                            scalar_get(state, scalar_width, vector);
  }
}

static double norm_of(const Partition *partition, const double *vector) {
  double product[2];
  partition_products(partition, 'C', vector, 1, vector, 1, product);
  return sqrt(product[0]);
}

// Takes a field from a residual, and returns the largest size of what is left against the field's.
static double subtract(const Statics *statics, const double *field, double *residual) {
  const Partition *partition = statics->partition;
  double worst = 0;
  for (int64_t gap = 0; gap < statics->gaps; gap++) {
    double *left = residual + gap * partition->length;
    double scale = norm_of(partition, left);
    for (int64_t k = 0; k < partition->length; k++)
      left[k] -= field[gap * partition->length + k];
    worst = fmax(worst, scale > 0 ? norm_of(partition, left) / scale : 0);
  }
  return worst;
}

// block = B v in each state, without its gradient for the loops.
static void drive_states(const Statics *statics, const Projection *projection, Kind kind,
                         double *block) {
  int64_t gaps = statics->gaps;
  partition_combine(statics->partition, 1, statics->drives[kind], gaps,
                    weights_of(statics, projection, projection->first[KINDS], gaps, -1), gaps, 0,
                    block);
}

// block = L l or T t in each state.
static void combine_states(const Statics *statics, const Projection *projection, Kind kind,
                           double *block) {
  const Basis *basis = &statics->bases[kind];
  basis_combine(basis, weights_of(statics, projection, projection->first[kind], basis->count, 1),
                statics->gaps, block);
}

// The residuals of the loops and of the charges,
//   (1 - G)(B v - A T t) - (1 - G) A L l   and   G (B v - A L l) - G A T t,
// with `sizes` their norms against their first terms. (1 - G) A holds no charge terms, so it too is
// taken from the loops' scaled board. Leaves L l + T t in x.
static bool find_residuals(Statics *statics, const Projection *projection, double *x, double *sizes,
                           Error *error) {
  Solver *scaled = &statics->scaled[LOOPS].solver;
  int64_t gaps = statics->gaps, size = gaps * statics->partition->length;
  int scalar_width = statics->partition->mesh->scalar_width;
  double *field = statics->work[0], *other = statics->work[1], *spare = statics->work[2];
  double **residuals = statics->residuals;
  drive_states(statics, projection, LOOPS, residuals[LOOPS]);
  combine_states(statics, projection, CHARGES, x);
  if (!solver_multiply(scaled, gaps, x, field, error))
    return false;
  split_off(statics, tree_gradient, scalar_width, gaps, field, spare);
  subtract(statics, field, residuals[LOOPS]);

  combine_states(statics, projection, LOOPS, other);
  if (!solver_multiply(scaled, gaps, other, field, error))
    return false;
  drive_states(statics, projection, CHARGES, spare);
  subtract(statics, field, spare);
  split_off(statics, tree_gradient, scalar_width, gaps, spare, residuals[CHARGES]);
  split_off(statics, tree_gradient, scalar_width, gaps, field, spare);
  sizes[LOOPS] = subtract(statics, field, residuals[LOOPS]);

  if (!solver_multiply(statics->solver, gaps, x, spare, error))
    return false;
  split_off(statics, tree_gradient, scalar_width, gaps, spare, field);
  sizes[CHARGES] = subtract(statics, field, residuals[CHARGES]);
  for (int64_t k = 0; k < size; k++)
    x[k] += other[k];
  return true;
}

static bool solve_projected(Statics *statics, GapStates states, double *x, double *sizes,
                            Error *error) {
  int64_t scalar_width = statics->partition->mesh->scalar_width, gaps = statics->gaps;
  int64_t loops = statics->bases[LOOPS].count, vectors = loops + statics->bases[CHARGES].count;
  Projection projection = {.size = vectors + gaps, .first = {0, loops, vectors}};
  Pool *pool = &projection.pool;
  projection.matrix = NEW(pool, double, scalar_width *projection.size *projection.size);
  projection.solution = NEW(pool, double, scalar_width *projection.size *gaps);
  projection.weights = NEW(pool, double, scalar_width *projection.size *gaps);
  projection.products = NEW(pool, double, scalar_width *vectors);
  projection.gap_currents = NEW(pool, double, vectors *gaps);
  const Communicator *comm = statics->partition->comm;
  bool ok = comm_all_ok(comm, pool_check(pool, error), error) &&
            project_basis(statics, LOOPS, &projection, error) &&
            project_basis(statics, CHARGES, &projection, error);
  if (ok) {
    project_gaps(statics, &projection);
    ok = linalg_solve((int)scalar_width, projection.size, gaps, projection.matrix,
                      projection.solution) ||
         FAIL(error, STATUS_FAILED, "the matrix is singular at %g Hz", statics->solver->frequency);
    ok = comm_all_ok(comm, ok, error);
  }
  if (ok)
    read_states(statics, &projection, states);
  ok = ok && find_residuals(statics, &projection, x, sizes, error);
  pool_free(pool);
  return ok;
}

// Gaps in one loop leave residuals that differ by little but rounding, on which a block iteration
// breaks down. Moves to the front those with more than `share` of their own, and counts them.
static int64_t keep_independent(const Statics *statics, double share, double *block) {
  const Partition *partition = statics->partition;
  int64_t length = partition->length, kept = 0;
  double *orthonormal = statics->work[1];
  for (int64_t gap = 0; gap < statics->gaps; gap++) {
    double *rest =
        memcpy(orthonormal + kept * length, block + gap * length, (size_t)length * sizeof *block);
    double whole = norm_of(partition, rest), product[2];
    for (int64_t k = 0; k < kept; k++) {
      partition_products(partition, 'C', orthonormal + k * length, 1, rest, 1, product);
      partition_combine(partition, -1, orthonormal + k * length, 1, product, 1, 1, rest);
    }
    double own = norm_of(partition, rest);
    if (own <= share * whole)
      continue;
    for (int64_t k = 0; k < length; k++)
      rest[k] /= own;
    memmove(block + kept++ * length, block + gap * length, (size_t)length * sizeof *block);
  }
  return kept;
}

// Solves for one kind's residual on its scaled board, and adds that kind's part of the solution to
// its basis.
static bool extend_basis(Statics *statics, Kind kind, double size, Error *error) {
  const Partition *partition = statics->partition;
  Basis *basis = &statics->bases[kind];
  double tolerance = fmax(SOLVE_MARGIN * GOAL / size, SOLVE_LIMIT);
  int64_t drives = keep_independent(statics, tolerance, statics->residuals[kind]);
  int64_t count = drives * partition->mesh->scalar_width;
  double *real = statics->work[1], *routed = statics->work[0];
  if (!condensed_solve(&statics->condensed[kind], &statics->scaled[kind].solver, drives, tolerance,
                       statics->residuals[kind], statics->work[0], error))
    return false;
  Pool pool = {0};
  double *work = NEW(&pool, double, count *(basis->count + count));
  if (comm_all_ok(partition->comm, pool_check(&pool, error), error)) {
    basis_split(partition, statics->work[0], drives, real);
    split_off(statics, tree_route, 1, count, real, routed);
    basis_sift(basis, kind == LOOPS ? real : routed, &count, work);
    // Sifting magnifies rounding, which would leave charge on a loop.
    if (kind == LOOPS)
      split_off(statics, tree_route, 1, count, real, routed);
    pool.failed = !basis_append(basis, kind == LOOPS ? real : routed, count);
  }
  bool ok = comm_all_ok(partition->comm, pool_check(&pool, error), error);
  pool_free(&pool);
  return ok;
}

static bool iterate(Statics *statics, GapStates states, double *x, StaticsOutcome *outcome,
                    Error *error) {
  double best = INFINITY, before = INFINITY, sizes[KINDS];
  for (int round = 0, best_round = 0;; round++) {
    bool go_on =
        progress_tick(statics->solver->options.stop, round, 0, "rounds at a low frequency", error);
    if (!comm_all_ok(statics->partition->comm, go_on, error) ||
        !solve_projected(statics, states, x, sizes, error))
      return false;
    double worst = comm_max(statics->partition->comm, fmax(sizes[LOOPS], sizes[CHARGES]));
    // The first vectors can raise the residual a long way before it falls.
    if (worst < 0.7 * best || round <= PATIENCE) {
      best = worst;
      best_round = round;
    }
    outcome->error = fmax(square(worst), TOLERABLE_ROUNDING);
    outcome->solved = round > 0;
    // A residual that is harmless and has stopped falling is rounding, which is not worth chasing.
    bool settled = square(worst) <= TOLERABLE_ROUNDING && worst > 0.7 * before;
    if (worst <= GOAL || settled || round == MOST_ROUNDS || round > best_round + PATIENCE)
      return true;
    before = worst;
    // The charges follow the voltages that the loops leave, so those come first.
    bool loops_first = statics->bases[LOOPS].count == 0 && sizes[LOOPS] > GOAL && round == 0;
    for (Kind kind = LOOPS; kind < (loops_first ? CHARGES : KINDS); kind++)
      if (sizes[kind] > fmax(GOAL, WAITS_BELOW * worst) &&
          !extend_basis(statics, kind, sizes[kind], error))
        return false;
  }
}

bool statics_solve(Statics **handle, Solver *solver, double frequency, GapStates states, double *x,
                   StaticsOutcome *outcome, Error *error) {
  Statics *statics = *handle;
  if (!statics) {
    statics = calloc(1, sizeof *statics);
    if (!comm_all_ok(solver->partition.comm, statics || FAIL(error, STATUS_FAILED, "out of memory"),
                     error) ||
        !prepare(statics, solver, error)) {
      statics_free(statics);
      return false;
    }
    *handle = statics;
  }
  for (Basis *basis = statics->bases; basis < statics->bases + KINDS; basis++)
    if (basis->count > MOST_VECTORS_PER_GAP * statics->gaps) {
      pool_free(&basis->pool);
      *basis = (Basis){.partition = statics->partition};
    }
  solver_tune(solver, frequency, false);
  scaled_boards_tune(statics->scaled, statics->partition->mesh->layout, frequency);
  return iterate(statics, states, x, outcome, error);
}
