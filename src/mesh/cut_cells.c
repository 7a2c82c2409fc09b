// Each whole cell or rooftop has a number of copies: one if it stays, or else as many as there are
// cut ones at its position. The copies follow each other.
#include "mesh/cut_cells.h"

#include <stdlib.h>

typedef struct {
  Pool pool;
  Mesh *mesh;
  Mesh whole;
  int64_t *cell_start, *unknown_start; // per whole one, and one more: its first copy
} Copier;

// These two give -1 beyond the mesh's rows.
static int64_t whole_cell(const Copier *copier, int64_t plane, const CutCell *cell) {
  bool transposed = copier->whole.transposed;
  if (!mesh_reaches(&copier->whole, cell->at[!transposed]))
    return -1;
  return mesh_find_cell(&copier->whole, plane,
                        (int32_t[]){cell->at[transposed], cell->at[!transposed]});
}

static int64_t whole_unknown(const Copier *copier, int64_t plane, const CutRooftop *rooftop) {
  bool transposed = copier->whole.transposed;
  if (!mesh_reaches(&copier->whole, rooftop->at[!transposed]))
    return -1;
  return mesh_find(&copier->whole, (Unknown){{rooftop->at[transposed], rooftop->at[!transposed]},
                                             (int16_t)plane,
                                             (int16_t)(rooftop->axis != transposed)});
}

static void count_copies(Copier *copier) {
  const Mesh *whole = &copier->whole;
  int64_t *cells = copier->cell_start + 1, *unknowns = copier->unknown_start + 1;
  for (int64_t k = 0; k < whole->count; k++)
    unknowns[k] = 1;
  for (int64_t plane = 0; plane < whole->box.sheet_count; plane++) {
    const CutSheet *cut = &whole->layout->planes[plane].cut;
    for (int64_t k = 0; k < cut->cell_count; k++) {
      int64_t cell = whole_cell(copier, plane, &cut->cells[k]);
      if (cell < 0)
        continue;
      cells[cell]++;
      for (int side = 0; side < 4; side++)
        if (whole->cells[cell].unknown[side / 2][side % 2] >= 0)
          unknowns[whole->cells[cell].unknown[side / 2][side % 2]] = 0;
    }
    for (int64_t k = 0; k < cut->rooftop_count; k++) {
      int64_t unknown = whole_unknown(copier, plane, &cut->rooftops[k]);
      if (unknown >= 0)
        unknowns[unknown]++;
    }
  }
  for (int64_t k = 0; k < whole->cell_count; k++)
    cells[k] = cells[k - 1] + max64(1, cells[k]);
  for (int64_t k = 0; k < whole->count; k++)
    unknowns[k] += unknowns[k - 1];
}

static void copy_whole(Copier *copier) {
  Mesh *mesh = copier->mesh;
  const Mesh *whole = &copier->whole;
  const int64_t *start = copier->unknown_start;
  for (int64_t k = 0; k < whole->count; k++)
    for (int64_t copy = start[k]; copy < start[k + 1]; copy++) {
      mesh->unknowns[copy] = whole->unknowns[k];
      mesh->cut_rooftops[copy] = -1;
      mesh->conducting[copy] = 1;
    }
  for (int64_t k = 0; k < whole->cell_count; k++) {
    Cell *cell = &mesh->cells[copier->cell_start[k]];
    *cell = whole->cells[k];
    for (int side = 0; side < 4; side++) {
      int32_t *unknown = &cell->unknown[side / 2][side % 2];
      *unknown = *unknown < 0 ? -1 : (int32_t)start[*unknown];
    }
  }
  mesh->line_count = 0;
  for (int64_t k = 0; k < whole->line_count; k++) {
    Line line = whole->lines[k];
    for (int component = 0; component <= 2; component++)
      line.first[component] = start[line.first[component]];
    if (line.first[2] > line.first[0])
      mesh->lines[mesh->line_count++] = line;
  }
}

static void place_cut(Copier *copier, int64_t plane) {
  Mesh *mesh = copier->mesh;
  const CutSheet *cut = &mesh->layout->planes[plane].cut;
  int64_t *cell_of = NEW(&copier->pool, int64_t, cut->cell_count);
  for (int32_t k = 0; cell_of && k < cut->cell_count; k++) {
    int64_t whole = whole_cell(copier, plane, &cut->cells[k]);
    cell_of[k] = -1;
    if (whole < 0)
      continue;
    int64_t copy = copier->cell_start[whole];
    cell_of[k] = k > 0 && cell_of[k - 1] >= copy && cell_of[k - 1] < copier->cell_start[whole + 1]
                     ? cell_of[k - 1] + 1
                     : copy;
    const int32_t *at = copier->whole.cells[whole].at;
    mesh->cells[cell_of[k]] =
        (Cell){{at[0], at[1]}, {{-1, -1}, {-1, -1}}, (uint16_t)plane, cut->cells[k].conductor, k};
    mesh->elastances[cell_of[k]] = cut->cells[k].elastance;
  }
  for (int32_t k = 0; cell_of && k < cut->rooftop_count; k++) {
    const CutRooftop *rooftop = &cut->rooftops[k];
    int64_t whole = whole_unknown(copier, plane, rooftop);
    if (whole < 0)
      continue;
    int64_t unknown = copier->unknown_start[whole];
    while (mesh->cut_rooftops[unknown] >= 0)
      unknown++;
    mesh->cut_rooftops[unknown] = k;
    mesh->inductances[unknown] = rooftop->inductance;
    mesh->conducting[unknown] = rooftop->conducting;
    int axis = rooftop->axis != mesh->transposed;
    for (int end = 0; end < 2; end++) {
      if (rooftop->ends[end] < 0)
        continue;
      int64_t cell = cell_of[rooftop->ends[end]];
      if (mesh->cells[cell].unknown[axis][!end] < 0)
        mesh->cells[cell].unknown[axis][!end] = (int32_t)unknown;
      else
        PUSH(&mesh->pool, Fork, mesh->forks, mesh->fork_count,
             (Fork){(int32_t)cell, (int32_t)unknown, axis, !end});
    }
  }
}

static int compare_forks(const void *first, const void *second) {
  const Fork *a = first, *b = second;
  return a->cell != b->cell ? a->cell - b->cell : a->unknown - b->unknown;
}

bool mesh_cut_cells(Mesh *mesh) {
  Copier copier = {.mesh = mesh, .whole = *mesh};
  Pool *pool = &mesh->pool;
  copier.cell_start = NEW(&copier.pool, int64_t, mesh->cell_count + 1);
  copier.unknown_start = NEW(&copier.pool, int64_t, mesh->count + 1);
  if (!copier.pool.failed) {
    count_copies(&copier);
    mesh->count = copier.unknown_start[mesh->count];
    mesh->cell_count = copier.cell_start[mesh->cell_count];
    mesh->unknowns = NEW(pool, Unknown, mesh->count);
    mesh->cut_rooftops = NEW(pool, int32_t, mesh->count);
    mesh->inductances = NEW(pool, double, mesh->count);
    mesh->conducting = NEW(pool, double, mesh->count);
    mesh->cells = NEW(pool, Cell, mesh->cell_count);
    mesh->elastances = NEW(pool, double, mesh->cell_count);
  }
  if (!copier.pool.failed && !pool->failed) {
    copy_whole(&copier);
    for (int64_t plane = 0; plane < mesh->box.sheet_count; plane++)
      place_cut(&copier, plane);
    pool_release(pool, copier.whole.unknowns);
    pool_release(pool, copier.whole.cells);
  }
  if (mesh->fork_count > 0)
    qsort(mesh->forks, (size_t)mesh->fork_count, sizeof *mesh->forks, compare_forks);
  pool->failed |= copier.pool.failed;
  pool_free(&copier.pool);
  return !pool->failed;
}
