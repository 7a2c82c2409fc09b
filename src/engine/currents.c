#include "engine/currents.h"

static Complex current_of(const Mesh *mesh, const double *solutions, const Complex *weights,
                          int64_t unknown) {
  Complex sum = 0;
  for (int64_t gap = 0; gap < mesh->layout->gap_count && unknown >= 0; gap++)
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
    Complex sums[2];
    for (int component = 0; component < 2; component++)
      sums[component] = current_of(mesh, solutions, weights, cell->unknown[component][0]) +
                        current_of(mesh, solutions, weights, cell->unknown[component][1]);
    for (int slot = 0; slot < 2; slot++) {
      int axis = slot != mesh->transposed;
      *currents++ = cell->plane < layout->sheet_count
                        ? sums[axis] / (2 * box_step(&mesh->box, 1 - axis))
                        : sums[PULSE] + (slot ? sums[LINEAR] : -sums[LINEAR]);
    }
  }
}
