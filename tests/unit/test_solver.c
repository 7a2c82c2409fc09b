// The iteration against ScaLAPACK's LU, and what happens when it fails. Runs on any number of
// ranks.
#include "layered_box.h"

#include "external/linalg.h"
#include "solvers/solver.h"

#include <string.h>

enum { GAPS = 3 };

// Fills the gaps' admittances over -j.
static bool solve(const Mesh *mesh, SolverOptions options, double tolerance, double *admittances,
                  bool *fell_back, Error *error) {
  Communicator comm = comm_duplicate(MPI_COMM_WORLD);
  Profile profile = {0};
  options.modes = 8;
  options.profile = &profile;
  options.stop = &(Stop){0};
  Solver solver;
  assert_true(solver_init(&solver, &comm, mesh, options, error));
  double *block = NEW(&solver.pool, double, GAPS *solver.partition.length);
  double *x = NEW(&solver.pool, double, GAPS *solver.partition.length);
  solver_tune(&solver, 12e9, false);
  partition_drives(&solver.partition, 0, GAPS, block);
  bool ok = solver_solve(&solver, GAPS, tolerance, false, block, x, error);
  partition_drives(&solver.partition, 0, GAPS, block);
  partition_products(&solver.partition, 'T', block, GAPS, x, GAPS, admittances);
  *fell_back = solver.fell_back;
  solver_free(&solver);
  comm_free(&comm);
  return ok;
}

// Returns whether the dense solver took over.
static bool compare_with_lu(const char *board, int64_t refine, SolverOptions options,
                            double tolerance) {
  Meshed meshed;
  meshed_read(&meshed, board, refine);
  double expected[2 * GAPS * GAPS] = {0}, found[2 * GAPS * GAPS] = {0};
  Error error = {0};
  bool fell_back;
  assert_true(solve(&meshed.mesh, (SolverOptions){.dense = true}, 0, expected, &fell_back, &error));
  assert_true(solve(&meshed.mesh, options, tolerance, found, &fell_back, &error));
  for (int64_t k = 0; k < COUNT_OF(found); k++)
    assert_close(found[k], expected[k],
                 1e-7 * cabs(scalar_get(expected, meshed.mesh.scalar_width, 0)));
  meshed_free(&meshed);
  return fell_back;
}

static void without_and_with_loss(void **state) {
  (void)state;
  assert_false(compare_with_lu(LOSS_FREE_BOX, 3, (SolverOptions){0}, 1e-8));
  assert_false(compare_with_lu(LOSSY_BOX, 3, (SolverOptions){0}, 1e-8));
}

// No residual meets a goal that is not a number.
static void an_iteration_that_cannot_converge_falls_back(void **state) {
  (void)state;
  assert_true(compare_with_lu(LOSSY_BOX, 1, (SolverOptions){.may_fall_back = true}, NAN));
}

static void or_else_it_is_an_error(void **state) {
  (void)state;
  Meshed meshed;
  meshed_read(&meshed, LOSSY_BOX, 1);
  double found[2 * GAPS * GAPS];
  Error error = {0};
  bool fell_back;
  assert_false(solve(&meshed.mesh, (SolverOptions){0}, NAN, found, &fell_back, &error));
  assert_non_null(strstr(error.text, "did not converge"));
  meshed_free(&meshed);
}

int main(int count, char **words) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(without_and_with_loss),
                                     cmocka_unit_test(an_iteration_that_cannot_converge_falls_back),
                                     cmocka_unit_test(or_else_it_is_an_error)};
  MPI_Init(&count, &words);
  linalg_limit_threads();
  int failures = cmocka_run_group_tests(tests, NULL, NULL);
  MPI_Finalize();
  return failures;
}
