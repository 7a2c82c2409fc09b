#include "mesh/holes.h"

#include "mesh/renumbering.h"

static void copy_line(Renumbering *work, Line line) {
  Mesh *mesh = &work->to->mesh;
  int64_t shift = mesh->count - line.first[0];
  for (int64_t k = line.first[0]; k < line.first[2]; k++) {
    work->kept[k] = true;
    renumbering_add_unknown(work, work->from->unknowns[k], k);
  }
  for (int k = 0; k < 3; k++)
    line.first[k] += shift;
  PUSH(&mesh->pool, Line, mesh->lines, mesh->line_count, line);
}

bool holes_remove(const Mesh *mixed, HoleMesh *rest, Error *error) {
  Renumbering work;
  if (renumbering_begin(&work, mixed, rest))
    for (const Line *line = mixed->lines; line < mixed->lines + mixed->line_count; line++)
      if (!box_by_holes(&mixed->box, line->plane))
        copy_line(&work, *line);
  return renumbering_finish(&work, error);
}

// The cells at one place of a sheet, and their forks. Conductors that share a place have a cell
// each.
typedef struct {
  int64_t first, end, first_fork, end_fork;
} Site;

// Moves on to the next place on a sheet with holes that is not one cell of its commonest metal.
static bool next_odd_site(const Renumbering *work, Site *site) {
  const Mesh *mesh = work->from;
  const Box *box = &work->to->mesh.box;
  while (site->end < mesh->cell_count) {
    const Cell *cell = &mesh->cells[site->end];
    *site = (Site){site->end, site->end + 1, site->end_fork, site->end_fork};
    while (site->end < mesh->cell_count && mesh->cells[site->end].plane == cell->plane &&
           mesh->cells[site->end].at[0] == cell->at[0] &&
           mesh->cells[site->end].at[1] == cell->at[1])
      site->end++;
    while (site->end_fork < mesh->fork_count && mesh->forks[site->end_fork].cell < site->end)
      site->end_fork++;
    if (box_by_holes(box, cell->plane) &&
        (site->end > site->first + 1 || site->end_fork > site->first_fork ||
         cell->conductor != box->hole_metals[cell->plane]))
      return true;
  }
  return false;
}

static int64_t site_sides(const Site *site) {
  return 4 * (site->end - site->first) + site->end_fork - site->first_fork;
}

// The cells' own sides come first. One without a rooftop has the unknown -1.
static Fork site_side(const Mesh *mesh, const Site *site, int64_t k) {
  int64_t cell = site->first + k / 4;
  int axis = (int)(k / 2 % 2), side = (int)(k % 2);
  return cell < site->end ? (Fork){(int32_t)cell, mesh->cells[cell].unknown[axis][side], axis, side}
                          : mesh->forks[site->first_fork + k - 4 * (site->end - site->first)];
}

static void keep_currents(Renumbering *work) {
  const Mesh *whole = work->from;
  for (int64_t k = 0; k < whole->drive_count; k++)
    work->kept[whole->drives[k].unknown] = true;
  for (int64_t k = 0; k < whole->correction_count; k++)
    work->kept[whole->corrections[k].row] = true;
  for (Site site = {0}; next_odd_site(work, &site);)
    for (int64_t k = 0; k < site_sides(&site); k++)
      if (site_side(whole, &site, k).unknown >= 0)
        work->kept[site_side(whole, &site, k).unknown] = true;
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
        renumbering_add_unknown(work, voltage, origin);
    }
    line.first[component + 1] = mesh->count;
  }
  if (mesh->count > line.first[0])
    PUSH(&mesh->pool, Line, mesh->lines, mesh->line_count, line);
  for (int64_t k = metal.first[0]; k < metal.first[2]; k++)
    if (work->kept[k]) {
      int64_t voltage = work->places[k], unit_term = mesh_term_count(mesh) - 1;
      renumbering_add_entry(work, voltage, mesh->count, unit_term,
                            holes_volts(&mesh->box, whole->unknowns[k]));
      renumbering_add_entry(work, mesh->count, voltage, unit_term,
                            holes_volts(&mesh->box, whole->unknowns[k]));
      renumbering_add_unknown(work, whole->unknowns[k], k);
    }
}

static void add_overlap(Renumbering *work, Fork a, Fork b, int64_t metal, double sign) {
  const Mesh *whole = work->from;
  double squares = box_step(&whole->box, a.axis) / box_step(&whole->box, 1 - a.axis);
  if (a.unknown >= 0 && b.unknown >= 0 && a.axis == b.axis &&
      !metal_is_perfect(&whole->layout->conductors[metal].metal))
    renumbering_add_entry(work, work->places[a.unknown], work->places[b.unknown], metal,
                          sign * squares / (a.side == b.side ? 3 : 6));
}

// The tables hold the overlaps of the commonest metal for the sum of all currents at a place. An
// odd site swaps them for those that mesh_overlaps gives its cells.
static void exchange_metals(Renumbering *work) {
  const Mesh *whole = work->from;
  for (Site site = {0}; next_odd_site(work, &site);) {
    int64_t sides = site_sides(&site), own = 4 * (site.end - site.first);
    int64_t metal = work->to->mesh.box.hole_metals[whole->cells[site.first].plane];
    for (int64_t k = 0; k < sides * sides; k++) {
      Fork a = site_side(whole, &site, k / sides), b = site_side(whole, &site, k % sides);
      add_overlap(work, a, b, metal, -1);
      if (a.cell == b.cell && k / sides < own && k % sides < own)
        add_overlap(work, a, b, whole->cells[a.cell].conductor, 1);
    }
  }
}

bool holes_build(const Mesh *whole, bool everywhere, HoleMesh *holes, Error *error) {
  Renumbering work;
  bool ready = renumbering_begin(&work, whole, holes);
  Box *box = &holes->mesh.box;
  int64_t *hole_metals = NEW(&holes->mesh.pool, int64_t, box->sheet_count);
  if (!ready || !hole_metals)
    return renumbering_finish(&work, error);
  holes_census(whole->layout, hole_metals);
  box->hole_metals = hole_metals;
  keep_currents(&work);
  const Line *line = whole->lines, *end = line + whole->line_count;
  for (int64_t plane = 0; plane < box->plane_count; plane++)
    for (int64_t row = whole->rows[0]; mesh_reaches(whole, row); row++) {
      bool has_metal = line < end && line->plane == plane && line->row == row;
      if (box_by_holes(box, plane))
        add_hole_line(&work, has_metal ? *line : (Line){plane, row, {0}}, everywhere);
      else if (has_metal)
        copy_line(&work, *line);
      line += has_metal;
    }
  exchange_metals(&work);
  return renumbering_finish(&work, error);
}
