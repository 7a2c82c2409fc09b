// The entries by which cut cells and rooftops differ from whole ones. See docs/exact-edges.md.
#include "mesh/cut_cells.h"

#include <stdlib.h>

// A current into a cut cell: over one of its sides, or from a via.
typedef struct {
  int32_t cell, unknown;
  int axis;
  double sign; // less than whole from a stave
} Inflow;

typedef struct {
  Pool pool;
  Mesh *mesh;
  Inflow *inflows; // by cell
  int64_t count;
} Corrector;

static void correct(Mesh *mesh, int32_t row, int32_t column, int64_t term, double value) {
  if (value != 0)
    PUSH(&mesh->pool, Correction, mesh->corrections, mesh->correction_count,
         (Correction){row, column, (int32_t)term, value});
}

static void add_inflow(Corrector *corrector, int64_t cell, int32_t unknown, int axis, double sign) {
  if (cell >= 0 && unknown >= 0 && corrector->mesh->cells[cell].cut >= 0)
    PUSH(&corrector->pool, Inflow, corrector->inflows, corrector->count,
         (Inflow){(int32_t)cell, unknown, axis, sign});
}

static int compare_inflows(const void *first, const void *second) {
  const Inflow *a = first, *b = second;
  return a->cell != b->cell ? a->cell - b->cell : a->unknown - b->unknown;
}

static void list_inflows(Corrector *corrector) {
  const Mesh *mesh = corrector->mesh;
  for (int64_t k = 0; k < mesh->cell_count; k++) {
    const Cell *cell = &mesh->cells[k];
    for (int side = 0; side < 4 && cell->plane < mesh->box.sheet_count; side++)
      add_inflow(corrector, k, cell->unknown[side / 2][side % 2], side / 2, side % 2 ? -1 : 1);
    int64_t contacts = cell->plane < mesh->box.sheet_count ? 0 : mesh_contact_count(mesh, cell);
    for (int64_t index = 0; index < 2 * contacts; index++) {
      int end = (int)(index % 2);
      Contact fed = mesh_contact(mesh, cell, end, index / 2);
      add_inflow(corrector, fed.cell, cell->unknown[PULSE][0], AXIS_Z, (end ? 1 : -1) * fed.weight);
      add_inflow(corrector, fed.cell, cell->unknown[LINEAR][0], AXIS_Z, fed.weight);
    }
  }
  for (const Fork *fork = mesh->forks; fork < mesh->forks + mesh->fork_count; fork++)
    add_inflow(corrector, fork->cell, fork->unknown, fork->axis, fork->side ? -1 : 1);
  if (corrector->count > 0)
    qsort(corrector->inflows, (size_t)corrector->count, sizeof(Inflow), compare_inflows);
}

// The integral of J^2 over the cell, in squares, for the currents I of the conducting shares f:
//   sum of I^2 / (2 f)  -  min(F, F') (j - j')^2 / 6,
// where F is the sum of f on a side and j that of I / F. It is exact for a uniform flow along any
// straight edge and, on average, along a narrow slanted line. It is the plain overlap where f = 1.
static double cut_overlap(const Mesh *mesh, const Inflow *a, const Inflow *b,
                          const double widths[2]) {
  double least = fmin(widths[0], widths[1]);
  double spread =
      least > 0 ? a->sign * b->sign * least / (widths[a->sign < 0] * widths[b->sign < 0]) : 0;
  return (a == b ? 1 / (2 * mesh->conducting[a->unknown]) : 0) - spread / 6;
}

// What mesh_overlaps gives.
static double whole_overlap(const Cell *cell, const Inflow *a, const Inflow *b) {
  bool listed = cell->unknown[a->axis][a->sign < 0] == a->unknown &&
                cell->unknown[b->axis][b->sign < 0] == b->unknown;
  return !listed ? 0 : a == b ? 1.0 / 3 : 1.0 / 6;
}

static void correct_overlaps(Mesh *mesh, const Inflow *first, const Inflow *end, int64_t conductor,
                             double share) {
  const Cell *cell = &mesh->cells[first->cell];
  if (metal_is_perfect(&mesh->layout->conductors[conductor].metal))
    return;
  double widths[AXIS_Z + 1][2] = {0};
  for (const Inflow *a = first; a < end; a++)
    widths[a->axis][a->sign < 0] += mesh->conducting[a->unknown];
  for (const Inflow *a = first; a < end; a++)
    for (const Inflow *b = first; b < end && a->axis != AXIS_Z; b++) {
      if (a->axis != b->axis)
        continue;
      double more = share * cut_overlap(mesh, a, b, widths[a->axis]) -
                    (conductor == cell->conductor ? whole_overlap(cell, a, b) : 0);
      if (fabs(more) > 1e-12)
        correct(mesh, a->unknown, b->unknown, conductor,
                more * box_step(&mesh->box, a->axis) / box_step(&mesh->box, 1 - a->axis));
    }
}

static int compare_shares(const void *first, const void *second) {
  return ((const MetalShare *)first)->cell - ((const MetalShare *)second)->cell;
}

static void correct_cell(Mesh *mesh, const Inflow *first, const Inflow *end) {
  const Cell *cell = &mesh->cells[first->cell];
  const CutSheet *cut = &mesh->layout->planes[cell->plane].cut;
  for (const Inflow *a = first; a < end; a++)
    for (const Inflow *b = first; b < end; b++)
      correct(mesh, a->unknown, b->unknown, mesh_elastance_term(mesh, cell->plane),
              a->sign * b->sign * mesh->elastances[first->cell]);
  const MetalShare *share = cut->share_count == 0
                                ? NULL
                                : bsearch(&(MetalShare){.cell = cell->cut}, cut->shares,
                                          (size_t)cut->share_count, sizeof *share, compare_shares);
  if (!share)
    correct_overlaps(mesh, first, end, cell->conductor, 1);
  while (share && share > cut->shares && share[-1].cell == cell->cut)
    share--;
  for (; share && share < cut->shares + cut->share_count && share->cell == cell->cut; share++)
    correct_overlaps(mesh, first, end, share->conductor, share->share);
}

bool mesh_correct_edges(Mesh *mesh) {
  Corrector corrector = {.mesh = mesh};
  list_inflows(&corrector);
  for (int64_t first = 0, end = 0; first < corrector.count; first = end) {
    while (end < corrector.count && corrector.inflows[end].cell == corrector.inflows[first].cell)
      end++;
    correct_cell(mesh, corrector.inflows + first, corrector.inflows + end);
  }
  for (int32_t k = 0; k < mesh->count; k++) {
    correct(mesh, k, k, mesh_inductance_term(mesh), mesh->inductances[k]);
    const CutSheet *cut = &mesh->layout->planes[mesh->unknowns[k].plane].cut;
    for (int side = 0; side < 2 && mesh->cut_rooftops[k] >= 0; side++)
      correct(mesh, k + side, k + !side, mesh_inductance_term(mesh),
              cut->rooftops[mesh->cut_rooftops[k]].mutual);
  }
  mesh->pool.failed |= corrector.pool.failed;
  pool_free(&corrector.pool);
  return !mesh->pool.failed;
}
