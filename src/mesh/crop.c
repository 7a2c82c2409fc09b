#include "mesh/crop.h"

#include "mesh/renumbering.h"

// A rooftop needs both its cells, or one and a wall.
static bool lies_within(const Box *box, const Region *region, Unknown unknown) {
  for (int axis = 0; axis < 2; axis++) {
    int32_t last = unknown.at[axis];
    int32_t first = last - box_on_nodes(box, unknown.plane, unknown.component, axis);
    if (max64(first, 0) < region->low[axis] ||
        min64(last, box->cells[axis] - 1) >= region->high[axis])
      return false;
  }
  return true;
}

// Returns the count of unknowns so far.
static int64_t copy_unknowns(Renumbering *work, int64_t first, int64_t end) {
  const Mesh *whole = work->from;
  for (int64_t k = first; k < end; k++)
    if (lies_within(&whole->box, &work->region, whole->unknowns[k])) {
      work->kept[k] = true;
      renumbering_add_unknown(work, whole->unknowns[k], k);
    }
  return work->to->mesh.count;
}

bool mesh_crop(const Mesh *whole, Region region, Crop *crop, Error *error) {
  *crop = (Crop){.whole = whole, .region = region};
  Mesh *mesh = &crop->part.mesh;
  Renumbering work;
  bool ready = renumbering_begin(&work, whole, &crop->part);
  work.region = region;
  for (int64_t k = 0; ready && k < whole->line_count; k++) {
    const Line *line = &whole->lines[k];
    if (line->row < region.low[1] || line->row > region.high[1])
      continue;
    Line copy = {line->plane, line->row, {mesh->count}};
    for (int component = 0; component < 2; component++)
      copy.first[component + 1] =
          copy_unknowns(&work, line->first[component], line->first[component + 1]);
    if (copy.first[2] > copy.first[0])
      PUSH(&mesh->pool, Line, mesh->lines, mesh->line_count, copy);
    // The currents that follow a line of voltages.
    copy_unknowns(&work, line->first[2],
                  k + 1 < whole->line_count ? line[1].first[0] : whole->count);
  }
  return renumbering_finish(&work, error);
}
