// The circuit's connections, which do not depend on frequency.
#include "solvers/circuit.h"

// Links each item to the last one at its position. Sheets are numbered from the bottom up.
static void stack_up(int32_t *last, int64_t position, int64_t item, int32_t *below, bool *covered) {
  below[item] = last[position] - 1;
  if (below[item] >= 0)
    covered[below[item]] = true;
  last[position] = (int32_t)item + 1;
}

static void link_sheets(Circuit *circuit, Pool *scratch) {
  const Mesh *mesh = circuit->mesh;
  int64_t width = mesh->box.cells[0] + 1, size = width * (mesh->box.cells[1] + 1);
  int32_t *last = NEW(scratch, int32_t, 3 * size);
  for (int64_t k = 0; last && k < mesh->cell_count; k++) {
    const Cell *cell = &mesh->cells[k];
    if (cell->plane < mesh->box.sheet_count)
      stack_up(last, cell->at[1] * width + cell->at[0], k, circuit->cell_below,
               circuit->cell_covered);
  }
  for (int64_t k = 0; last && k < mesh->count; k++) {
    const Unknown *unknown = &mesh->unknowns[k];
    if (unknown->plane < mesh->box.sheet_count)
      stack_up(last + (1 + unknown->component) * size, unknown->at[1] * width + unknown->at[0], k,
               circuit->unknown_below, circuit->unknown_covered);
  }
}

// The node at one end of a via cell. Vias are numbered from the bottom up, so a free low end can
// only be the high end of a via that came before.
static int32_t end_node(Circuit *circuit, int64_t via, int end) {
  const Mesh *mesh = circuit->mesh;
  const Box *box = &mesh->box;
  const Cell *cell = &mesh->cells[via];
  int64_t level = end ? box->planes[cell->plane].high : box->planes[cell->plane].low;
  if ((level == 0 || level == box->stack->count) && !box->stack->lids[end].open)
    return -1;
  for (int64_t plane = 0; plane < cell->plane; plane++) {
    int64_t found = box->planes[plane].high == level ? mesh_find_cell(mesh, plane, cell->at) : -1;
    if (found >= 0)
      return plane < box->sheet_count ? (int32_t)found : circuit->via_ends[found][1];
  }
  return (int32_t)circuit->node_count++;
}

bool circuit_init(Circuit *circuit, const Mesh *mesh) {
  *circuit = (Circuit){.mesh = mesh, .node_count = mesh->cell_count};
  Pool *pool = &circuit->pool, scratch = {0};
  circuit->cell_below = NEW(pool, int32_t, mesh->cell_count);
  circuit->cell_covered = NEW(pool, bool, mesh->cell_count);
  circuit->unknown_below = NEW(pool, int32_t, mesh->count);
  circuit->unknown_covered = NEW(pool, bool, mesh->count);
  circuit->via_ends = pool_array(pool, mesh->cell_count, sizeof *circuit->via_ends);
  Triplet *flows = NEW(&scratch, Triplet, 5 * mesh->cell_count);
  int64_t count = 0;
  for (int64_t k = 0; flows && !pool->failed && k < mesh->cell_count; k++) {
    const Cell *cell = &mesh->cells[k];
    if (cell->plane < mesh->box.sheet_count) {
      for (int edge = 0; edge < 4; edge++)
        if (cell->unknown[edge / 2][edge % 2] >= 0)
          flows[count++] = (Triplet){k, cell->unknown[edge / 2][edge % 2], edge % 2 ? -1 : 1};
      continue;
    }
    flows[count++] = (Triplet){k, cell->unknown[LINEAR][0], -2};
    for (int end = 0; end < 2; end++) {
      int32_t node = circuit->via_ends[k][end] = end_node(circuit, k, end);
      if (node < 0)
        continue;
      flows[count++] = (Triplet){node, cell->unknown[PULSE][0], end ? 1 : -1};
      flows[count++] = (Triplet){node, cell->unknown[LINEAR][0], 1};
    }
  }
  if (!pool->failed)
    link_sheets(circuit, &scratch);
  pool->failed |= scratch.failed;
  bool ok = !pool->failed &&
            sparse_from_triplets(pool, circuit->node_count, mesh->count, flows, count,
                                 &circuit->inflow) &&
            sparse_transpose(pool, &circuit->inflow, &circuit->outflow);
  pool_free(&scratch);
  return ok;
}
