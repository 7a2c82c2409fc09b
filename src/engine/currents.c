#include "engine/currents.h"

// Of all unknowns at one position.
static Complex current_at(const Mesh *mesh, const double *solutions, const Complex *weights,
                          Unknown wanted) {
  Complex sum = 0;
  for (int64_t unknown = mesh_find(mesh, wanted);
       unknown >= 0 && unknown < mesh->count &&
       unknown_order(&mesh->unknowns[unknown], &wanted) == 0;
       unknown++)
    for (int64_t gap = 0; gap < mesh->layout->gap_count; gap++)
      sum += weights[gap] * scalar_get(solutions, mesh->scalar_width, gap * mesh->count + unknown);
  return -J * sum;
}

void currents_on_cells(const Mesh *mesh, const double *solutions, const Complex *weights,
                       Complex *currents) {
  const Layout *layout = mesh->layout;
  int64_t area = layout->cells[0] * layout->cells[1];
  for (int64_t k = 0; k < layout->plane_count * area; k++) {
    if (!layout->planes[k / area].cells[k % area])
      continue;
    int32_t at[2];
    at[mesh->transposed] = (int32_t)(k % area % layout->cells[0]);
    at[!mesh->transposed] = (int32_t)(k % area / layout->cells[0]);
    const Cell *cell = &mesh->cells[mesh_find_cell(mesh, k / area, at)];
    Complex sums[2] = {0};
    for (int side = 0; side < (cell->plane < layout->sheet_count ? 4 : 2); side++) {
      Unknown wanted = {{at[0], at[1]}, (int16_t)cell->plane, (int16_t)(side % 2)};
      wanted.at[side % 2] += side / 2;
      sums[side % 2] += current_at(mesh, solutions, weights, wanted);
    }
    for (int slot = 0; slot < 2; slot++) {
      int axis = slot != mesh->transposed;
      *currents++ = cell->plane < layout->sheet_count
                        ? sums[axis] / (2 * box_step(&mesh->box, 1 - axis))
                        : sums[PULSE] + (slot ? sums[LINEAR] : -sums[LINEAR]);
    }
  }
}
