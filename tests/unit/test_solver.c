// The iteration against ScaLAPACK's LU, and what happens when it fails. Runs on any number of
// ranks.
#include "layered_box.h"

#include "external/linalg.h"
#include "solvers/solver.h"

#include <string.h>

enum { GAPS = 3 };

static const char SLOTTED_PLANE[] =
    "format: 1\nunits: {length: mm, frequency: GHz}\nbox: {size: [7, 5], cells: [7, 5]}\n"
    "layers: [{thickness: 0.6, eps_r: 4, tan_delta: 0.02}, {thickness: 0.4, eps_r: 2}, "
    "{thickness: 1, eps_r: 1}]\n"
    "traces:\n- {level: 1, rect: [0, 2, 7, 3]}\n- {level: 1, rect: [1, 0, 2, 1]}\n"
    "- {level: 2, rect: [0, 0, 3, 5]}\n- {level: 2, rect: [4, 0, 7, 5]}\n"
    "- {level: 2, rect: [3, 0, 4, 2]}\n- {level: 2, rect: [3, 4, 4, 5]}\n"
    "ports: [{level: 1, at: [0, 2.5]}, {level: 1, at: [7, 2.5]}, {level: 1, at: [1.5, 0]}]\n";

// Fills the gaps' admittances over -j.
static bool solve(const Mesh *mesh, SolverOptions options, double tolerance, double *admittances,
                  bool *fell_back, Error *error) {
  Communicator comm = comm_duplicate(MPI_COMM_WORLD);
  Profile profile = {0};
  options.modes = 8;
  options.profile = &profile;
  options.stop = &(Stop){0};
  Solver solver;
  Belt belt;
  assert_true(belt_build(&belt, &comm, mesh->layout, false, options.by_holes, error));
  assert_true(!options.by_holes ||
              (belt.outline.box.hole_metals && belt.outline.count < mesh->count));
  assert_true(solver_init(&solver, &belt, options, error));
  double *block = NEW(&solver.pool, double, GAPS *solver.partition.length);
  double *x = NEW(&solver.pool, double, GAPS *solver.partition.length);
  solver_tune(&solver, 12e9, false);
  partition_drives(&solver.partition, 0, GAPS, block);
  bool ok = solver_solve(&solver, GAPS, tolerance, false, block, x, error);
  partition_drives(&solver.partition, 0, GAPS, block);
  partition_products(&solver.partition, 'T', block, GAPS, x, GAPS, admittances);
  *fell_back = solver.fell_back;
  solver_free(&solver);
  belt_free(&belt);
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
  assert_true(compare_with_lu(SLOTTED_PLANE, 2,
                              (SolverOptions){.may_fall_back = true, .by_holes = true}, NAN));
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
