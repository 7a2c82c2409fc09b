#include "solvers/preconditioner.h"

// MUMPS's solves are the slower by far (docs/performance.md), so it takes many ranks to gain by it,
// or factors too large for one.
bool preconditioner_spreads(int64_t cells, int ranks) {
  return ranks > 1 && cells >= (ranks >= 16 ? 100000 : 1500000);
}

bool preconditioner_init(Preconditioner *inverse, const Share *share, bool spread,
                         int64_t most_vectors, Error *error) {
  const Mesh *mesh = share->mesh;
  *inverse = (Preconditioner){.share = share, .spread = spread};
  Pool *pool = &inverse->pool;
  int64_t size = (int64_t)mesh->parts * bundle_of(mesh->parts, most_vectors).width;
  if (share->team->rank == 0) {
    pool->failed = !circuit_init(&inverse->circuit, mesh);
    int64_t nodes = inverse->circuit.node_count;
    inverse->whole = NEW(pool, double, mesh->count *size);
    inverse->result = NEW(pool, double, max64(mesh->count, nodes) * size);
    inverse->nodes = NEW(pool, double, max64(mesh->count, nodes) * size);
  }
  inverse->mine = NEW(pool, double, share->team->size > 1 ? share->count * size : 0);
  return team_all_ok(share->team, pool_check(pool, error), error);
}

bool preconditioner_tune(Preconditioner *inverse, double frequency, Error *error) {
  const Team *team = inverse->share->team;
  int parts = inverse->share->mesh->parts;
  pool_free(&inverse->values_pool);
  if (team->rank == 0 &&
      circuit_values(&inverse->circuit, &inverse->values_pool, frequency, &inverse->values) &&
      !inverse->spread)
    (void)(parts == 1 ? cholmod_factors(&inverse->cholmod, &inverse->values.nodal,
                                        &inverse->values_pool, &inverse->factors, error)
                      : umfpack_factors(&inverse->umfpack, &inverse->values.nodal,
                                        &inverse->values_pool, &inverse->factors, error));
  return team_all_ok(team, pool_check(&inverse->values_pool, error), error) &&
         (!inverse->spread ||
          mumps_factor(&inverse->mumps, team, parts, &inverse->values.nodal, error));
}

// Turns the nodes' charges into their potentials.
static bool solve_nodes(Preconditioner *inverse, Bundle bundle, int64_t count, Error *error) {
  int64_t nodes = inverse->circuit.node_count;
  if (!inverse->spread) {
    if (inverse->share->team->rank == 0)
      bundle_solve(&inverse->factors, bundle, inverse->nodes, inverse->result);
    return true;
  }
  bundle_unpack(bundle, nodes, count, inverse->nodes, inverse->result);
  bool ok = mumps_solve(inverse->mumps, count, inverse->result, error);
  bundle_pack(bundle, nodes, count, inverse->result, inverse->nodes);
  return ok;
}

bool preconditioner_apply(Preconditioner *inverse, int64_t count, const double *residuals,
                          double *corrections, Error *error) {
  const Share *share = inverse->share;
  const Team *team = share->team;
  const CircuitValues *values = &inverse->values;
  Bundle bundle = bundle_of(share->mesh->parts, count);
  bundle_pack(bundle, share->count, count, residuals,
              team->size > 1 ? inverse->mine : inverse->whole);
  if (team->size > 1)
    team_gather(team, share->first, bundle.parts * bundle.width, inverse->mine, inverse->whole);
  // Off the first rank the matrices are empty.
  bundle_multiply(bundle, &values->reluctance, 1, inverse->whole, NULL, inverse->result);
  bundle_multiply(bundle, &inverse->circuit.inflow, 1, inverse->result, NULL, inverse->nodes);
  if (!solve_nodes(inverse, bundle, count, error))
    return false;
  bundle_multiply(bundle, &inverse->circuit.outflow, -1, inverse->nodes, inverse->whole,
                  inverse->whole);
  bundle_multiply(bundle, &values->reluctance, 1, inverse->whole, NULL, inverse->result);
  // Eddies ignore a gradient, so they take the smaller remainder, with less rounding.
  bundle_multiply(bundle, &values->eddies, 1, inverse->whole, NULL, inverse->nodes);
  bundle_spread(bundle, &values->eddies, 1, inverse->nodes, inverse->result);
  if (team->size > 1)
    team_scatter(team, share->first, bundle.parts * bundle.width, inverse->result, inverse->mine);
  bundle_unpack(bundle, share->count, count, team->size > 1 ? inverse->mine : inverse->result,
                corrections);
  return true;
}

void preconditioner_free(Preconditioner *inverse) {
  mumps_free(inverse->mumps);
  umfpack_free(&inverse->umfpack);
  cholmod_release(inverse->cholmod);
  pool_free(&inverse->circuit.pool);
  pool_free(&inverse->values_pool);
  pool_free(&inverse->pool);
  *inverse = (Preconditioner){0};
}
