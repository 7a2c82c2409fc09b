#include "mesh/connection.h"

#include "mesh/incidence.h"
#include "support/disjoint_sets.h"

// A basis function joins the nodes that it charges, and the ground if those charges do not cancel.
static int64_t count_sets(Incidence *incidence) {
  const Mesh *mesh = incidence->mesh;
  const Sparse *flows = &incidence->outflow;
  int64_t ground = incidence->node_count, count = 0;
  int64_t *sets = sets_new(&incidence->pool, ground + 1);
  bool *in_gap = NEW(&incidence->pool, bool, mesh->count);
  bool *carries = NEW(&incidence->pool, bool, ground + 1);
  if (incidence->pool.failed)
    return 0;
  for (int64_t k = 0; k < mesh->drive_count; k++)
    in_gap[mesh->drives[k].unknown] = true;
  for (int64_t unknown = 0; unknown < mesh->count; unknown++) {
    int64_t first = flows->start[unknown], end = flows->start[unknown + 1];
    double sum = 0;
    for (int64_t k = first; k < end && !in_gap[unknown]; k++) {
      sets_join(sets, flows->column[first], flows->column[k]);
      carries[flows->column[k]] = true;
      sum += creal(sparse_value(flows, k));
    }
    if (fabs(sum) > 1e-6)
      sets_join(sets, flows->column[first], ground);
  }
  carries[ground] = true;
  for (int64_t node = 0; node <= ground; node++)
    count += carries[node] && sets_find(sets, node) == node;
  return count;
}

bool connection_count_pieces(const Layout *layout, int64_t *pieces, Error *error) {
  Mesh mesh = {0};
  Incidence incidence = {0};
  bool ok = mesh_build(layout, false, &mesh, error);
  if (ok && incidence_init(&incidence, &mesh))
    *pieces = count_sets(&incidence);
  ok = ok && pool_check(&incidence.pool, error);
  pool_free(&incidence.pool);
  mesh_free(&mesh);
  return ok;
}
