// The cells of a long via form a problem in the plane; a short one stands alone. With h the via's
// length, n the cell's edges without a neighbour and s a cell's size across the edge l:
//   to each neighbour   K = via_link (l / s) / (mu h)       C = via_charge_link (l / s) eps h
//   to the ground       K = (via_fringe n + via_short d / h) / (mu h)
//                       C = via_charge_ground n eps h
// The fringes of m cells that hang together screen each other, so n is divided by sqrt(m), up to
// 1 / via_wall. The linear function has a third of the pulse's mean square, and so three times its
// K.
#include "mesh/staves.h"
#include "preconditioner/elements.h"

// The steps to the cells that touch one and come before it: two across an edge, two at a corner.
static const int32_t STEPS_BACK[4][2] = {{-1, 0}, {0, -1}, {-1, -1}, {1, -1}};

static int64_t cell_beyond(const Mesh *mesh, const Cell *cell, int32_t x, int32_t y) {
  return mesh_find_cell(mesh, cell->plane, (const int32_t[]){cell->at[0] + x, cell->at[1] + y});
}

// Staves are linked round their outline, by this share of a link between cells.
static const double STAVE_LINK = 0.37;

static ViaSurroundings stave_surroundings(const Mesh *mesh, const Cell *cell, const Stave *stave) {
  if (stave->ring_size == 1)
    return (ViaSurroundings){{-1, -1, -1, -1}, .free_edges = 4};
  const int32_t *at = stave_before(stave)->at;
  int64_t before =
      mesh_find_cell(mesh, cell->plane, (int32_t[]){at[mesh->transposed], at[!mesh->transposed]});
  return (ViaSurroundings){{(int32_t)before, -1, -1, -1}, .free_edges = 2};
}

static ViaSurroundings surroundings_of(const Mesh *mesh, const Cell *cell) {
  if (mesh_stave(mesh, cell))
    return stave_surroundings(mesh, cell, mesh_stave(mesh, cell));
  ViaSurroundings around = {.free_edges = (cell_beyond(mesh, cell, 1, 0) < 0) +
                                          (cell_beyond(mesh, cell, 0, 1) < 0)};
  for (int k = 0; k < 4; k++) {
    int32_t x = STEPS_BACK[k][0], y = STEPS_BACK[k][1];
    bool bridged =
        k >= 2 && max64(cell_beyond(mesh, cell, x, 0), cell_beyond(mesh, cell, 0, y)) >= 0;
    around.neighbours[k] = bridged ? -1 : (int32_t)cell_beyond(mesh, cell, x, y);
    around.free_edges += k < 2 && around.neighbours[k] < 0;
  }
  return around;
}

// A crop cuts clusters short, so their sizes come from the layout.
bool survey_vias(ApproximateInverse *inverse) {
  const Mesh *mesh = inverse->incidence.mesh;
  int64_t first = mesh_first_via(mesh);
  Pool scratch = {0};
  const int64_t *clusters = NULL;
  inverse->vias = NEW(&inverse->pool, ViaSurroundings, mesh->cell_count - first);
  for (int64_t k = first; inverse->vias && k < mesh->cell_count && !scratch.failed; k++) {
    const Cell *cell = &mesh->cells[k];
    const CellMap *map = &mesh->box.planes[cell->plane].cells;
    if (k == first || cell->plane != cell[-1].plane)
      clusters = cell_map_clusters(map, &scratch);
    const Span *span = cell_map_find(map, cell->at[mesh->transposed], cell->at[!mesh->transposed]);
    ViaSurroundings around = surroundings_of(mesh, cell);
    around.cluster = mesh_stave(mesh, cell) ? mesh_stave(mesh, cell)->ring_size
                     : clusters             ? (int32_t)clusters[span - map->spans]
                                            : 1;
    inverse->vias[k - first] = around;
  }
  bool ok = inverse->vias && !scratch.failed;
  pool_free(&scratch);
  return ok;
}

static void link_neighbours(Assembly *assembly, int64_t k, Plates plates, double h) {
  const FittedConstants *fitted = assembly->fitted;
  const Cell *cells = assembly->mesh->cells;
  const ViaSurroundings *around = &assembly->inverse->vias[k - assembly->inverse->first_via];
  for (int index = 0; index < 4; index++) {
    int64_t other = around->neighbours[index];
    if (other < 0)
      continue;
    double squares = mesh_stave(assembly->mesh, &cells[k]) ? STAVE_LINK
                     : index < 2 ? assembly->step[1 - index] / assembly->step[index]
                                 : square(assembly->cell) /
                                       (square(assembly->step[0]) + square(assembly->step[1]));
    for (int component = 0; component < 2; component++)
      stamp_reluctance(assembly, cells[k].unknown[component][0], cells[other].unknown[component][0],
                       fitted->via_link * plates.reluctance * squares *
                           (component == PULSE ? 1 : 3));
    stamp_capacitance(assembly, k, other,
                      fitted->via_charge_link * plates.capacitance * h * h * squares);
  }
}

static void stamp_via_cell(Assembly *assembly, int64_t k) {
  const FittedConstants *fitted = assembly->fitted;
  const Mesh *mesh = assembly->mesh;
  const Cell *cell = &mesh->cells[k];
  const Plane *plane = &mesh->box.planes[cell->plane];
  double h;
  Plates plates = plates_between(assembly, plane->low, plane->high, INFINITY, &h);
  link_neighbours(assembly, k, plates, h);
  const ViaSurroundings *around = &assembly->inverse->vias[k - assembly->inverse->first_via];
  double free_edges = around->free_edges * fmax(1 / sqrt(around->cluster), fitted->via_wall);
  double fringe = fitted->via_fringe * free_edges,
         shortness = fitted->via_short * assembly->cell / h;
  stamp_reluctance(assembly, cell->unknown[PULSE][0], -1, plates.reluctance * (fringe + shortness));
  stamp_reluctance(assembly, cell->unknown[LINEAR][0], -1,
                   3 * plates.reluctance * (fringe + 2 * shortness));
  Complex sides = plates.capacitance * h * h * free_edges;
  stamp_capacitance(assembly, k, -1, fitted->via_charge_ground * sides);
  // The via's own charge lies between its ends. A parabolic potential with the mean u and the ends
  // a and b has the energy of (eps d^2 / h) ((a - b)^2 + 12 (u - (a + b) / 2)^2), whose second
  // term is stamped here. The free sides add via_charge_fringe n eps h to it.
  const int32_t *ends = assembly->inverse->incidence.via_ends[k];
  Complex between =
      3 * plates.capacitance * square(assembly->cell) + fitted->via_charge_fringe * sides / 4;
  // A stave's joint holds next to no charge, and takes no part in that.
  const Stave *stave = mesh_stave(mesh, cell);
  bool joint[2];
  for (int end = 0; end < 2; end++) {
    bool is_free = ends[end] >= mesh->cell_count;
    joint[end] = stave && is_free;
    if (is_free)
      stamp_capacitance(assembly, ends[end], -1,
                        plates.capacitance * h *
                            (stave ? 0.5 / stave_joint_elastance(&mesh->box, stave)
                                   : fitted->via_end * assembly->cell));
  }
  for (int end = 0; end < 2; end++)
    if (!joint[end])
      stamp_capacitance(assembly, k, ends[end], (joint[!end] ? 1 : 2) * between);
  if (!joint[0] && !joint[1])
    stamp_capacitance(assembly, ends[0], ends[1], -between);
}

void stamp_vias(Assembly *assembly) {
  const Mesh *mesh = assembly->mesh;
  for (int64_t k = assembly->inverse->first_via; k < mesh->cell_count; k++)
    stamp_via_cell(assembly, k);
}
