#include "mesh/renumbering.h"

#include "support/limits.h"

#include <string.h>

bool renumbering_begin(Renumbering *work, const Mesh *from, HoleMesh *to) {
  *to = (HoleMesh){.mesh = mesh_empty_like(from, from->rows[0], from->rows[1])};
  *work = (Renumbering){.from = from, .to = to};
  work->kept = NEW(&work->scratch, bool, from->count);
  work->places = NEW(&work->scratch, int32_t, from->count);
  return !work->scratch.failed;
}

void renumbering_add_unknown(Renumbering *work, Unknown unknown, int64_t origin) {
  Mesh *mesh = &work->to->mesh;
  if (origin >= 0)
    work->places[origin] = (int32_t)mesh->count;
  PUSH(&mesh->pool, int32_t, work->to->origins, work->origin_count, (int32_t)origin);
  PUSH(&mesh->pool, Unknown, mesh->unknowns, mesh->count, unknown);
}

void renumbering_add_entry(Renumbering *work, int64_t row, int64_t column, int64_t term,
                           double value) {
  Mesh *mesh = &work->to->mesh;
  PUSH(&mesh->pool, Correction, mesh->corrections, mesh->correction_count,
       (Correction){(int32_t)row, (int32_t)column, (int32_t)term, value});
}

static void copy_cells(Renumbering *work) {
  const Mesh *from = work->from;
  Mesh *mesh = &work->to->mesh;
  const int32_t *places = work->places;
  for (int64_t k = 0, fork = 0, count = 0; k < from->cell_count && !work->scratch.failed; k++) {
    Cell cell = from->cells[k];
    if (box_by_holes(&mesh->box, cell.plane))
      continue;
    for (int side = 0; side < 4; side++) {
      int32_t *edge = &cell.unknown[side / 2][side % 2];
      *edge = *edge < 0 || !work->kept[*edge] ? -1 : places[*edge];
    }
    for (; fork < from->fork_count && from->forks[fork].cell <= k; fork++) {
      Fork moved = from->forks[fork];
      if (moved.cell == k && work->kept[moved.unknown])
        PUSH(&mesh->pool, Fork, mesh->forks, mesh->fork_count,
             (Fork){(int32_t)mesh->cell_count, places[moved.unknown], moved.axis, moved.side});
    }
    if (from->elastances)
      PUSH(&mesh->pool, double, mesh->elastances, count, from->elastances[k]);
    PUSH(&mesh->pool, Cell, mesh->cells, mesh->cell_count, cell);
  }
}

// A per-unknown array of `from`, or NULL, for the new unknowns. Voltages get zeros.
static void *copy_values(const Renumbering *work, const void *values, size_t size) {
  Mesh *mesh = &work->to->mesh;
  char *copy = values ? pool_array(&mesh->pool, mesh->count, size) : NULL;
  for (int64_t k = 0; k < mesh->count && copy && !mesh->pool.failed; k++)
    if (work->to->origins[k] >= 0)
      memcpy(copy + (size_t)k * size, (const char *)values + (size_t)work->to->origins[k] * size,
             size);
  return copy;
}

bool renumbering_finish(Renumbering *work, Error *error) {
  const Mesh *from = work->from;
  Mesh *mesh = &work->to->mesh;
  const int32_t *places = work->places;
  copy_cells(work);
  mesh->inductances = copy_values(work, from->inductances, sizeof(double));
  mesh->conducting = copy_values(work, from->conducting, sizeof(double));
  mesh->cut_rooftops = copy_values(work, from->cut_rooftops, sizeof(int32_t));
  for (int64_t k = 0; k < from->tap_count && !work->scratch.failed; k++) {
    Tap tap = from->taps[k];
    if (!work->kept[tap.unknown[0]])
      continue;
    for (int component = 0; component < 2; component++)
      tap.unknown[component] = places[tap.unknown[component]];
    PUSH(&mesh->pool, Tap, mesh->taps, mesh->tap_count, tap);
  }
  for (int64_t k = 0; k < from->drive_count && !work->scratch.failed; k++) {
    Drive drive = from->drives[k];
    if (work->kept[drive.unknown])
      PUSH(&mesh->pool, Drive, mesh->drives, mesh->drive_count,
           (Drive){places[drive.unknown], drive.gap, drive.sign});
  }
  for (int64_t k = 0; k < from->correction_count && !work->scratch.failed; k++) {
    Correction entry = from->corrections[k];
    if (work->kept[entry.row] && work->kept[entry.column])
      renumbering_add_entry(work, places[entry.row], places[entry.column], entry.term, entry.value);
  }
  bool ok = pool_check(&work->scratch, error) && pool_check(&mesh->pool, error);
  pool_free(&work->scratch);
  return ok && (mesh->count <= LIMIT_UNKNOWNS ||
                FAIL(error, STATUS_BAD_INPUT, "more unknowns than the limit; use a coarser grid"));
}
