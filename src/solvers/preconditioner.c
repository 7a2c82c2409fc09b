#include "solvers/preconditioner.h"

#include <stdlib.h>

// Below this many cells UMFPACK's light solves win; docs/performance.md has the measurement.
enum { MUMPS_FROM_CELLS = 100000 };

bool preconditioner_init(Preconditioner *inverse, const Share *share, int64_t most_vectors,
                         Error *error) {
  const Mesh *mesh = share->mesh;
  *inverse = (Preconditioner){.share = share, .spread = mesh->cell_count >= MUMPS_FROM_CELLS};
  if (getenv("SPREAD")) inverse->spread = atoi(getenv("SPREAD")); // TUNE
  Pool *pool = &inverse->pool;
  if (share->team->rank == 0) {
    pool->failed = !circuit_init(&inverse->circuit, mesh);
    int64_t length = mesh->count * mesh->parts, gathered = share->team->size > 1 ? length : 0;
    inverse->residuals = NEW(pool, double, gathered * most_vectors);
    inverse->result = NEW(pool, double, gathered);
    inverse->work = NEW(pool, double, length);
    inverse->potentials = NEW(pool, double, inverse->circuit.node_count * mesh->parts * most_vectors);
  }
  return team_all_ok(share->team, pool_check(pool, error), error);
}

bool preconditioner_tune(Preconditioner *inverse, double frequency, Error *error) {
  const Team *team = inverse->share->team;
  int parts = inverse->share->mesh->parts;
  pool_free(&inverse->values_pool);
  if (team->rank == 0 &&
      circuit_values(&inverse->circuit, &inverse->values_pool, frequency, &inverse->values) &&
      !inverse->spread)
    umfpack_factor(&inverse->umfpack, parts, &inverse->values.nodal, error);
  return team_all_ok(team, pool_check(&inverse->values_pool, error), error) &&
         (!inverse->spread ||
          mumps_factor(&inverse->mumps, team, parts, &inverse->values.nodal, error));
}

static inline __attribute__((always_inline)) void add_eddies(const CircuitValues *values, int parts,
                                                             const double *residual, double *out) {
  static const double signs[4] = {1, -1, -1, 1};
  for (const Eddy *eddy = values->eddies; eddy < values->eddies + values->eddy_count; eddy++) {
    Complex round = 0;
    for (int k = 0; k < 4; k++)
      if (eddy->unknowns[k] >= 0)
        round += signs[k] * scalar_get(residual, parts, eddy->unknowns[k]);
    round = parts == 1 ? creal(round) * creal(eddy->weight) : round * eddy->weight;
    for (int k = 0; k < 4; k++)
      if (eddy->unknowns[k] >= 0)
        scalar_add(out, parts, eddy->unknowns[k], signs[k] * round);
  }
}

static void correct(const Preconditioner *inverse, const double *residual, const double *potentials,
                    double *out) {
  const Mesh *mesh = inverse->share->mesh;
  sparse_apply(&inverse->circuit.outflow, mesh->parts, -1, potentials, 0, inverse->work);
  for (int64_t k = 0; k < mesh->count * mesh->parts; k++)
    inverse->work[k] += residual[k];
  sparse_apply(&inverse->values.reluctance, mesh->parts, 1, inverse->work, 0, out);
  // Eddies ignore a gradient, so they take the smaller remainder, with less rounding.
  if (mesh->parts == 1)
    add_eddies(&inverse->values, 1, inverse->work, out);
  else
    add_eddies(&inverse->values, 2, inverse->work, out);
}

bool preconditioner_apply(Preconditioner *inverse, int64_t count, const double *residuals,
                          double *corrections, Error *error) {
  const Share *share = inverse->share;
  const Team *team = share->team;
  int parts = share->mesh->parts;
  int64_t length = share->mesh->count * parts, nodes = inverse->circuit.node_count * parts;
  const double *whole = team->size > 1 ? inverse->residuals : residuals;
  for (int64_t k = 0; k < count && team->size > 1; k++)
    team_gather(team, share->first, parts, residuals + k * share->length,
                team->rank == 0 ? inverse->residuals + k * length : NULL);
  for (int64_t k = 0; k < count && team->rank == 0; k++) {
    sparse_apply(&inverse->values.reluctance, parts, 1, whole + k * length, 0, inverse->work);
    sparse_apply(&inverse->circuit.inflow, parts, 1, inverse->work, 0,
                 inverse->potentials + k * nodes);
  }
  if (inverse->spread && !mumps_solve(inverse->mumps, count, inverse->potentials, error))
    return false;
  if (!inverse->spread && team->rank == 0)
    umfpack_solve(&inverse->umfpack, count, inverse->potentials);
  for (int64_t k = 0; k < count; k++) {
    double *mine = corrections + k * share->length;
    if (team->rank == 0)
      correct(inverse, whole + k * length, inverse->potentials + k * nodes,
              team->size > 1 ? inverse->result : mine);
    if (team->size > 1)
      team_scatter(team, share->first, parts, inverse->result, mine);
  }
  return true;
}

void preconditioner_free(Preconditioner *inverse) {
  mumps_free(inverse->mumps);
  umfpack_free(&inverse->umfpack);
  pool_free(&inverse->circuit.pool);
  pool_free(&inverse->values_pool);
  pool_free(&inverse->pool);
  *inverse = (Preconditioner){0};
}
