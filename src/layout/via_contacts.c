// Where the cells of a via meet sheets with exact edges.
#include "layout/builder.h"

static Point centre_of(const Outline *outline) {
  Point centre = {0};
  for (int64_t k = 0; k < 2 * outline->count; k++)
    centre.at[k % 2] += outline->points[k / 2].at[k % 2] / (double)outline->count;
  return centre;
}

static bool cell_holding(const Layout *layout, Point point, int64_t at[2]) {
  for (int axis = 0; axis < 2; axis++) {
    if (!(point.at[axis] >= 0 && point.at[axis] < layout->size[axis]))
      return false;
    at[axis] =
        min64((int64_t)(point.at[axis] / layout_step(layout, axis)), layout->cells[axis] - 1);
  }
  return true;
}

Runs small_via_cell(const Builder *builder, Pool *pool, const Via *via) {
  Runs runs = {0};
  int64_t at[2];
  if (cell_holding(builder->layout, centre_of(&via->shape.outline), at))
    PUSH(pool, Run, runs.items, runs.count,
         (Run){(int32_t)at[0], (int32_t)at[1], (int32_t)at[1] + 1});
  return runs;
}

void mark_via_contacts(Builder *builder, const Via *via, int64_t cell) {
  const Layout *layout = builder->layout;
  const int64_t at[2] = {cell % layout->cells[0], cell / layout->cells[0]};
  int64_t middle[2];
  Point point = centre_of(&via->shape.outline);
  if (!cell_holding(layout, point, middle) || middle[0] != at[0] || middle[1] != at[1])
    point = (Point){{builder->lattice.at[0][at[0]], builder->lattice.at[1][at[1]]}};
  for (int64_t level = layout->levels[via->from]; level <= layout->levels[via->to]; level++) {
    int32_t cut = exact_cell_at(builder, level, at, point);
    if (cut >= 0)
      builder->exact[level].cut.cells[cut].meets_via = true;
  }
}
