#include "mesh/holes.h"

#include "support/limits.h"

typedef struct {
  Pool scratch;
  const Mesh *from;
  HoleMesh *to;
  bool *kept;      // per unknown of `from`: whether it stays a current
  int32_t *places; // and where
  int64_t origin_count;
} Renumbering;

static bool begin(Renumbering *work, const Mesh *from, HoleMesh *to) {
  *to = (HoleMesh){.mesh = {.layout = from->layout,
                            .box = from->box,
                            .transposed = from->transposed,
                            .scalar_width = from->scalar_width}};
  *work = (Renumbering){.from = from, .to = to};
  work->kept = NEW(&work->scratch, bool, from->count);
  work->places = NEW(&work->scratch, int32_t, from->count);
  return !work->scratch.failed;
}

static void add_unknown(Renumbering *work, Unknown unknown, int64_t origin) {
  Mesh *mesh = &work->to->mesh;
  if (origin >= 0)
    work->places[origin] = (int32_t)mesh->count;
  PUSH(&mesh->pool, int32_t, work->to->origins, work->origin_count, (int32_t)origin);
  PUSH(&mesh->pool, Unknown, mesh->unknowns, mesh->count, unknown);
}

static void add_entry(Renumbering *work, int64_t row, int64_t column, int64_t term, double value) {
  Mesh *mesh = &work->to->mesh;
  PUSH(&mesh->pool, Correction, mesh->corrections, mesh->correction_count,
       (Correction){(int32_t)row, (int32_t)column, (int32_t)term, value});
}

static void copy_line(Renumbering *work, Line line) {
  Mesh *mesh = &work->to->mesh;
  int64_t shift = mesh->count - line.first[0];
  for (int64_t k = line.first[0]; k < line.first[2]; k++) {
    work->kept[k] = true;
    add_unknown(work, work->from->unknowns[k], k);
  }
  for (int k = 0; k < 3; k++)
    line.first[k] += shift;
  PUSH(&mesh->pool, Line, mesh->lines, mesh->line_count, line);
}

// All that refers to the currents that were kept.
static bool finish(Renumbering *work, Error *error) {
  const Mesh *from = work->from;
  Mesh *mesh = &work->to->mesh;
  const int32_t *places = work->places;
  for (int64_t k = 0; k < from->cell_count && !work->scratch.failed; k++) {
    Cell cell = from->cells[k];
    if (box_by_holes(&mesh->box, cell.plane))
      continue;
    for (int32_t *edge = cell.unknown[0]; edge < cell.unknown[0] + 4; edge++)
      *edge = *edge < 0 ? -1 : places[*edge];
    PUSH(&mesh->pool, Cell, mesh->cells, mesh->cell_count, cell);
  }
  for (int64_t k = 0; k < from->tap_count && !work->scratch.failed; k++) {
    Tap tap = from->taps[k];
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
      add_entry(work, places[entry.row], places[entry.column], entry.term, entry.value);
  }
  bool ok = pool_check(&work->scratch, error) && pool_check(&mesh->pool, error);
  pool_free(&work->scratch);
  return ok && (mesh->count <= LIMIT_UNKNOWNS ||
                FAIL(error, STATUS_BAD_INPUT, "more unknowns than the limit; use a coarser grid"));
}

bool holes_remove(const Mesh *mixed, HoleMesh *rest, Error *error) {
  Renumbering work;
  if (begin(&work, mixed, rest))
    for (const Line *line = mixed->lines; line < mixed->lines + mixed->line_count; line++)
      if (!box_by_holes(&mixed->box, line->plane))
        copy_line(&work, *line);
  return finish(&work, error);
}

// The end of the cells at the place of cell k: conductors that share a place have one each.
static int64_t end_of_place(const Mesh *mesh, int64_t k) {
  const Cell *first = &mesh->cells[k];
  while (k < mesh->cell_count && mesh->cells[k].plane == first->plane &&
         mesh->cells[k].at[0] == first->at[0] && mesh->cells[k].at[1] == first->at[1])
    k++;
  return k;
}

static bool is_odd(const Renumbering *work, int64_t first, int64_t end) {
  const Box *box = &work->to->mesh.box;
  const Cell *cell = &work->from->cells[first];
  return box_by_holes(box, cell->plane) &&
         (end > first + 1 || cell->conductor != box->hole_metals[cell->plane]);
}

static void keep_currents(Renumbering *work) {
  const Mesh *whole = work->from;
  for (int64_t k = 0; k < whole->drive_count; k++)
    work->kept[whole->drives[k].unknown] = true;
  for (int64_t k = 0; k < whole->correction_count; k++)
    work->kept[whole->corrections[k].row] = true;
  for (int64_t first = 0, end; first < whole->cell_count; first = end) {
    end = end_of_place(whole, first);
    for (int64_t k = 4 * first; k < 4 * end && is_odd(work, first, end); k++) {
      int32_t unknown = whole->cells[k / 4].unknown[k / 2 % 2][k % 2];
      if (unknown >= 0)
        work->kept[unknown] = true;
    }
  }
}

// `metal` is the whole mesh's line in this row, and may be empty. A kept current J and the voltage
// v beside it obey  v + (its corrections) J = (its drive)  and  J - (the sheet's current) = 0.
static void add_hole_line(Renumbering *work, Line metal, bool everywhere) {
  const Mesh *whole = work->from;
  Mesh *mesh = &work->to->mesh;
  const int64_t *cells = mesh->box.cells;
  Line line = {metal.plane, metal.row, {mesh->count}};
  for (int component = 0; component < 2; component++) {
    int64_t next = metal.first[component], end = metal.first[component + 1];
    int64_t positions = component == AXIS_Y ? cells[0] : metal.row < cells[1] ? cells[0] + 1 : 0;
    for (int64_t i = 0; i < positions; i++) {
      int64_t origin = IN_HOLE;
      for (; next < end && whole->unknowns[next].at[0] == i; next++) {
        origin = work->kept[next] ? IN_HOLE : ON_METAL - next;
        work->places[next] = (int32_t)mesh->count; // the voltage's, for now
      }
      Unknown voltage = {{(int32_t)i, (int32_t)line.row}, (int16_t)line.plane, (int16_t)component};
      if (origin == IN_HOLE || everywhere)
        add_unknown(work, voltage, origin);
    }
    line.first[component + 1] = mesh->count;
  }
  if (mesh->count > line.first[0])
    PUSH(&mesh->pool, Line, mesh->lines, mesh->line_count, line);
  for (int64_t k = metal.first[0]; k < metal.first[2]; k++)
    if (work->kept[k]) {
      int64_t voltage = work->places[k], unit_term = mesh_term_count(mesh) - 1;
      add_entry(work, voltage, mesh->count, unit_term, holes_volts(&mesh->box, whole->unknowns[k]));
      add_entry(work, mesh->count, voltage, unit_term, holes_volts(&mesh->box, whole->unknowns[k]));
      add_unknown(work, whole->unknowns[k], k);
    }
}

// Adds a metal's overlaps between the rooftops of two cells at one place.
static void add_overlaps(Renumbering *work, const Cell *a, const Cell *b, int64_t metal,
                         double sign) {
  const Mesh *whole = work->from;
  for (int k = 0; k < 8 && !metal_is_perfect(&whole->layout->conductors[metal].metal); k++) {
    int axis = k / 4, side = k / 2 % 2, other_side = k % 2;
    int32_t row = a->unknown[axis][side], column = b->unknown[axis][other_side];
    double squares = box_step(&whole->box, axis) / box_step(&whole->box, 1 - axis);
    if (row >= 0 && column >= 0)
      add_entry(work, work->places[row], work->places[column], metal,
                sign * squares / (side == other_side ? 3 : 6));
  }
}

// The tables hold the sheet's commonest metal everywhere, so odd cells swap that for their own.
static void exchange_metals(Renumbering *work) {
  const Mesh *whole = work->from;
  for (int64_t first = 0, end; first < whole->cell_count; first = end) {
    end = end_of_place(whole, first);
    for (const Cell *a = whole->cells + first; a < whole->cells + end && is_odd(work, first, end);
         a++) {
      add_overlaps(work, a, a, a->conductor, 1);
      for (const Cell *b = whole->cells + first; b < whole->cells + end; b++)
        add_overlaps(work, a, b, work->to->mesh.box.hole_metals[a->plane], -1);
    }
  }
}

bool holes_build(const Mesh *whole, bool everywhere, HoleMesh *holes, Error *error) {
  Renumbering work;
  bool ready = begin(&work, whole, holes);
  Box *box = &holes->mesh.box;
  int64_t *hole_metals = NEW(&holes->mesh.pool, int64_t, box->sheet_count);
  if (!ready || !hole_metals)
    return finish(&work, error);
  holes_census(whole->layout, hole_metals);
  box->hole_metals = hole_metals;
  keep_currents(&work);
  const Line *line = whole->lines, *end = line + whole->line_count;
  for (int64_t plane = 0; plane < box->plane_count; plane++)
    for (int64_t row = 0; row <= box->cells[1]; row++) {
      bool has_metal = line < end && line->plane == plane && line->row == row;
      if (box_by_holes(box, plane))
        add_hole_line(&work, has_metal ? *line : (Line){plane, row, {0}}, everywhere);
      else if (has_metal)
        copy_line(&work, *line);
      line += has_metal;
    }
  exchange_metals(&work);
  return finish(&work, error);
}
