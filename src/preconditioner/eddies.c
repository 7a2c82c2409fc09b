#include "preconditioner/eddies.h"

#include "support/multivector_row.h"

// The cell on a rooftop's low or high side, or -1 for a wall or for no rooftop.
static int64_t cell_beside(const Incidence *incidence, int64_t rooftop, int side) {
  const Sparse *outflow = &incidence->outflow;
  if (rooftop < 0)
    return -1;
  for (int64_t k = outflow->start[rooftop]; k < outflow->start[rooftop + 1]; k++)
    if ((outflow->value[k] > 0) == side)
      return outflow->column[k];
  return -1;
}

// A cell owns its corner that is low along both axes, and those that walls leave to no other cell.
static bool find_eddy(const Incidence *incidence, int64_t k, int high_x, int high_y, Eddy *eddy) {
  const Cell *cells = incidence->mesh->cells;
  int32_t x = cells[k].unknown[0][high_x], y = cells[k].unknown[1][high_y];
  if (x < 0 || y < 0)
    return false;
  int64_t beside = cell_beside(incidence, x, high_x), behind = cell_beside(incidence, y, high_y);
  if ((high_x && beside >= 0) || (high_y && behind >= 0))
    return false;
  int32_t x_behind = behind < 0 ? -1 : cells[behind].unknown[0][high_x];
  int32_t y_beside = beside < 0 ? -1 : cells[beside].unknown[1][high_y];
  if ((behind >= 0 && x_behind < 0) || (beside >= 0 && y_beside < 0))
    return false;
  // With a high corner along one axis the two rooftops of that pair change places.
  *eddy = (Eddy){.rooftops = {high_y ? x_behind : x, high_y ? x : x_behind, high_x ? y_beside : y,
                              high_x ? y : y_beside}};
  // Where conductors share the opposite cell, the two ways to it need not meet.
  return cell_beside(incidence, x_behind, high_x) == cell_beside(incidence, y_beside, high_y);
}

bool eddies_find(Pool *pool, const Incidence *incidence, Eddies *eddies) {
  const Mesh *mesh = incidence->mesh;
  *eddies = (Eddies){0};
  for (int pass = 0; pass < 2 && !pool->failed; pass++) {
    int64_t count = 0;
    for (int64_t k = 0; k < mesh->cell_count && mesh->cells[k].plane < mesh->box.sheet_count; k++)
      for (int corner = 0; corner < 4; corner++) {
        Eddy eddy;
        if (!find_eddy(incidence, k, corner % 2, corner / 2, &eddy))
          continue;
        if (pass == 1)
          eddies->items[count] = eddy;
        count++;
      }
    if (pass == 0)
      *eddies = (Eddies){NEW(pool, Eddy, count), count};
  }
  return !pool->failed;
}

#define EACH_ROOFTOP(eddy) \
  _Pragma("GCC unroll 4") for (int k = 0; k < 4; k++) if ((eddy).rooftops[k] >= 0)

ROW_KERNEL void add(int scalar_width, int size, Eddies eddies, const double *x, double *y) {
  for (int64_t index = 0; index < eddies.count; index++) {
    const Eddy eddy = eddies.items[index];
    const double weight[2] = {eddy.weight[0], eddy.weight[1]};
    Row voltage = {0}, current = {0}, row = {0};
    EACH_ROOFTOP(eddy) {
      row_load(size, x + (int64_t)eddy.rooftops[k] * size, &row);
      row_add(size, k % 3 ? -1 : 1, &row, &voltage);
    }
    row_add_scalar(scalar_width, size, 1, weight, &voltage, &current);
    EACH_ROOFTOP(eddy) {
      row_load(size, y + (int64_t)eddy.rooftops[k] * size, &row);
      row_add(size, k % 3 ? -1 : 1, &current, &row);
      row_store(size, &row, y + (int64_t)eddy.rooftops[k] * size);
    }
  }
}

VECTORISED void eddies_add(const Eddies *eddies, MultivectorShape shape, const double *x,
                           double *y) {
  FOR_SHAPE(add, shape.scalar_width, multivector_size(shape), *eddies, x, y);
}
