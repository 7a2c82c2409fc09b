#include "factors/factors.h"

static bool analyse(Multifrontal *local, const Sparse *matrix, const GridPosition *positions,
                    Error *error) {
  Pool pool = {0};
  int32_t *order = positions ? NEW(&pool, int32_t, matrix->rows) : NULL;
  pool.failed |= order && !dissection_order(matrix, positions, order);
  bool ok = pool_check(&pool, error) && multifrontal_analyse(local, matrix, order, error);
  pool_free(&pool);
  return ok;
}

bool factors_compute(Factors *factors, const Sparse *matrix, const GridPosition *positions,
                     const Stop *stop, Error *error) {
  const Communicator *comm = factors->comm;
  int scalar_width = matrix->scalar_width, before = factors->scalar_width;
  comm_broadcast(comm, 0, &scalar_width, sizeof scalar_width);
  factors->scalar_width = scalar_width;
  factors->size = comm->rank == 0 ? matrix->rows : 0;
  if (factors->spread) {
    if (scalar_width != before) {
      mumps_free(factors->mumps);
      factors->mumps = NULL;
    }
    return mumps_factor(&factors->mumps, comm, scalar_width, matrix, error);
  }
  bool ok = comm->rank > 0 || ((before || analyse(&factors->local, matrix, positions, error)) &&
                               multifrontal_factorise(&factors->local, matrix, stop, error));
  return comm_all_ok(comm, ok, error);
}

bool factors_solve(const Factors *factors, MultivectorShape shape, int64_t count, double *values,
                   double *work, Error *error) {
  if (!factors->spread) {
    if (factors->comm->rank == 0)
      multifrontal_solve(&factors->local, shape, values, work);
    return true;
  }
  // To real factors, each part of a complex vector is a vector.
  if (factors->scalar_width < shape.scalar_width) {
    count += shape.width;
    shape = (MultivectorShape){1, multivector_size(shape)};
  }
  multivector_unpack(shape, factors->size, count, values, work);
  bool ok = mumps_solve(factors->mumps, count, work, error);
  multivector_pack(shape, factors->size, count, work, values);
  return ok;
}

void factors_free(Factors *factors) {
  mumps_free(factors->mumps);
  pool_free(&factors->local.pool);
  *factors = (Factors){0};
}
