#include "preconditioner/elements.h"

const FittedConstants FITTED_CONSTANTS = {.charge_floor = 0.07,
                                          .current_floor = 0.07,
                                          .charge_link = 0.9,
                                          .charge_fringe = 0.3,
                                          .eddy_link = 1.1,
                                          .eddy_metal = 0.8,
                                          .current_fringe = 0.4,
                                          .facing_share = 0.6,
                                          .via_link = 3,
                                          .via_charge_link = 3,
                                          .via_fringe = 0.45,
                                          .via_charge_fringe = 0.3,
                                          .via_charge_ground = 0.3,
                                          .via_wall = 0.15,
                                          .via_short = 8,
                                          .via_end = 2,
                                          .hole_charge_floor = 0.07,
                                          .hole_current_floor = 0.07,
                                          .hole_charge_link = 0.9,
                                          .hole_eddy_link = 1.1};

// K and N are taken as real, at a quarter of the work, up to these ratios of a sheet's resistance
// to the reactance w mu0 d, and of a layer's loss to its permittivity.
static const double SLIGHT_RESISTANCE = 0.25, SLIGHT_LOSS = 0.1;
// Of a square of sheet, per via cell.
static const double VIA_SHARE = 0.05;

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

// Sheets are numbered from the bottom up.
static bool face_sheets(ApproximateInverse *inverse) {
  const Mesh *mesh = inverse->incidence.mesh;
  int64_t width = mesh->box.cells[0] + 1, size = width * (mesh->box.cells[1] + 1);
  int32_t *last = NEW(&inverse->pool, int32_t, 3 * size);
  int64_t cell = 0, rooftop = 0, first_cell = 0, first_rooftop = 0;
  for (int64_t sheet = 0; last && sheet < mesh->box.sheet_count; sheet++) {
    if (box_by_holes(&mesh->box, sheet)) {
      first_cell = cell;
      first_rooftop = rooftop;
    }
    int64_t own_cell = cell, own_rooftop = rooftop;
    for (; cell < mesh->cell_count && mesh->cells[cell].plane == sheet; cell++) {
      const int32_t *at = mesh->cells[cell].at;
      stack_up(last + at[1] * width + at[0], first_cell, own_cell, cell, inverse->facing_cells);
    }
    for (; rooftop < mesh->count && mesh->unknowns[rooftop].plane == sheet; rooftop++) {
      const Unknown *unknown = &mesh->unknowns[rooftop];
      stack_up(last + (1 + unknown->component) * size + unknown->at[1] * width + unknown->at[0],
               first_rooftop, own_rooftop, rooftop, inverse->facing_rooftops);
    }
  }
  inverse->first_via = cell;
  pool_release(&inverse->pool, last);
  return !inverse->pool.failed;
}

static void place_nodes(ApproximateInverse *inverse) {
  const Mesh *mesh = inverse->incidence.mesh;
  for (int64_t k = 0; k < mesh->cell_count; k++) {
    const Cell *cell = &mesh->cells[k];
    inverse->positions[k] = (GridPosition){{cell->at[0], cell->at[1]}};
    if (inverse->field_nodes)
      inverse->positions[inverse->field_nodes[k]] = inverse->positions[k];
    for (int end = 0; end < 2 && cell->plane >= mesh->box.sheet_count; end++)
      if (inverse->incidence.via_ends[k][end] >= mesh->cell_count)
        inverse->positions[inverse->incidence.via_ends[k][end]] = inverse->positions[k];
  }
}

bool approximate_inverse_init(ApproximateInverse *inverse, const Mesh *mesh, const Crop *crop) {
  *inverse = (ApproximateInverse){0};
  Pool *pool = &inverse->pool;
  if (mesh->box.hole_metals && !border_init(&inverse->border, pool, mesh, crop))
    return false;
  mesh = inverse->border.mixed ? &inverse->border.traces.mesh : mesh;
  if (!incidence_init(&inverse->incidence, mesh) || !number_field_nodes(inverse))
    return false;
  inverse->facing_cells = pool_array(pool, mesh->cell_count, sizeof *inverse->facing_cells);
  inverse->facing_rooftops = pool_array(pool, mesh->count, sizeof *inverse->facing_rooftops);
  inverse->positions = NEW(pool, GridPosition, inverse->incidence.node_count);
  inverse->on_sheets = NEW(pool, bool, mesh->layout->conductor_count);
  if (pool->failed)
    return false;
  const Mesh *whole = crop ? crop->whole : mesh;
  for (int64_t k = 0, end = mesh_first_via(whole); k < end; k++)
    inverse->on_sheets[whole->cells[k].conductor] = true;
  place_nodes(inverse);
  return face_sheets(inverse) && survey_vias(inverse, crop) &&
         eddies_find(pool, &inverse->incidence, &inverse->eddies) &&
         (!inverse->border.mixed ||
          border_attach(&inverse->border, pool, &inverse->incidence, &inverse->positions));
}

void approximate_inverse_free(ApproximateInverse *inverse) {
  mesh_free(&inverse->border.traces.mesh);
  pool_free(&inverse->incidence.pool);
  pool_free(&inverse->pool);
}

static Assembly assembly_at(ApproximateInverse *inverse, double frequency) {
  const Box *box = &inverse->incidence.mesh->box;
  return (Assembly){.inverse = inverse,
                    .mesh = inverse->incidence.mesh,
                    .frequency = frequency,
                    .step = {box_step(box, 0), box_step(box, 1)},
                    .cell = sqrt(box_step(box, 0) * box_step(box, 1))};
}

// Its impedance / (j w).
static Complex metal_of(const Assembly *assembly, int64_t conductor) {
  return mesh_term_factor(assembly->mesh, conductor, assembly->frequency) /
         (2 * PI * J * assembly->frequency);
}

typedef struct {
  const Complex *metals; // per conductor: impedance / (j w)
  Complex *series;
} Lumping;

// Lumps each row of the metal's overlaps on its diagonal.
static void add_overlap(void *context, int64_t row, int64_t column, int64_t conductor,
                        double overlap) {
  const Lumping *lumping = context;
  (void)column;
  lumping->series[row] += lumping->metals[conductor] * overlap;
}

// Every loop crosses a sheet, so a via may take on a little of the best sheet's impedance without
// harm. At low frequency a perfect via's K would otherwise drown all else in the rounding of N.
static void temper_vias(Assembly *assembly, const Complex *metals) {
  const Mesh *mesh = assembly->mesh;
  int64_t first_via = assembly->inverse->first_via, best = -1;
  for (int64_t k = 0; k < mesh->layout->conductor_count; k++)
    if (assembly->inverse->on_sheets[k] && (best < 0 || abs2(metals[k]) < abs2(metals[best])))
      best = k;
  if (best < 0 || first_via == mesh->cell_count || vias_can_loop(&mesh->box))
    return;
  for (int64_t k = mesh->cells[first_via].unknown[PULSE][0]; k < mesh->count; k++)
    assembly->series[k] += VIA_SHARE * metals[best];
}

static void find_series(Assembly *assembly, Complex *metals) {
  const Mesh *mesh = assembly->mesh;
  for (int64_t k = 0; k < mesh->layout->conductor_count; k++)
    metals[k] = metal_of(assembly, k);
  mesh_overlaps(mesh, add_overlap, &(Lumping){metals, assembly->series});
  // Of an inductance only the diagonal is taken, and of that only what adds to the field's.
  for (int64_t k = 0; k < mesh->correction_count; k++) {
    const Correction *entry = &mesh->corrections[k];
    if (entry->term < mesh->layout->conductor_count)
      assembly->series[entry->row] += metals[entry->term] * entry->value;
    else if (entry->term == mesh_inductance_term(mesh) && entry->row == entry->column)
      assembly->series[entry->row] += MU0 * fmax(entry->value, 0);
  }
  temper_vias(assembly, metals);
}

bool approximate_inverse_may_be_real(ApproximateInverse *inverse, double frequency) {
  const Assembly assembly = assembly_at(inverse, frequency);
  const Mesh *mesh = assembly.mesh;
  const Stack *stack = mesh->box.stack;
  double most = SLIGHT_RESISTANCE * MU0 * assembly.cell;
  bool slight = !inverse->border.mixed || border_resistance(&assembly) <= most;
  for (const Layer *layer = stack->layers; layer < stack->layers + stack->count; layer++) {
    Complex eps = layer_permittivity(layer, &layer->vertical, frequency);
    slight &= fabs(cimag(eps)) <= SLIGHT_LOSS * creal(eps);
  }
  for (int64_t k = 0; k < mesh->layout->conductor_count; k++)
    slight &= !inverse->on_sheets[k] || fabs(cimag(metal_of(&assembly, k))) <= most;
  return slight;
}

static bool stamp_all(Assembly *assembly) {
  ApproximateInverse *inverse = assembly->inverse;
  int scalar_width = assembly->real ? 1 : 2;
  bool begun = stamps_begin(&assembly->reluctance, &inverse->pool, &inverse->reluctance,
                            assembly->mesh->count, scalar_width, BOTH_TRIANGLES);
  begun &= stamps_begin(&assembly->nodal, &inverse->pool, &inverse->nodal,
                        inverse->incidence.node_count, scalar_width, LOWER_TRIANGLE);
  if (begun) {
    stamp_sheets(assembly);
    stamp_vias(assembly);
    if (inverse->border.mixed)
      stamp_border(assembly);
  }
  inverse->pool.failed |= assembly->nodal.scratch.failed;
  if (stamps_end(&assembly->reluctance))
    stamps_add_congruence(&assembly->nodal, &inverse->incidence.outflow, &inverse->reluctance);
  return stamps_end(&assembly->nodal);
}

bool approximate_inverse_assemble(ApproximateInverse *inverse, const FittedConstants *fitted,
                                  double frequency, bool real) {
  const Mesh *mesh = inverse->incidence.mesh;
  const Box *box = &mesh->box;
  Assembly assembly = assembly_at(inverse, frequency);
  assembly.fitted = fitted;
  assembly.real = real;
  Pool *scratch = &assembly.pool;
  assembly.sides = NEW(scratch, Side, box->sheet_count * (box->sheet_count + 2));
  assembly.series = NEW(scratch, Complex, mesh->count);
  assembly.exposure = mesh->inductances ? NEW(scratch, double, mesh->count) : NULL;
  Complex *metals = NEW(scratch, Complex, mesh->layout->conductor_count);
  bool ok = !scratch->failed;
  if (ok) {
    list_sides(&assembly);
    find_series(&assembly, metals);
    weigh_eddies(&assembly);
    if (assembly.exposure)
      expose_rooftops(&assembly);
  }
  // The first round of all only records the patterns.
  ok = ok && (inverse->nodal.start || stamp_all(&assembly)) && stamp_all(&assembly);
  pool_free(scratch);
  return ok;
}
