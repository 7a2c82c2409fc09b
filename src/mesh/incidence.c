#include "mesh/incidence.h"

// Links each item to the last one at its position. Sheets are numbered from the bottom up.
static void stack_up(int32_t *last, int64_t position, int64_t item, int32_t *below, bool *covered) {
  below[item] = last[position] - 1;
  if (below[item] >= 0)
    covered[below[item]] = true;
  last[position] = (int32_t)item + 1;
}

static void link_sheets(Incidence *incidence, Pool *scratch) {
  const Mesh *mesh = incidence->mesh;
  int64_t width = mesh->box.cells[0] + 1, size = width * (mesh->box.cells[1] + 1);
  int32_t *last = NEW(scratch, int32_t, 3 * size);
  for (int64_t k = 0; last && k < mesh->cell_count; k++) {
    const Cell *cell = &mesh->cells[k];
    if (cell->plane < mesh->box.sheet_count)
      stack_up(last, cell->at[1] * width + cell->at[0], k, incidence->cell_below,
               incidence->cell_covered);
  }
  for (int64_t k = 0; last && k < mesh->count; k++) {
    const Unknown *unknown = &mesh->unknowns[k];
    if (unknown->plane < mesh->box.sheet_count)
      stack_up(last + (1 + unknown->component) * size, unknown->at[1] * width + unknown->at[0], k,
               incidence->unknown_below, incidence->unknown_covered);
  }
}

// The node at one end of a via cell. Vias are numbered from the bottom up, so a free low end can
// only be the high end of a via that came before.
static int32_t end_node(Incidence *incidence, int64_t via, int end) {
  const Mesh *mesh = incidence->mesh;
  const Box *box = &mesh->box;
  const Cell *cell = &mesh->cells[via];
  int64_t level = end ? box->planes[cell->plane].high : box->planes[cell->plane].low;
  if ((level == 0 || level == box->stack->count) && !box->stack->lids[end].open)
    return -1;
  for (int64_t plane = 0; plane < cell->plane; plane++) {
    int64_t found = box->planes[plane].high == level ? mesh_find_cell(mesh, plane, cell->at) : -1;
    if (found >= 0)
      return plane < box->sheet_count ? (int32_t)found : incidence->via_ends[found][1];
  }
  return (int32_t)incidence->node_count++;
}

// The entry D[node][unknown] is the current that the function leaves at the node, so the continuity
// equation is j omega q = D x. A rooftop gives 1 to the cell ahead and takes 1 from the cell
// behind. A pulse does the same to the via's ends. A linear function gives 1 to each end, from the
// via's own node.
bool incidence_init(Incidence *incidence, const Mesh *mesh) {
  *incidence = (Incidence){.mesh = mesh, .node_count = mesh->cell_count};
  Pool *pool = &incidence->pool, scratch = {0};
  incidence->cell_below = NEW(pool, int32_t, mesh->cell_count);
  incidence->cell_covered = NEW(pool, bool, mesh->cell_count);
  incidence->unknown_below = NEW(pool, int32_t, mesh->count);
  incidence->unknown_covered = NEW(pool, bool, mesh->count);
  incidence->via_ends = pool_array(pool, mesh->cell_count, sizeof *incidence->via_ends);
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
      int32_t node = incidence->via_ends[k][end] = end_node(incidence, k, end);
      if (node < 0)
        continue;
      flows[count++] = (Triplet){node, cell->unknown[PULSE][0], end ? 1 : -1};
      flows[count++] = (Triplet){node, cell->unknown[LINEAR][0], 1};
    }
  }
  if (!pool->failed)
    link_sheets(incidence, &scratch);
  pool->failed |= scratch.failed;
  bool ok = !pool->failed &&
            sparse_from_triplets(pool, incidence->node_count, mesh->count, flows, count,
                                 &incidence->inflow) &&
            sparse_transpose(pool, &incidence->inflow, &incidence->outflow);
  pool_free(&scratch);
  return ok;
}
