#include "preconditioner/preconditioner.h"

bool preconditioner_init(Preconditioner *inverse, const Partition *partition, int64_t most_vectors,
                         Error *error) {
  *inverse = (Preconditioner){
      .partition = partition, .fitted = &FITTED_CONSTANTS, .factors = {.comm = partition->comm}};
  Pool *pool = &inverse->pool;
  const Subdomain *domain = &inverse->domain;
  ApproximateInverse *matrices = &inverse->matrices;
  if (!subdomain_init(&inverse->domain, partition, error))
    return false;
  const Mesh *mesh = domain->mesh;
  pool->failed =
      !approximate_inverse_init(matrices, mesh, &domain->excerpt) ||
      (partition->comm->size > 1 && !ownership_find(&inverse->ownership, pool, domain, matrices));
  int64_t size = multivector_size(multivector_shape(mesh->scalar_width, most_vectors));
  int64_t nodes = matrices->incidence.node_count,
          rows = max64(max64(mesh->count, partition->count), domain->imports.exported);
  inverse->unknowns = NEW(pool, double, rows *size);
  inverse->result = NEW(pool, double, max64(rows, nodes) * size);
  inverse->nodes = NEW(pool, double, nodes *size);
  inverse->traces = NEW(pool, double, matrices->border.traces.mesh.count *size);
  return comm_all_ok(partition->comm, pool_check(pool, error), error);
}

bool preconditioner_tune(Preconditioner *inverse, double frequency, const Stop *stop,
                         Error *error) {
  const Communicator *comm = inverse->partition->comm;
  ApproximateInverse *matrices = &inverse->matrices;
  inverse->frequency = frequency;
  bool real = comm_max(comm, !approximate_inverse_may_be_real(matrices, frequency)) == 0;
  inverse->pool.failed |= !approximate_inverse_assemble(matrices, inverse->fitted, frequency, real);
  Ownership *ownership = &inverse->ownership;
  RowLabels labels = {matrices->positions, ownership->owners, ownership->keys};
  bool ok = comm_all_ok(comm, pool_check(&inverse->pool, error), error) &&
            factors_compute(&inverse->factors, &matrices->nodal, labels, stop, error);
  if (ok) {
    pool_release(&inverse->pool, ownership->owners);
    pool_release(&inverse->pool, ownership->keys);
    ownership->owners = NULL;
    ownership->keys = NULL;
  }
  return ok;
}

// From the residuals in inverse->unknowns, this rank's term of the corrections: that of its own
// nodes and columns. Returns the buffer that has it.
static double *correct(Preconditioner *inverse, MultivectorShape shape) {
  const ApproximateInverse *matrices = &inverse->matrices;
  const Ownership *ownership = &inverse->ownership;
  const Sparse *outflow = &matrices->incidence.outflow;
  const Border *border = &matrices->border;
  double *traces = border->mixed ? inverse->traces : inverse->unknowns;
  double *nodes = inverse->nodes, *result = inverse->result;
  if (border->mixed)
    border_select(border, shape, inverse->unknowns, traces);
  multivector_multiply_through(shape, outflow, &matrices->reluctance, traces, nodes);
  if (border->mixed)
    border_drive(border, shape, inverse->frequency, inverse->unknowns, nodes);
  rows_clear(ownership->foreign_nodes, shape, nodes);
  factors_solve(&inverse->factors, shape, nodes, result);
  multivector_multiply(shape, outflow, -1, nodes, traces, traces);
  rows_clear(ownership->foreign_traces, shape, traces);
  multivector_multiply(shape, &matrices->reluctance, 1, traces, NULL, result);
  // Eddies ignore a gradient, so they take the smaller remainder, with less rounding.
  eddies_add(&matrices->eddies, shape, traces, result);
  if (!border->mixed)
    return result;
  rows_clear(ownership->foreign_nodes, shape, nodes);
  border_join(border, shape, inverse->frequency, result, nodes, inverse->unknowns);
  return inverse->unknowns;
}

void preconditioner_apply(Preconditioner *inverse, int64_t count, const double *residuals,
                          double *corrections) {
  const Partition *partition = inverse->partition;
  MultivectorShape shape = multivector_shape(partition->mesh->scalar_width, count);
  const Imports *imports = &inverse->domain.imports;
  bool shared = partition->comm->size > 1;
  multivector_pack(shape, partition->count, count, residuals, inverse->unknowns);
  if (shared)
    imports_fetch(imports, multivector_size(shape), inverse->unknowns, inverse->unknowns,
                  inverse->result);
  double *term = correct(inverse, shape);
  if (shared)
    imports_return(imports, multivector_size(shape), term, term,
                   term == inverse->result ? inverse->unknowns : inverse->result);
  multivector_unpack(shape, partition->count, count, term, corrections);
}

void preconditioner_free(Preconditioner *inverse) {
  factors_free(&inverse->factors);
  approximate_inverse_free(&inverse->matrices);
  subdomain_free(&inverse->domain);
  pool_free(&inverse->pool);
  *inverse = (Preconditioner){0};
}
