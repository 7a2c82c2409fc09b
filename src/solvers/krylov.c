// Block COCG (van der Vorst and Melissen; O'Leary's block form) for A X = B, with A and the
// preconditioner M complex symmetric. The residuals are kept as R = Q C with Q orthonormal, after
// Dubrulle, so that the recurrence survives right-hand sides that converge at different rates.
//
// With ' the plain transpose, and from Q = R and C = 1, a step is
//
//   Q tau = Q  (a QR factorisation),   C = tau C           orthonormalise
//   Z = M^-1 Q,   rho = Q' Z
//   P = Z + P rho_old^-1 tau' rho                          update_directions
//   W = A P,   alpha = (P' W)^-1 rho
//   X = X + P alpha C,   Q = Q - W alpha                   update_solution
//
// X, Q, P, Z and W are blocks of vectors; C, tau, rho and alpha are square, of the block's width.
#include "solvers/krylov.h"

#include "external/linalg.h"
#include "support/progress.h"

#include <string.h>

// A run that has not halved its residual in PATIENCE steps is given up. SMALL is the number of
// doubles in the largest square matrix.
enum { PATIENCE = 300, SMALL = 2 * KRYLOV_MOST_VECTORS * KRYLOV_MOST_VECTORS };

typedef struct {
  const KrylovSystem *system;
  int scalar_width;
  int64_t count;
  const double *goals;
  double *x, *q, *p;
  double *spare; // holds Z, and then W
  double c[SMALL], rho[SMALL];
} Iteration;

static void set_identity(int scalar_width, int64_t count, double *matrix) {
  memset(matrix, 0, SMALL * sizeof *matrix);
  for (int64_t k = 0; k < count; k++)
    matrix[scalar_width * (k * count + k)] = 1;
}

// Cholesky QR, from Q^H Q = tau^H tau: it needs one sum over the ranks. Leaves q and c if it fails.
static bool orthonormalise(Iteration *it, double *tau) {
  const Partition *partition = it->system->partition;
  int64_t n = it->count;
  double inverse[SMALL], copy[SMALL];
  partition_products(partition, 'C', it->q, n, it->q, n, tau);
  // A slight shift lets dependent columns pass; R = Q C holds regardless.
  for (int64_t k = 0; k < n; k++)
    tau[it->scalar_width * (k * n + k)] *= 1 + 1e-13;
  set_identity(it->scalar_width, n, inverse);
  if (!linalg_cholesky(it->scalar_width, n, tau) ||
      !linalg_solve(it->scalar_width, n, n, memcpy(copy, tau, sizeof copy), inverse))
    return false;
  partition_combine(partition, 1, it->q, n, inverse, n, 0, it->spare);
  double *swap = it->q;
  it->q = it->spare;
  it->spare = swap;
  linalg_product(it->scalar_width, n, tau, memcpy(copy, it->c, sizeof copy), it->c);
  return true;
}

// The largest ratio of a residual's norm to its goal. Q is orthonormal, so C's columns have those
// norms.
static double residual_ratio(const Iteration *it) {
  double worst = 0;
  for (int64_t k = 0; k < it->count; k++) {
    double sum = 0;
    for (int64_t row = 0; row < it->count; row++)
      sum += abs2(scalar_get(it->c, it->scalar_width, k * it->count + row));
    worst = fmax(worst, sqrt(sum) / it->goals[k]);
  }
  return worst;
}

// From Z = M^-1 Q, the next search directions.
static bool update_directions(Iteration *it, const double *tau, bool first) {
  const Partition *partition = it->system->partition;
  int64_t n = it->count;
  double rho[SMALL], beta[SMALL];
  partition_products(partition, 'T', it->q, n, it->spare, n, rho);
  if (!first) {
    linalg_multiply(it->scalar_width, "TN", n, n, n, 1, tau, n, rho, n, 0, beta, n);
    if (!linalg_solve(it->scalar_width, n, n, it->rho, beta))
      return false;
    partition_combine(partition, 1, it->p, n, beta, n, 1, it->spare);
  }
  double *swap = it->p;
  it->p = it->spare;
  it->spare = swap;
  memcpy(it->rho, rho, sizeof rho);
  return true;
}

// From W = A P, the next solution and residual.
static bool update_solution(Iteration *it) {
  const Partition *partition = it->system->partition;
  int64_t n = it->count;
  double curvature[SMALL], alpha[SMALL], move[SMALL];
  partition_products(partition, 'T', it->p, n, it->spare, n, curvature);
  if (!linalg_solve(it->scalar_width, n, n, curvature, memcpy(alpha, it->rho, sizeof alpha)))
    return false;
  linalg_product(it->scalar_width, n, alpha, it->c, move);
  partition_combine(partition, 1, it->p, n, move, n, 1, it->x);
  partition_combine(partition, -1, it->spare, n, alpha, n, 1, it->q);
  return true;
}

// Returns false on an error; a breakdown or stagnation just ends the run.
static bool iterate(Iteration *it, Error *error) {
  const KrylovSystem *system = it->system;
  double tau[SMALL], best = INFINITY;
  for (int64_t step = 0, best_step = 0; step < best_step + PATIENCE; step++) {
    if (!orthonormalise(it, tau) || residual_ratio(it) <= 1)
      break;
    if (residual_ratio(it) < best / 2) {
      best = residual_ratio(it);
      best_step = step;
    }
    char what[64];
    snprintf(what, sizeof what, "Krylov steps, residual %.0e times its goal", residual_ratio(it));
    if (!comm_all_ok(system->partition->comm, progress_tick(system->stop, step, 0, what, error),
                     error))
      return false;
    system->precondition(system->context, it->count, it->q, it->spare);
    if (!update_directions(it, tau, step == 0))
      break;
    system->multiply(system->context, it->count, it->p, it->spare);
    system->profile->krylov_steps++;
    if (!update_solution(it))
      break;
  }
  return true;
}

static bool reached(const Partition *partition, int64_t count, const double *residuals,
                    const double *goals) {
  double products[SMALL];
  partition_products(partition, 'C', residuals, count, residuals, count, products);
  for (int64_t k = 0; k < count; k++)
    if (!(products[partition->mesh->scalar_width * (k * count + k)] <= 1.001 * square(goals[k])))
      return false;
  return true;
}

// `work` has room for two blocks, and the residuals' own is the third.
static bool run(const KrylovSystem *system, int64_t count, const double *goals, double *x,
                double *residuals, double *work, Error *error) {
  const Partition *partition = system->partition;
  int64_t size = partition->length * count;
  Iteration it = {.system = system,
                  .scalar_width = partition->mesh->scalar_width,
                  .count = count,
                  .goals = goals};
  it.x = x;
  it.q = residuals;
  it.p = work;
  it.spare = work + size;
  set_identity(it.scalar_width, count, it.c);
  bool ok = iterate(&it, error);
  partition_combine(partition, 1, it.q, count, it.c, count, 0, it.spare);
  memmove(residuals, it.spare, (size_t)size * sizeof *residuals);
  return ok;
}

bool krylov_solve(const KrylovSystem *system, int64_t count, const double *goals, double *x,
                  double *residuals, bool *converged, Error *error) {
  const Partition *partition = system->partition;
  Pool pool = {0};
  double *work = NEW(&pool, double, 2 * partition->length * count);
  bool ok = comm_all_ok(partition->comm, pool_check(&pool, error), error);
  *converged = false;
  // After a breakdown the block starts afresh from where it is, and at last vector by vector.
  for (int attempt = 0; attempt < 3 && ok && !*converged; attempt++) {
    int64_t width = attempt < 2 ? count : 1;
    for (int64_t k = 0; k < count && ok; k += width)
      ok = run(system, width, goals + k, x + k * partition->length,
               residuals + k * partition->length, work, error);
    *converged = ok && reached(partition, count, residuals, goals);
  }
  pool_free(&pool);
  return ok;
}
