#include "mesh/mesh.h"

#include "support/hash.h"

#include <stdlib.h>

Box box_of(const Layout *layout) {
  return (Box){&layout->stack,
               layout->planes,
               layout->plane_count,
               layout->sheet_count,
               {layout->size[0], layout->size[1]},
               {layout->cells[0], layout->cells[1]},
               NULL};
}

Mesh mesh_in_materials(const Mesh *mesh, const Layout *layout) {
  Mesh copy = *mesh;
  copy.pool = (Pool){0};
  copy.layout = layout;
  copy.box.stack = &layout->stack;
  return copy;
}

uint64_t box_fingerprint(uint64_t hash, const Box *box) {
  hash = hash_bytes(stack_fingerprint(hash, box->stack), box->size, sizeof box->size);
  for (const Plane *plane = box->planes; plane < box->planes + box->plane_count; plane++)
    hash = hash_number(hash_number(hash, (double)plane->low), (double)plane->high);
  return hash_bytes(hash, box->cells, sizeof box->cells);
}

static int compare_unknowns(const void *first, const void *second) {
  return unknown_order(first, second);
}

int64_t mesh_find(const Mesh *mesh, Unknown wanted) {
  const Unknown *found =
      bsearch(&wanted, mesh->unknowns, (size_t)mesh->count, sizeof wanted, compare_unknowns);
  while (found && found > mesh->unknowns && compare_unknowns(found - 1, found) == 0)
    found--;
  return found ? found - mesh->unknowns : -1;
}

static int compare_cells(const void *first, const void *second) {
  const Cell *a = first, *b = second;
  return a->plane != b->plane   ? a->plane - b->plane
         : a->at[1] != b->at[1] ? a->at[1] - b->at[1]
                                : a->at[0] - b->at[0];
}

int64_t mesh_find_cell(const Mesh *mesh, int64_t plane, const int32_t at[2]) {
  Cell wanted = {.at = {at[0], at[1]}, .plane = (uint16_t)plane};
  const Cell *found =
      bsearch(&wanted, mesh->cells, (size_t)mesh->cell_count, sizeof wanted, compare_cells);
  while (found && found > mesh->cells && compare_cells(found - 1, found) == 0)
    found--;
  return found ? found - mesh->cells : -1;
}

int64_t mesh_first_via(const Mesh *mesh) {
  int64_t first = mesh->cell_count;
  while (first > 0 && mesh->cells[first - 1].plane >= mesh->box.sheet_count)
    first--;
  return first;
}

Contact mesh_contact(const Mesh *mesh, const Cell *via, int end, int64_t index) {
  const Plane *planes = mesh->box.planes;
  const StaveTap *tap = mesh_stave(mesh, via) ? &mesh_stave(mesh, via)->taps[index] : NULL;
  Cell wanted = {.at = {tap ? tap->at[mesh->transposed] : via->at[0],
                        tap ? tap->at[!mesh->transposed] : via->at[1]}};
  for (; wanted.plane < mesh->box.sheet_count; wanted.plane++) {
    const Plane *sheet = &planes[wanted.plane];
    if (sheet->low != (end ? planes[via->plane].high : planes[via->plane].low))
      continue;
    for (int64_t k = mesh_find_cell(mesh, wanted.plane, wanted.at);
         k >= 0 && k < mesh->cell_count && compare_cells(&mesh->cells[k], &wanted) == 0; k++) {
      int32_t cut = mesh->cells[k].cut;
      if (tap ? cut == tap->ends[end] : cut < 0 || sheet->cut.cells[cut].meets_via)
        return (Contact){k, tap ? tap->weight : 1};
    }
  }
  return (Contact){-1, 0};
}

int64_t mesh_term_count(const Mesh *mesh) {
  const Layout *layout = mesh->layout;
  return layout->conductor_count + (layout->exact ? 1 + layout->plane_count : 0) +
         (mesh->box.hole_metals != NULL);
}

Complex mesh_term_factor(const Mesh *mesh, int64_t term, double frequency) {
  if (mesh->box.hole_metals && term == mesh_term_count(mesh) - 1)
    return J;
  const Layout *layout = mesh->layout;
  if (term < layout->conductor_count)
    return conductor_impedance(&layout->conductors[term], frequency);
  double omega = 2 * PI * frequency;
  if (term == mesh_inductance_term(mesh))
    return J * omega * MU0;
  int64_t plane = term - mesh_elastance_term(mesh, 0);
  Complex eps = plane < layout->sheet_count
                    ? layout_edge_permittivity(layout, layout->planes[plane].low, frequency)
                    : layout_via_permittivity(layout, plane, frequency);
  return 1 / (J * omega * EPS0 * eps);
}

void mesh_overlaps(const Mesh *mesh, EntrySink *add, void *context) {
  const Box *box = &mesh->box;
  for (const Cell *cell = mesh->cells; cell < mesh->cells + mesh->cell_count; cell++) {
    if (metal_is_perfect(&mesh->layout->conductors[cell->conductor].metal))
      continue;
    for (int component = 0; component < 2; component++) {
      const int32_t *ends = cell->unknown[component];
      if (cell->plane >= box->sheet_count) {
        add(context, ends[0], ends[0], cell->conductor,
            box_via_length(box, cell->plane) / (component == PULSE ? 1 : 3));
        continue;
      }
      double squares = box_step(box, component) / box_step(box, 1 - component);
      for (int k = 0; k < 4; k++)
        if (ends[k / 2] >= 0 && ends[k % 2] >= 0)
          add(context, ends[k / 2], ends[k % 2], cell->conductor,
              squares / (k / 2 == k % 2 ? 3 : 6));
    }
  }
}

void mesh_entries(const Mesh *mesh, EntrySink *add, void *context) {
  mesh_overlaps(mesh, add, context);
  for (int64_t k = 0; k < mesh->correction_count; k++) {
    const Correction *entry = &mesh->corrections[k];
    add(context, entry->row, entry->column, entry->term, entry->value);
  }
}
