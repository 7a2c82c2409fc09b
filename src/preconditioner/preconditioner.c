#include "preconditioner/preconditioner.h"

// MUMPS's solves are the slower by far (docs/performance.md), so it takes many ranks to gain by it,
// or factors too large for one.
bool preconditioner_spreads(int64_t cells, int ranks) {
  return ranks > 1 && cells >= (ranks >= 16 ? 100000 : 1500000);
}

bool preconditioner_init(Preconditioner *inverse, const Partition *partition, bool spread,
                         int64_t most_vectors, Error *error) {
  const Mesh *mesh = partition->mesh;
  *inverse =
      (Preconditioner){.partition = partition, .fitted = &FITTED_CONSTANTS, .spread = spread};
  Pool *pool = &inverse->pool;
  int64_t size =
      (int64_t)mesh->scalar_width * multivector_shape(mesh->scalar_width, most_vectors).width;
  if (partition->comm->rank == 0) {
    pool->failed = !incidence_init(&inverse->incidence, mesh);
    int64_t nodes = inverse->incidence.node_count;
    inverse->whole = NEW(pool, double, mesh->count *size);
    inverse->result = NEW(pool, double, max64(mesh->count, nodes) * size);
    inverse->nodes = NEW(pool, double, max64(mesh->count, nodes) * size);
  }
  inverse->mine = NEW(pool, double, partition->comm->size > 1 ? partition->count * size : 0);
  return comm_all_ok(partition->comm, pool_check(pool, error), error);
}

bool preconditioner_tune(Preconditioner *inverse, double frequency, Error *error) {
  const Communicator *comm = inverse->partition->comm;
  int scalar_width = inverse->partition->mesh->scalar_width;
  pool_free(&inverse->values_pool);
  if (comm->rank == 0 &&
      approximate_inverse_assemble(&inverse->incidence, inverse->fitted, &inverse->values_pool,
                                   frequency, &inverse->values) &&
      !inverse->spread)
    (void)(scalar_width == 1 ? cholmod_factors(&inverse->cholmod, &inverse->values.nodal,
                                               &inverse->values_pool, &inverse->factors, error)
                             : umfpack_factors(&inverse->umfpack, &inverse->values.nodal,
                                               &inverse->values_pool, &inverse->factors, error));
  return comm_all_ok(comm, pool_check(&inverse->values_pool, error), error) &&
         (!inverse->spread ||
          mumps_factor(&inverse->mumps, comm, scalar_width, &inverse->values.nodal, error));
}

// Multiplies `nodes` by (D K D' - w^2 C)^-1, which turns inflows into potentials.
static bool solve_nodes(Preconditioner *inverse, MultivectorShape shape, int64_t count,
                        Error *error) {
  int64_t nodes = inverse->incidence.node_count;
  if (!inverse->spread) {
    if (inverse->partition->comm->rank == 0)
      factors_solve(&inverse->factors, shape, inverse->nodes, inverse->result);
    return true;
  }
  multivector_unpack(shape, nodes, count, inverse->nodes, inverse->result);
  bool ok = mumps_solve(inverse->mumps, count, inverse->result, error);
  multivector_pack(shape, nodes, count, inverse->result, inverse->nodes);
  return ok;
}

bool preconditioner_apply(Preconditioner *inverse, int64_t count, const double *residuals,
                          double *corrections, Error *error) {
  const Partition *partition = inverse->partition;
  const Communicator *comm = partition->comm;
  const ApproximateInverse *values = &inverse->values;
  MultivectorShape shape = multivector_shape(partition->mesh->scalar_width, count);
  multivector_pack(shape, partition->count, count, residuals,
                   comm->size > 1 ? inverse->mine : inverse->whole);
  if (comm->size > 1)
    comm_gather(comm, partition->first, shape.scalar_width * shape.width, inverse->mine,
                inverse->whole);
  // Off the first rank the matrices are empty.
  multivector_multiply(shape, &values->reluctance, 1, inverse->whole, NULL, inverse->result);
  multivector_multiply(shape, &inverse->incidence.inflow, 1, inverse->result, NULL, inverse->nodes);
  if (!solve_nodes(inverse, shape, count, error))
    return false;
  multivector_multiply(shape, &inverse->incidence.outflow, -1, inverse->nodes, inverse->whole,
                       inverse->whole);
  multivector_multiply(shape, &values->reluctance, 1, inverse->whole, NULL, inverse->result);
  // Eddies ignore a gradient, so they take the smaller remainder, with less rounding.
  multivector_multiply(shape, &values->eddies, 1, inverse->whole, NULL, inverse->nodes);
  multivector_add_transposed(shape, &values->eddies, 1, inverse->nodes, inverse->result);
  if (comm->size > 1)
    comm_scatter(comm, partition->first, shape.scalar_width * shape.width, inverse->result,
                 inverse->mine);
  multivector_unpack(shape, partition->count, count,
                     comm->size > 1 ? inverse->mine : inverse->result, corrections);
  return true;
}

void preconditioner_free(Preconditioner *inverse) {
  mumps_free(inverse->mumps);
  umfpack_free(&inverse->umfpack);
  cholmod_release(inverse->cholmod);
  pool_free(&inverse->incidence.pool);
  pool_free(&inverse->values_pool);
  pool_free(&inverse->pool);
  *inverse = (Preconditioner){0};
}
