// Finds what each cell and rooftop of a sheet has below and above it.
#include "preconditioner/elements.h"

#include <string.h>

// Links an item to the last one at its position, unless that lies under the ground. `first` is the
// first item above the ground, `own` the first of the item's sheet, and `last` holds indices + 1.
// Of several at one position in a sheet, the sheet above faces the first.
static void stack_up(int32_t *last, int64_t first, int64_t own, int64_t item,
                     int32_t (*facing)[2]) {
  int32_t below = *last > first ? *last - 1 : -1;
  facing[item][0] = below >= own ? facing[below][0] : below;
  facing[item][1] = -1;
  if (below >= own)
    return;
  if (below >= 0)
    facing[below][1] = (int32_t)item;
  *last = (int32_t)item + 1;
}

// A sheet's next cell and rooftop; its first ones; and the first ones above its ground.
typedef struct {
  int64_t next[2], own[2], first[2];
} SheetCursor;

static void start_cursors(const Mesh *mesh, SheetCursor *cursors) {
  SheetCursor at = {0};
  for (int64_t sheet = 0; sheet < mesh->box.sheet_count; sheet++) {
    while (at.own[0] < mesh->cell_count && mesh->cells[at.own[0]].plane < sheet)
      at.own[0]++;
    while (at.own[1] < mesh->count && mesh->unknowns[at.own[1]].plane < sheet)
      at.own[1]++;
    for (int kind = 0; kind < 2; kind++) {
      at.next[kind] = at.own[kind];
      at.first[kind] = box_by_holes(&mesh->box, sheet) ? at.own[kind] : at.first[kind];
    }
    cursors[sheet] = at;
  }
}

// Row by row, and in each from the bottom up.
bool face_sheets(ApproximateInverse *inverse) {
  const Mesh *mesh = inverse->incidence.mesh;
  Pool scratch = {0};
  int64_t width = mesh->box.cells[0] + 1;
  int32_t *last = NEW(&scratch, int32_t, 3 * width);
  SheetCursor *cursors = NEW(&scratch, SheetCursor, mesh->box.sheet_count);
  bool ok = last && cursors;
  if (ok)
    start_cursors(mesh, cursors);
  for (int64_t row = mesh->rows[0]; ok && row <= mesh->rows[1]; row++) {
    memset(last, 0, (size_t)(3 * width) * sizeof *last);
    for (int64_t sheet = 0; sheet < mesh->box.sheet_count; sheet++) {
      SheetCursor *at = &cursors[sheet];
      for (; at->next[0] < mesh->cell_count; at->next[0]++) {
        const Cell *cell = &mesh->cells[at->next[0]];
        if (cell->plane != sheet || cell->at[1] != row)
          break;
        stack_up(last + cell->at[0], at->first[0], at->own[0], at->next[0], inverse->facing_cells);
      }
      for (; at->next[1] < mesh->count; at->next[1]++) {
        const Unknown *unknown = &mesh->unknowns[at->next[1]];
        if (unknown->plane != sheet || unknown->at[1] != row)
          break;
        stack_up(last + (1 + unknown->component) * width + unknown->at[0], at->first[1], at->own[1],
                 at->next[1], inverse->facing_rooftops);
      }
    }
  }
  inverse->first_via = mesh_first_via(mesh);
  pool_free(&scratch);
  return ok;
}
