// Counts the Krylov steps of one solve under other constants of the preconditioner:
//   krylov_steps BOARD HERTZ
// It prints the built-in constants, in the order of FittedConstants. For each such row that it then
// reads, it prints the steps. The last step counts in part, which makes the count smooth.
#include "external/linalg.h"
#include "input/yaml_reader.h"
#include "solvers/krylov.h"
#include "solvers/solver.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { CONSTANTS = sizeof(FittedConstants) / sizeof(double), FAILED_STEPS = 2000 };
static const double TOLERANCE = 1e-6;

static void print_constants(const FittedConstants *fitted) {
  double row[CONSTANTS];
  memcpy(row, fitted, sizeof row);
  for (int k = 0; k < CONSTANTS; k++)
    printf("%g%c", row[k], k + 1 < CONSTANTS ? ' ' : '\n');
}

static bool read_constants(FittedConstants *fitted) {
  char line[1024], *at = line;
  double row[CONSTANTS];
  if (fflush(stdout) != 0 || !fgets(line, sizeof line, stdin))
    return false;
  for (int k = 0; k < CONSTANTS; k++)
    row[k] = strtod(at, &at);
  memcpy(fitted, row, sizeof row);
  return true;
}

static double norm(const double *values, int64_t count) {
  double sum = 0;
  for (int64_t k = 0; k < count; k++)
    sum += square(values[k]);
  return sqrt(sum);
}

static double count_steps(Solver *solver, int64_t count, double *block, double *x) {
  int64_t length = solver->partition.length;
  double drives[KRYLOV_MOST_VECTORS], residual = 1e-2 * TOLERANCE;
  Error error = {0};
  partition_drives(&solver->partition, 0, count, block);
  for (int64_t k = 0; k < count; k++)
    drives[k] = norm(block + k * length, length);
  solver->options.profile->krylov_steps = 0;
  if (!preconditioner_tune(&solver->preconditioner, solver->frequency, NULL, &error))
    return FAILED_STEPS;
  solver->preconditioner_at = solver->frequency;
  if (!solver_solve(solver, count, TOLERANCE, false, block, x, &error))
    return FAILED_STEPS;
  for (int64_t k = 0; k < count; k++)
    residual = fmax(residual, norm(block + k * length, length) / drives[k]);
  return (double)solver->options.profile->krylov_steps * log(TOLERANCE) / log(residual);
}

static bool serve(Solver *solver, Pool *pool, Error *error) {
  int64_t count = min64(solver->partition.mesh->layout->gap_count, KRYLOV_MOST_VECTORS);
  double *block = NEW(pool, double, solver->partition.length *count);
  double *x = NEW(pool, double, solver->partition.length *count);
  FittedConstants fitted = FITTED_CONSTANTS;
  bool ok = pool_check(pool, error);
  print_constants(&fitted);
  while (ok && read_constants(&fitted)) {
    preconditioner_free(&solver->preconditioner);
    ok = preconditioner_init(&solver->preconditioner, &solver->partition, count, error);
    solver->preconditioner.fitted = &fitted;
    if (ok)
      printf("%g\n", count_steps(solver, count, block, x));
  }
  solver->preconditioner.fitted = &FITTED_CONSTANTS;
  return ok;
}

static bool serve_board(const Communicator *comm, const char *path, double frequency,
                        Error *error) {
  Files files = {0};
  Board board = {0};
  Layout layout = {0};
  Belt belt = {0};
  Solver solver = {0};
  Profile profile = {0};
  const char *text;
  Node *root;
  bool ok = files_read(&files, path, &text, error) &&
            yaml_read(&files.pool, path, text, &root, error) &&
            board_read(root, &(Scope){0}, &files, NULL, &board, error) &&
            layout_build(&board, 1, frequency, NULL, &layout, error);
  MeshChoice choice = ok ? mesh_choose(&layout, true) : (MeshChoice){0};
  ok = ok && belt_build(&belt, comm, &layout, choice.transposed, choice.by_holes, error) &&
       solver_init(&solver, &belt,
                   (SolverOptions){.modes = fold_default_modes(&belt.outline.box),
                                   .stop = &(Stop){0},
                                   .profile = &profile},
                   error);
  if (ok)
    solver_tune(&solver, frequency, false);
  ok = ok && serve(&solver, &files.pool, error);
  solver_free(&solver);
  belt_free(&belt);
  layout_free(&layout);
  board_free(&board);
  pool_free(&files.pool);
  return ok;
}

int main(int count, char **words) {
  if (count != 3) {
    fprintf(stderr, "usage: krylov_steps BOARD HERTZ\n");
    return 2;
  }
  MPI_Init(&count, &words);
  linalg_limit_threads();
  Communicator comm = comm_duplicate(MPI_COMM_SELF);
  Error error = {0};
  if (!serve_board(&comm, words[1], strtod(words[2], NULL), &error))
    fprintf(stderr, "%s\n", error.text);
  comm_free(&comm);
  MPI_Finalize();
  return (int)error.status;
}
