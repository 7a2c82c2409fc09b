// The residuals are kept as R = Q C with Q orthonormal, after Dubrulle, so that the recurrence
// survives right-hand sides that converge at different rates.
#include "solvers/krylov.h"

#include "external/linalg.h"

#include <string.h>

// A run that has not halved its residual in this many steps is given up.
enum { PATIENCE = 300, SMALL = 2 * KRYLOV_MOST_VECTORS * KRYLOV_MOST_VECTORS };

typedef struct {
  const KrylovSystem *system;
  int parts;
  int64_t count;
  const double *goals;
  double *x, *q, *p, *z, *w;
  double c[SMALL], rho[SMALL];
} Iteration;

static void set_identity(int parts, int64_t count, double *matrix) {
  memset(matrix, 0, SMALL * sizeof *matrix);
  for (int64_t k = 0; k < count; k++)
    matrix[parts * (k * count + k)] = 1;
}

// Splits q into orthonormal columns and `tau`, and takes tau into c. Leaves both if it fails.
static bool orthonormalise(Iteration *it, double *tau) {
  const Share *share = it->system->share;
  int64_t n = it->count;
  double inverse[SMALL], copy[SMALL];
  share_products(share, 'C', it->q, n, it->q, n, tau);
  // A slight shift lets dependent columns pass; R = Q C holds regardless.
  for (int64_t k = 0; k < n; k++)
    tau[it->parts * (k * n + k)] *= 1 + 1e-13;
  set_identity(it->parts, n, inverse);
  if (!linalg_cholesky(it->parts, n, tau) ||
      !linalg_solve(it->parts, n, n, memcpy(copy, tau, sizeof copy), inverse))
    return false;
  share_combine(share, 1, it->q, n, inverse, n, 0, it->w);
  double *swap = it->q;
  it->q = it->w;
  it->w = swap;
  linalg_product(it->parts, n, tau, memcpy(copy, it->c, sizeof copy), it->c);
  return true;
}

// The largest ratio of a residual's norm to its goal.
static double excess(const Iteration *it) {
  double worst = 0;
  for (int64_t k = 0; k < it->count; k++) {
    double sum = 0;
    for (int64_t row = 0; row < it->count; row++)
      sum += abs2(scalar_get(it->c, it->parts, k * it->count + row));
    worst = fmax(worst, sqrt(sum) / it->goals[k]);
  }
  return worst;
}

// From z = M^-1 q, the next search directions.
static bool turn(Iteration *it, const double *tau, bool first) {
  const Share *share = it->system->share;
  int64_t n = it->count;
  double rho[SMALL], beta[SMALL];
  share_products(share, 'T', it->q, n, it->z, n, rho);
  if (!first) {
    linalg_multiply(it->parts, "TN", n, n, n, 1, tau, n, rho, n, 0, beta, n);
    if (!linalg_solve(it->parts, n, n, it->rho, beta))
      return false;
    share_combine(share, 1, it->p, n, beta, n, 1, it->z);
  }
  double *swap = it->p;
  it->p = it->z;
  it->z = swap;
  memcpy(it->rho, rho, sizeof rho);
  return true;
}

// From w = A p, the next solution and residual.
static bool advance(Iteration *it) {
  const Share *share = it->system->share;
  int64_t n = it->count;
  double curvature[SMALL], alpha[SMALL], move[SMALL];
  share_products(share, 'T', it->p, n, it->w, n, curvature);
  if (!linalg_solve(it->parts, n, n, curvature, memcpy(alpha, it->rho, sizeof alpha)))
    return false;
  linalg_product(it->parts, n, alpha, it->c, move);
  share_combine(share, 1, it->p, n, move, n, 1, it->x);
  share_combine(share, -1, it->w, n, alpha, n, 1, it->q);
  return true;
}

// Returns false on an error; a breakdown or stagnation just ends the run.
static bool iterate(Iteration *it, Error *error) {
  const KrylovSystem *system = it->system;
  double tau[SMALL], best = INFINITY;
  for (int64_t step = 0, best_step = 0; step < best_step + PATIENCE; step++) {
    if (!orthonormalise(it, tau) || excess(it) <= 1)
      break;
    if (excess(it) < best / 2) {
      best = excess(it);
      best_step = step;
    }
    if (team_max(system->share->team, stop_wanted(system->stop)) > 0)
      return FAIL(error, STATUS_STOPPED, "stopped early");
    if (!system->precondition(system->context, it->count, it->q, it->z, error))
      return false;
    if (!turn(it, tau, step == 0))
      break;
    system->multiply(system->context, it->count, it->p, it->w);
    system->profile->krylov_steps++;
    if (!advance(it))
      break;
  }
  return true;
}

static bool reached(const Share *share, int64_t count, const double *residuals,
                    const double *goals) {
  double products[SMALL];
  share_products(share, 'C', residuals, count, residuals, count, products);
  for (int64_t k = 0; k < count; k++)
    if (!(products[share->mesh->parts * (k * count + k)] <= 1.001 * square(goals[k])))
      return false;
  return true;
}

// `work` has room for four blocks.
static bool run(const KrylovSystem *system, int64_t count, const double *goals, double *x,
                double *residuals, double *work, Error *error) {
  const Share *share = system->share;
  int64_t size = share->length * count;
  Iteration it = {.system = system, .parts = share->mesh->parts, .count = count, .goals = goals};
  it.x = x;
  it.q = memcpy(work, residuals, (size_t)size * sizeof *work);
  it.p = work + size;
  it.z = work + 2 * size;
  it.w = work + 3 * size;
  set_identity(it.parts, count, it.c);
  bool ok = iterate(&it, error);
  share_combine(share, 1, it.q, count, it.c, count, 0, residuals);
  return ok;
}

bool krylov_solve(const KrylovSystem *system, int64_t count, const double *goals, double *x,
                  double *residuals, bool *converged, Error *error) {
  const Share *share = system->share;
  Pool pool = {0};
  double *work = NEW(&pool, double, 4 * share->length * count);
  bool ok = team_all_ok(share->team, pool_check(&pool, error), error);
  *converged = false;
  // After a breakdown the block starts afresh from where it is, and at last vector by vector.
  for (int attempt = 0; attempt < 3 && ok && !*converged; attempt++) {
    int64_t width = attempt < 2 ? count : 1;
    for (int64_t k = 0; k < count && ok; k += width)
      ok = run(system, width, goals + k, x + k * share->length, residuals + k * share->length, work,
               error);
    *converged = ok && reached(share, count, residuals, goals);
  }
  pool_free(&pool);
  return ok;
}
