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

static void find_sheet_metals(ApproximateInverse *inverse) {
  const Box *box = &inverse->incidence.mesh->box;
  for (int64_t sheet = 0; sheet < box->sheet_count; sheet++) {
    const Plane *plane = &box->planes[sheet];
    if (box_by_holes(box, sheet))
      continue;
    for (const Span *span = plane->cells.spans; span < cell_map_end(&plane->cells); span++)
      if (span->value)
        inverse->on_sheets[span->value - 1] = true;
    for (int64_t k = 0; k < plane->cut.cell_count; k++)
      inverse->on_sheets[plane->cut.cells[k].conductor] = true;
  }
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

bool approximate_inverse_init(ApproximateInverse *inverse, const Mesh *mesh,
                              const Excerpt *excerpt) {
  *inverse = (ApproximateInverse){0};
  Pool *pool = &inverse->pool;
  if (mesh->box.hole_metals && !border_init(&inverse->border, pool, mesh, excerpt))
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
  find_sheet_metals(inverse);
  place_nodes(inverse);
  return face_sheets(inverse) && survey_vias(inverse) &&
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
