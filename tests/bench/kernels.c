// Times the solvers' inner parts beside what the libraries alone achieve. tests/bench/run.py calls
// it:
//   kernels zgemm            GFlop/s of all ranks together
//   kernels product BOARD    seconds: one product, its sine transforms by FFTW, and as complex FFTs
//   kernels sparse BOARD     seconds: factors and one application
#include "external/linalg.h"
#include "input/yaml_reader.h"
#include "solvers/krylov.h"
#include "solvers/solver.h"

#include <fftw3.h>
#include <stdio.h>
#include <string.h>

// The best of several runs, since the machine's other users only ever add time.
#define BEST_OF(runs, best, work)                 \
  for (int run = 0; run < (runs); run++) {        \
    double start = clock_seconds();               \
    work;                                         \
    (best) = fmin(best, clock_seconds() - start); \
  }

static double *noise(Pool *pool, int64_t count) {
  double *values = NEW(pool, double, count);
  for (int64_t k = 0; values && k < count; k++)
    values[k] = sin((double)(k * k % 1009));
  return values;
}

static void time_zgemm(const Communicator *comm, Pool *pool) {
  const int64_t n = 1500;
  double *a = noise(pool, 2 * n * n), *c = noise(pool, 2 * n * n), best = INFINITY;
  BEST_OF(5, best, (linalg_product(2, n, a, a, c), comm_max(comm, 0)))
  if (comm->rank == 0)
    printf("%g\n", 8e-9 * pow((double)n, 3) * comm->size / best);
}

// Seconds for one sequence, out of a batch that stays in the cache, with the best plan.
static double time_transform(Pool *pool, int n, fftw_r2r_kind kind, bool as_complex) {
  enum { BATCH = 16 };
  double *in = noise(pool, 2 * (int64_t)n * BATCH), *out = noise(pool, 2 * (int64_t)n * BATCH);
  double best = INFINITY;
  fftw_plan plan =
      as_complex
          ? fftw_plan_many_dft(1, &n, BATCH / 2, (fftw_complex *)in, NULL, 1, n,
                               (fftw_complex *)out, NULL, 1, n, FFTW_FORWARD, FFTW_MEASURE)
          : fftw_plan_many_r2r(1, &n, BATCH, in, NULL, 1, n, out, NULL, 1, n, &kind, FFTW_MEASURE);
  BEST_OF(2000, best, fftw_execute(plan))
  fftw_destroy_plan(plan);
  return best / BATCH;
}

// There and back for both components of each line with metal, and of each plane's columns.
static double bare_transforms(Pool *pool, const Mesh *mesh, bool as_complex) {
  const Box *box = &mesh->box;
  double total = 0;
  for (int axis = 0; axis < 2; axis++) {
    int n = (int)box->cells[axis];
    double sines = time_transform(pool, n, FFTW_RODFT10, as_complex) +
                   time_transform(pool, n, FFTW_RODFT01, as_complex);
    double cosines = 2 * time_transform(pool, n + !as_complex, FFTW_REDFT00, as_complex);
    for (int64_t k = 0; k < (axis ? box->plane_count : mesh->line_count); k++)
      total += (sines + ((axis ? k : mesh->lines[k].plane) < box->sheet_count ? cosines : sines)) *
               (double)(axis ? box->cells[0] + 1 : 1);
  }
  return total * mesh->scalar_width;
}

static bool time_product(Solver *solver, Pool *pool, int64_t count, Error *error) {
  double *x = noise(pool, solver->partition.length * count), best = INFINITY;
  double *y = noise(pool, solver->partition.length * count);
  BEST_OF(solver->partition.count > 100000 ? 5 : 100, best,
          solver_multiply(solver, count, x, y, error))
  printf("%g %g %g\n", best / (double)count, bare_transforms(pool, solver->partition.mesh, false),
         bare_transforms(pool, solver->partition.mesh, true));
  return error_free(error);
}

static bool time_sparse(const Solver *solver, Pool *pool, int64_t count, Error *error) {
  double *x = noise(pool, solver->partition.length * count);
  double *y = noise(pool, solver->partition.length * count);
  Preconditioner inverse;
  double factor = INFINITY, apply = INFINITY;
  if (preconditioner_init(&inverse, &solver->partition, count, error))
    BEST_OF(2, factor, preconditioner_tune(&inverse, solver->frequency, NULL, error))
  if (error_free(error))
    BEST_OF(5, apply, preconditioner_apply(&inverse, count, x, y))
  preconditioner_free(&inverse);
  if (solver->partition.comm->rank == 0)
    printf("%g %g\n", factor, apply);
  return error_free(error);
}

static bool time_board(const Communicator *comm, Pool *pool, const char *what, const char *path,
                       Error *error) {
  Files files = {0};
  Board board = {0};
  Layout layout = {0};
  Belt belt = {0};
  Solver solver = {0};
  const char *text;
  Node *root;
  Profile profile = {0};
  bool ok =
      files_read(&files, path, &text, error) && yaml_read(pool, path, text, &root, error) &&
      board_read(root, &(Scope){0}, &files, NULL, &board, error) &&
      layout_build(&board, 1, 1, NULL, &layout, error) &&
      belt_build(&belt, comm, &layout, mesh_choose(&layout, false).transposed, false, error) &&
      solver_init(&solver, &belt, (SolverOptions){.modes = 32, .profile = &profile}, error);
  int64_t count = min64(layout.gap_count, KRYLOV_MOST_VECTORS);
  if (ok) {
    solver_tune(&solver, board.frequencies.items[board.frequencies.count / 2], false);
    ok = strcmp(what, "product") == 0 ? time_product(&solver, pool, count, error)
                                      : time_sparse(&solver, pool, count, error);
  }
  solver_free(&solver);
  belt_free(&belt);
  layout_free(&layout);
  board_free(&board);
  pool_free(&files.pool);
  return ok;
}

int main(int count, char **words) {
  MPI_Init(&count, &words);
  linalg_limit_threads();
  Communicator comm = comm_duplicate(MPI_COMM_WORLD);
  Pool pool = {0};
  Error error = {0};
  if (count < 3)
    time_zgemm(&comm, &pool);
  else if (!time_board(&comm, &pool, words[1], words[2], &error))
    fprintf(stderr, "%s\n", error.text);
  pool_free(&pool);
  comm_free(&comm);
  MPI_Finalize();
  return (int)error.status;
}
