#include "preconditioner/preconditioner.h"

// MUMPS's solves are the slower by far (docs/performance.md), so it takes many ranks to gain by it,
// or factors too large for one.
bool preconditioner_spreads(int64_t cells, int ranks) {
  return ranks > 1 && cells >= (ranks >= 16 ? 100000 : 1500000);
}

bool preconditioner_init(Preconditioner *inverse, const Partition *partition, bool spread,
                         int64_t most_vectors, Error *error) {
  const Mesh *mesh = partition->mesh;
  *inverse = (Preconditioner){.partition = partition,
                              .fitted = &FITTED_CONSTANTS,
                              .factors = {.comm = partition->comm, .spread = spread}};
  Pool *pool = &inverse->pool;
  int64_t size = multivector_size(multivector_shape(mesh->scalar_width, most_vectors));
  if (partition->comm->rank == 0) {
    pool->failed = !approximate_inverse_init(&inverse->matrices, mesh);
    int64_t nodes = inverse->matrices.incidence.node_count;
    inverse->whole = NEW(pool, double, mesh->count *size);
    inverse->result = NEW(pool, double, max64(mesh->count, nodes) * size);
    inverse->nodes = NEW(pool, double, nodes *size);
    inverse->traces = NEW(pool, double, inverse->matrices.border.traces.mesh.count *size);
  }
  inverse->mine = NEW(pool, double, partition->comm->size > 1 ? partition->count * size : 0);
  return comm_all_ok(partition->comm, pool_check(pool, error), error);
}

bool preconditioner_tune(Preconditioner *inverse, double frequency, const Stop *stop,
                         Error *error) {
  const Communicator *comm = inverse->partition->comm;
  ApproximateInverse *matrices = &inverse->matrices;
  inverse->frequency = frequency;
  inverse->pool.failed |=
      comm->rank == 0 && !approximate_inverse_assemble(matrices, inverse->fitted, frequency);
  return comm_all_ok(comm, pool_check(&inverse->pool, error), error) &&
         factors_compute(&inverse->factors, &matrices->nodal, matrices->positions, stop, error);
}

bool preconditioner_apply(Preconditioner *inverse, int64_t count, const double *residuals,
                          double *corrections, Error *error) {
  const Partition *partition = inverse->partition;
  const Communicator *comm = partition->comm;
  const ApproximateInverse *matrices = &inverse->matrices;
  const Sparse *outflow = &matrices->incidence.outflow;
  MultivectorShape shape = multivector_shape(partition->mesh->scalar_width, count);
  double *whole = inverse->whole, *result = inverse->result;
  multivector_pack(shape, partition->count, count, residuals,
                   comm->size > 1 ? inverse->mine : whole);
  if (comm->size > 1)
    comm_gather(comm, partition->first, multivector_size(shape), inverse->mine, whole);
  const Border *border = &matrices->border;
  if (border->mixed) {
    border_select(border, shape, whole, inverse->traces);
    whole = inverse->traces;
  }
  // Off the first rank the matrices are empty.
  multivector_multiply_through(shape, outflow, &matrices->reluctance, whole, inverse->nodes);
  if (border->mixed)
    border_drive(border, shape, inverse->frequency, inverse->whole, inverse->nodes);
  if (!factors_solve(&inverse->factors, shape, count, inverse->nodes, result, error))
    return false;
  multivector_multiply(shape, outflow, -1, inverse->nodes, whole, whole);
  multivector_multiply(shape, &matrices->reluctance, 1, whole, NULL, result);
  // Eddies ignore a gradient, so they take the smaller remainder, with less rounding.
  eddies_add(&matrices->eddies, shape, whole, result);
  if (border->mixed) {
    border_join(border, shape, inverse->frequency, result, inverse->nodes, inverse->whole);
    result = inverse->whole;
  }
  if (comm->size > 1)
    comm_scatter(comm, partition->first, multivector_size(shape), result, inverse->mine);
  multivector_unpack(shape, partition->count, count, comm->size > 1 ? inverse->mine : result,
                     corrections);
  return true;
}

void preconditioner_free(Preconditioner *inverse) {
  factors_free(&inverse->factors);
  approximate_inverse_free(&inverse->matrices);
  pool_free(&inverse->pool);
  *inverse = (Preconditioner){0};
}
