#include "solvers/solver.h"

#include "operator/fill.h"

#include <string.h>

static int64_t widest_block(const Solver *solver) {
  return solver_block_width(solver->partition.mesh->layout->gap_count, solver->options.narrowing);
}

bool solver_init(Solver *solver, const Belt *belt, SolverOptions options, Error *error) {
  *solver = (Solver){.options = options};
  return partition_init(&solver->partition, &solver->pool, belt, error) &&
         sparse_terms_init(&solver->sparse, &solver->pool, &solver->partition, error);
}

void solver_free(Solver *solver) {
  tiles_free(&solver->tiles);
  mesh_free(&solver->drawn);
  preconditioner_free(&solver->preconditioner);
  product_free(&solver->product);
  spectra_free(&solver->spectra);
  pool_free(&solver->pool);
  *solver = (Solver){0};
}

void solver_tune(Solver *solver, double frequency, bool changed) {
  solver->tuning += changed;
  if (changed)
    solver->spectra_at = solver->preconditioner_at = solver->factors_at = 0;
  solver->fell_back &= !changed && frequency == solver->frequency;
  solver->frequency = frequency;
  sparse_terms_tune(&solver->sparse, frequency);
}

static bool prepare_product(Solver *solver, Error *error) {
  if (solver->product.partition)
    return true;
  const Mesh *mesh = solver->partition.mesh;
  int64_t batch = solver_batch(
      widest_block(solver), (double)(mesh->line_count * mesh->box.cells[0]), (double)mesh->count);
  bool ok = product_init(&solver->product, &solver->partition, batch, error);
  if (!ok)
    product_free(&solver->product);
  return ok;
}

static bool prepare_spectra(Solver *solver, Error *error) {
  if (solver->spectra_at == solver->frequency)
    return true;
  const Partition *partition = &solver->partition;
  double since = clock_seconds();
  bool ok = spectra_fill(&solver->spectra, partition->comm, partition->mesh, solver->options.modes,
                         solver->frequency, NULL, solver->options.stop, error);
  ok = comm_all_ok(partition->comm, ok, error) && prepare_product(solver, error);
  solver->spectra_at = ok ? solver->frequency : 0;
  profile_lap(solver->options.profile, STAGE_TABLES, &since);
  return ok;
}

static bool prepare_preconditioner(Solver *solver, Error *error) {
  Preconditioner *inverse = &solver->preconditioner;
  if (solver->preconditioner_at == solver->frequency)
    return true;
  double since = clock_seconds();
  bool ok = (inverse->partition ||
             preconditioner_init(inverse, &solver->partition,
                                 solver_piece_width(widest_block(solver)), error)) &&
            preconditioner_tune(inverse, solver->frequency, solver->options.stop, error);
  if (!ok)
    preconditioner_free(inverse);
  solver->preconditioner_at = ok ? solver->frequency : 0;
  profile_lap(solver->options.profile, STAGE_SPARSE_FACTOR, &since);
  return ok;
}

static void convolve(Solver *solver, const Spectra *spectra, int64_t count, const double *x,
                     double *y) {
  double since = clock_seconds();
  product_apply(&solver->product, spectra, count, x, y);
  solver->options.profile->products += count;
  profile_lap(solver->options.profile, STAGE_PRODUCTS, &since);
}

static void multiply(void *context, int64_t count, const double *x, double *y) {
  Solver *solver = context;
  convolve(solver, &solver->spectra, count, x, y);
  sparse_terms_add(&solver->sparse, count, x, y);
}

static void precondition(void *context, int64_t count, const double *r, double *z) {
  Solver *solver = context;
  double since = clock_seconds();
  int64_t piece = solver_piece_width(widest_block(solver)), length = solver->partition.length;
  for (int64_t k = 0; k < count; k += piece)
    preconditioner_apply(&solver->preconditioner, min64(piece, count - k), r + k * length,
                         z + k * length);
  profile_lap(solver->options.profile, STAGE_SPARSE_SOLVE, &since);
}

bool solver_multiply(Solver *solver, int64_t count, const double *x, double *y, Error *error) {
  if (!prepare_spectra(solver, error))
    return false;
  multiply(solver, count, x, y);
  return true;
}

bool solver_convolve(Solver *solver, const Spectra *spectra, int64_t count, const double *x,
                     double *y, Error *error) {
  if (!prepare_product(solver, error))
    return false;
  convolve(solver, spectra, count, x, y);
  return true;
}

// Pivoted tables have no look-up, so each column is the product with a unit vector.
static bool fill_by_products(Solver *solver, Error *error) {
  const Partition *partition = &solver->partition;
  const Tiles *tiles = &solver->tiles;
  const int width = tiles->scalar_width;
  Pool pool = {0};
  double *whole = NEW(&pool, double, tiles->n *width);
  double *x = NEW(&pool, double, partition->length), *y = NEW(&pool, double, partition->length);
  bool ok = comm_all_ok(partition->comm, pool_check(&pool, error), error);
  for (int64_t column = 0; column < tiles->n && ok; column++) {
    memset(x, 0, (size_t)partition->length * sizeof *x);
    if (partition_place(partition, column) >= 0)
      x[partition_place(partition, column) * width] = 1;
    ok = progress_tick(solver->options.stop, column, tiles->n, "columns of the matrix", error);
    ok = comm_all_ok(partition->comm, ok, error) && solver_multiply(solver, 1, x, y, error);
    partition_collect(partition, y, 1, whole);
    int64_t local = tiles_local(&tiles->columns, column);
    for (int64_t row = 0; local >= 0 && row < tiles->rows.count; row++)
      scalar_set(tiles->values, width, local * tiles->rows.count + row,
                 scalar_get(whole, width, tiles_global(&tiles->rows, row)));
  }
  pool_free(&pool);
  return ok;
}

// Any tile may need any unknown. Beside a dense matrix, the whole mesh is small.
static bool fill_by_lookup(Solver *solver, Error *error) {
  const Partition *partition = &solver->partition;
  Mesh *drawn = &solver->drawn;
  if (!drawn->layout &&
      !comm_all_ok(partition->comm,
                   mesh_build(partition->belt->source, partition->mesh->transposed, drawn, error),
                   error)) {
    mesh_free(drawn);
    *drawn = (Mesh){0};
    return false;
  }
  Mesh mesh = mesh_in_materials(drawn, partition->mesh->layout);
  return fill_matrix(&solver->tiles, &mesh, solver->options.modes, solver->frequency,
                     solver->options.profile, error);
}

static bool prepare_factors(Solver *solver, Error *error) {
  const Partition *partition = &solver->partition;
  Profile *profile = solver->options.profile;
  if (solver->factors_at == solver->frequency)
    return true;
  solver->factors_at = 0;
  if (!solver->tiles.values &&
      !tiles_create(&solver->tiles, partition->comm, partition->mesh->count,
                    partition->mesh->scalar_width, error)) {
    tiles_free(&solver->tiles);
    return false;
  }
  if (!(partition->mesh->box.hole_metals ? fill_by_products(solver, error)
                                         : fill_by_lookup(solver, error)))
    return false;
  double since = clock_seconds();
  if (!tiles_factor(&solver->tiles))
    return FAIL(error, STATUS_FAILED,
                "the matrix is singular at %g Hz; move that frequency a little", solver->frequency);
  profile_lap(profile, STAGE_LU, &since);
  solver->factors_at = solver->frequency;
  return true;
}

// Adds the solution for `block` to x.
static bool solve_dense(Solver *solver, int64_t count, double *block, double *x, Error *error) {
  const Partition *partition = &solver->partition;
  Pool pool = {0};
  double *whole =
      NEW(&pool, double, partition->mesh->count * partition->mesh->scalar_width * count);
  bool ok = comm_all_ok(partition->comm, pool_check(&pool, error), error) &&
            prepare_factors(solver, error);
  if (ok)
    partition_collect(partition, block, count, whole);
  ok = ok && tiles_solve(&solver->tiles, count, whole, error);
  if (ok)
    partition_select(partition, whole, count, block);
  for (int64_t k = 0; ok && k < partition->length * count; k++) {
    x[k] += block[k];
    block[k] = 0;
  }
  pool_free(&pool);
  return ok;
}

static bool subtract_product(Solver *solver, int64_t count, const double *x, double *block,
                             Error *error) {
  Pool pool = {0};
  double *product = NEW(&pool, double, solver->partition.length *count);
  bool ok = comm_all_ok(solver->partition.comm, pool_check(&pool, error), error) &&
            solver_multiply(solver, count, x, product, error);
  for (int64_t k = 0; ok && k < solver->partition.length * count; k++)
    block[k] -= product[k];
  pool_free(&pool);
  return ok;
}

static bool solve_block(Solver *solver, int64_t count, double tolerance, bool guessed,
                        double *block, double *x, Error *error) {
  const Partition *partition = &solver->partition;
  Profile *profile = solver->options.profile;
  double goals[KRYLOV_MOST_VECTORS];
  for (int64_t k = 0; k < count; k++) {
    double norm[2];
    partition_products(partition, 'C', block + k * partition->length, 1,
                       block + k * partition->length, 1, norm);
    goals[k] = tolerance * sqrt(norm[0]) + 1e-150;
  }
  if (guessed && !subtract_product(solver, count, x, block, error))
    return false;
  KrylovSystem system = {partition, solver->options.stop, profile, solver, multiply, precondition};
  bool converged = false;
  if (!solver->fell_back) {
    if (!prepare_spectra(solver, error) || !prepare_preconditioner(solver, error))
      return false;
    double since = clock_seconds() - profile_total(profile);
    if (!krylov_solve(&system, count, goals, x, block, &converged, error))
      return false;
    profile->seconds[STAGE_KRYLOV] += clock_seconds() - profile_total(profile) - since;
  }
  if (converged)
    return true;
  solver->fell_back = solver->options.may_fall_back;
  return solver->fell_back
             ? solve_dense(solver, count, block, x, error)
             : FAIL(error, STATUS_FAILED,
                    "the iteration did not converge at %g Hz; use squarer cells, or --solver dense",
                    solver->frequency);
}

bool solver_solve(Solver *solver, int64_t count, double tolerance, bool guessed, double *block,
                  double *x, Error *error) {
  int64_t length = solver->partition.length, width = widest_block(solver);
  if (!guessed || solver->options.dense)
    memset(x, 0, (size_t)(length * count) * sizeof *x);
  if (solver->options.dense)
    return solve_dense(solver, count, block, x, error);
  bool ok = true;
  for (int64_t k = 0; k < count && ok; k += width)
    ok = solve_block(solver, min64(width, count - k), tolerance, guessed, block + k * length,
                     x + k * length, error);
  return ok;
}
