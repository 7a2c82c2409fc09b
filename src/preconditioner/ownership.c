// A node's key must not depend on the crop. Most nodes are named after the last unknown of the
// whole mesh that flows into them, and their place among its nodes; a cavity's leaves by their
// position.
#include "preconditioner/ownership.h"

#include <string.h>

// An unknown's keys: two for each of its nodes, for that and for its field node; and the border's.
enum { KEYS_PER_UNKNOWN = 1 << 18, BORDER_KEYS = KEYS_PER_UNKNOWN - 2 };

static void name_traces(const Subdomain *domain, const ApproximateInverse *inverse, int64_t *keys) {
  const Sparse *outflow = &inverse->incidence.outflow;
  const int32_t *origins = domain->crop.part.origins;
  for (int64_t row = 0; row < outflow->rows; row++) {
    int64_t origin = origins[inverse->border.mixed ? inverse->border.traces.origins[row] : row];
    for (int64_t k = outflow->start[row]; k < outflow->start[row + 1]; k++)
      keys[outflow->column[k]] = origin * KEYS_PER_UNKNOWN + 2 * (k - outflow->start[row]);
  }
  for (int64_t k = 0; inverse->field_nodes && k < inverse->incidence.mesh->cell_count; k++) {
    int64_t node = inverse->field_nodes[k];
    keys[node] = node == k ? keys[k] : max64(keys[node], keys[k] + 1);
  }
}

static void name_border(const Subdomain *domain, const ApproximateInverse *inverse, int64_t *keys) {
  const Border *border = &inverse->border;
  const Mesh *mixed = border->mixed;
  const int64_t *cells = mixed->box.cells;
  for (int64_t k = 0; k < border->cavity_count; k++)
    for (int64_t leaf = 0; leaf < border->cavities[k].leaf_count; leaf++) {
      const int32_t *at = border->cavities[k].positions[leaf].at;
      keys[border->first_leaves[k] + leaf] = -1 - ((k * cells[1] + at[1]) * cells[0] + at[0]);
    }
  for (int64_t k = 0; k < mixed->count; k++)
    for (int extra = 0;
         border->nodes[k] >= 0 && extra <= !box_by_holes(&mixed->box, mixed->unknowns[k].plane);
         extra++)
      keys[border->nodes[k] + extra] =
          (int64_t)domain->crop.part.origins[k] * KEYS_PER_UNKNOWN + BORDER_KEYS + extra;
}

bool ownership_find(Ownership *ownership, Pool *pool, const Subdomain *domain,
                    const ApproximateInverse *inverse) {
  const Sparse *outflow = &inverse->incidence.outflow;
  int rank = domain->partition->comm->rank;
  int64_t nodes = inverse->incidence.node_count;
  *ownership = (Ownership){.owners = NEW(pool, int32_t, nodes), .keys = NEW(pool, int64_t, nodes)};
  if (pool->failed)
    return false;
  name_traces(domain, inverse, ownership->keys);
  if (inverse->border.mixed)
    name_border(domain, inverse, ownership->keys);
  for (int32_t node = 0; node < nodes; node++) {
    ownership->owners[node] = regions_owner(&domain->regions, inverse->positions[node].at);
    if (ownership->owners[node] != rank)
      PUSH(pool, int32_t, ownership->foreign_nodes.items, ownership->foreign_nodes.count, node);
  }
  for (int32_t row = 0; row < outflow->rows; row++) {
    int64_t owner = -1;
    for (int64_t k = outflow->start[row]; k < outflow->start[row + 1]; k++)
      owner = max64(owner, ownership->owners[outflow->column[k]]);
    if (owner < 0)
      owner = regions_owner(&domain->regions, inverse->incidence.mesh->unknowns[row].at);
    if (owner != rank)
      PUSH(pool, int32_t, ownership->foreign_traces.items, ownership->foreign_traces.count, row);
  }
  return !pool->failed;
}

void rows_clear(RowList rows, MultivectorShape shape, double *values) {
  int64_t size = multivector_size(shape);
  for (int64_t k = 0; k < rows.count; k++)
    memset(values + rows.items[k] * size, 0, (size_t)size * sizeof *values);
}
