#include "mesh/incidence.h"

#include "mesh/staves.h"

// The node at one end of a via cell. Vias are numbered from the bottom up, so a free low end can
// only be the high end of a via that came before.
static int32_t end_node(Incidence *incidence, int64_t via, int end) {
  const Mesh *mesh = incidence->mesh;
  const Box *box = &mesh->box;
  const Cell *cell = &mesh->cells[via];
  int64_t level = end ? box->planes[cell->plane].high : box->planes[cell->plane].low;
  if ((level == 0 || level == box->stack->count) && !box->stack->lids[end].open)
    return -1;
  // A sheet that is solved by its holes is ground, unless the via passes through one of them.
  for (int64_t plane = 0; plane < box->sheet_count; plane++)
    if (box_by_holes(box, plane) && box->planes[plane].high == level &&
        via_meets_sheet(mesh, cell, end, plane))
      return -1;
  int64_t fed = mesh_contact(mesh, cell, end, 0).cell;
  if (fed >= 0)
    return (int32_t)fed;
  for (int64_t plane = box->sheet_count; plane < cell->plane; plane++) {
    int64_t found = box->planes[plane].high == level ? mesh_find_cell(mesh, plane, cell->at) : -1;
    if (found >= 0)
      return incidence->via_ends[found][1];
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
  incidence->via_ends = pool_array(pool, mesh->cell_count, sizeof *incidence->via_ends);
  int64_t room = 5 * mesh->cell_count + mesh->fork_count;
  for (int64_t k = mesh_first_via(mesh); k < mesh->cell_count; k++)
    room += 4 * (mesh_contact_count(mesh, &mesh->cells[k]) - 1);
  Triplet *flows = NEW(&scratch, Triplet, room);
  int64_t count = 0;
  for (int64_t k = 0; flows && !pool->failed && k < mesh->cell_count; k++) {
    const Cell *cell = &mesh->cells[k];
    if (cell->plane < mesh->box.sheet_count) {
      for (int edge = 0; edge < 4; edge++)
        if (cell->unknown[edge / 2][edge % 2] >= 0)
          flows[count++] = (Triplet){cell->unknown[edge / 2][edge % 2], k, edge % 2 ? -1 : 1};
      continue;
    }
    flows[count++] = (Triplet){cell->unknown[LINEAR][0], k, -2};
    for (int end = 0; end < 2; end++) {
      int32_t node = incidence->via_ends[k][end] = end_node(incidence, k, end);
      bool on_sheet = node >= 0 && node < mesh->cell_count;
      for (int64_t index = 0; index < (on_sheet ? mesh_contact_count(mesh, cell) : node >= 0);
           index++) {
        Contact fed = on_sheet ? mesh_contact(mesh, cell, end, index) : (Contact){node, 1};
        if (fed.cell < 0) // beyond a crop
          continue;
        flows[count++] = (Triplet){cell->unknown[PULSE][0], fed.cell, (end ? 1 : -1) * fed.weight};
        flows[count++] = (Triplet){cell->unknown[LINEAR][0], fed.cell, fed.weight};
      }
    }
  }
  for (const Fork *fork = mesh->forks; flows && fork < mesh->forks + mesh->fork_count; fork++)
    flows[count++] = (Triplet){fork->unknown, fork->cell, fork->side ? -1 : 1};
  pool->failed |= scratch.failed;
  bool ok = !pool->failed && sparse_from_triplets(pool, mesh->count, incidence->node_count, flows,
                                                  count, &incidence->outflow);
  pool_free(&scratch);
  return ok;
}

bool vias_can_loop(const Box *box) {
  bool floor = false, lid = false;
  for (int64_t plane = box->sheet_count; plane < box->plane_count; plane++) {
    floor |= box->planes[plane].low == 0;
    lid |= box->planes[plane].high == box->stack->count;
  }
  return box->sheet_count == 0 || (floor && lid);
}
