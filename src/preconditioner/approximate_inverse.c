// The elements of K, C and E. Symbols: d is the cell size, sqrt(dx dy); h is the distance to the
// next metal above or below; eps and mu are those of the layers on that side.
//
// For a ripple of wavenumber k on a sheet, each side has the capacitance eps k coth(k h) and the
// reluctance k coth(k h) / mu per area. The plate term 1 / h is taken exactly, so the waves between
// planes are those of the true matrix. The rest, which tends to k, is not local. It is followed by
// tanh(h / d) (a / d + b d k^2), a constant and a Laplacian, and by a fringe at the metal's edge.
#include "preconditioner/approximate_inverse.h"

const FittedConstants FITTED_CONSTANTS = {.ripple_floor = 0.07,
                                          .charge_link = 0.9,
                                          .charge_fringe = 0.3,
                                          .eddy_link = 1.1,
                                          .current_fringe = 0.4,
                                          .via_link = 3,
                                          .via_fringe = 0.45,
                                          .via_charge_fringe = 1.5,
                                          .via_short = 8,
                                          .via_end = 2};

typedef struct {
  Triplet *items;
  int64_t count;
} Triplets;

// The space between two levels: eps / h in F/m^2, and 1 / (mu h) in 1/H per square.
typedef struct {
  Complex capacitance, reluctance;
} Plates;

// What a sheet's ripples see on one side, up to the next metal.
typedef struct {
  Plates plates;
  Complex eps, inverse_mu; // of the nearest half cell, times tanh(h / d)
} Side;

typedef struct {
  Pool pool;
  const Incidence *incidence;
  const Mesh *mesh;
  const FittedConstants *fitted;
  double frequency, step[2], cell;
  Side *sides;     // [sheet][other sheet, or sheet_count + lid]
  Complex *metal;  // per conductor: impedance / (j w)
  Complex *series; // per unknown: its metal's impedance / (j w)
  Complex *ground; // per rooftop: reluctance to the ground, before its metal's share
  int32_t *above;  // per cell of a sheet: the side's index
  Triplets reluctance, capacitance;
} Assembly;

// The layers from one level toward another in series, down to a depth:
// 1 / sum(h_i / eps_i) and 1 / sum(mu_i h_i). *distance is sum(h_i).
static Plates plates_between(const Assembly *assembly, int64_t from, int64_t to, double depth,
                             double *distance) {
  const Stack *stack = assembly->mesh->box.stack;
  Complex elastance = 0, inductance = 0;
  *distance = 0;
  for (int64_t level = from; level != to && *distance<depth; level += to> from ? 1 : -1) {
    const Layer *layer = &stack->layers[to > from ? level : level - 1];
    double h = fmin(layer->thickness, depth - *distance);
    elastance += h / (EPS0 * layer_permittivity(layer, &layer->vertical, assembly->frequency));
    inductance += h * MU0 * layer->mu_r;
    *distance += h;
  }
  return (Plates){1 / elastance, 1 / inductance};
}

// An open lid is no plate and screens no ripple. A sheet that lies in a lid has no plate there.
static Side side_of(const Assembly *assembly, int64_t from, int64_t to, bool open) {
  const Stack *stack = assembly->mesh->box.stack;
  double distance, depth;
  if (from == to) {
    const Layer *layer = &stack->layers[from > 0 ? from - 1 : 0];
    return (Side){.eps = EPS0 * layer->in_plane.eps_r, .inverse_mu = 1 / (MU0 * layer->mu_r)};
  }
  Plates plates = plates_between(assembly, from, to, INFINITY, &distance);
  Plates near = plates_between(assembly, from, to, assembly->cell / 2, &depth);
  double room = open ? depth : depth * tanh(distance / assembly->cell);
  return (Side){open ? (Plates){0, 0} : plates, near.capacitance * room, near.reluctance * room};
}

static const Side *side_at(const Assembly *assembly, int64_t sheet, int64_t other) {
  return &assembly->sides[sheet * (assembly->mesh->box.sheet_count + 2) + other];
}

static void list_sides(Assembly *assembly) {
  const Box *box = &assembly->mesh->box;
  int64_t sheets = box->sheet_count;
  for (int64_t sheet = 0; sheet < sheets; sheet++)
    for (int64_t other = 0; other < sheets + 2; other++) {
      int64_t to = other < sheets ? box->planes[other].low : (other - sheets) * box->stack->count;
      assembly->sides[sheet * (sheets + 2) + other] =
          side_of(assembly, box->planes[sheet].low, to,
                  other >= sheets && box->stack->lids[other - sheets].open);
    }
}

// Adds value (e_a - e_b) (e_a - e_b)' for two unknowns or nodes; b is -1 for the ground.
static void stamp(Triplets *list, int64_t a, int64_t b, Complex value) {
  list->items[a].value += value;
  if (b < 0)
    return;
  list->items[b].value += value;
  list->items[list->count++] = (Triplet){a, b, -value};
  list->items[list->count++] = (Triplet){b, a, -value};
}

// 1 / (1 / reluctance + Z / (j w)), for metal of the impedance Z.
static Complex in_series(Complex reluctance, Complex metal) {
  return metal == 0 ? reluctance : reluctance / (1 + metal * reluctance);
}

static void stamp_reluctance(Assembly *assembly, int64_t a, int64_t b, Complex value) {
  stamp(&assembly->reluctance, a, b,
        in_series(value, assembly->series[a] + (b < 0 ? 0 : assembly->series[b])));
}

// Lumps each row of the metal's overlaps on its diagonal.
static void add_metal(void *context, int64_t row, int64_t column, int64_t conductor,
                      double overlap) {
  Assembly *assembly = context;
  (void)column;
  assembly->series[row] += assembly->metal[conductor] * overlap;
}

// The two sides of a sheet's cell together.
static Side around(const Assembly *assembly, int64_t k) {
  const Mesh *mesh = assembly->mesh;
  int64_t sheets = mesh->box.sheet_count, below = assembly->incidence->cell_below[k];
  int64_t plane = mesh->cells[k].plane;
  const Side *down = side_at(assembly, plane, below < 0 ? sheets : mesh->cells[below].plane);
  const Side *up = side_at(assembly, plane, assembly->above[k]);
  return (Side){.eps = down->eps + up->eps, .inverse_mu = down->inverse_mu + up->inverse_mu};
}

// The node across an edge of a cell, or -1 at a wall.
static int64_t node_across(const Assembly *assembly, int64_t cell, int64_t unknown) {
  const Sparse *outflow = &assembly->incidence->outflow;
  const int64_t *nodes = outflow->column + outflow->start[unknown];
  return outflow->start[unknown + 1] - outflow->start[unknown] < 2 ? -1 : nodes[nodes[0] == cell];
}

// The plates of a cell or rooftop: toward the metal below, or the floor; and toward the lid.
static void plates_of(const Assembly *assembly, int64_t plane, int64_t plane_below, bool covered,
                      Plates *link, Plates *ground) {
  int64_t sheets = assembly->mesh->box.sheet_count;
  *link = side_at(assembly, plane, plane_below < 0 ? sheets : plane_below)->plates;
  *ground = covered ? (Plates){0, 0} : side_at(assembly, plane, sheets + 1)->plates;
}

// A cell's capacitances: plates and (ripple_floor eps / d) dx dy; and for each edge of length l,
// charge_link eps l to the neighbour (twice that to a wall), or charge_fringe eps l to the ground
// at the metal's rim. Each of its rooftops, of length s, gets half of the reluctance
// (ripple_floor l / d + current_fringe rims) / (mu s), where `rims` counts free edges along it.
static void add_sheet_cell(Assembly *assembly, int64_t k) {
  const Incidence *incidence = assembly->incidence;
  const Cell *cells = assembly->mesh->cells, *cell = &cells[k];
  const double *step = assembly->step;
  Side side = around(assembly, k);
  double floor = assembly->fitted->ripple_floor / assembly->cell;
  int64_t below = incidence->cell_below[k];
  Plates link, lid;
  plates_of(assembly, cell->plane, below < 0 ? -1 : cells[below].plane, incidence->cell_covered[k],
            &link, &lid);
  stamp(&assembly->capacitance, k, below, link.capacitance * step[0] * step[1]);
  stamp(&assembly->capacitance, k, -1, (lid.capacitance + side.eps * floor) * step[0] * step[1]);
  for (int edge = 0; edge < 4; edge++) {
    int axis = edge / 2;
    int64_t unknown = cell->unknown[axis][edge % 2];
    double length = step[1 - axis];
    if (unknown < 0) {
      stamp(&assembly->capacitance, k, -1, assembly->fitted->charge_fringe * side.eps * length);
      continue;
    }
    int64_t other = node_across(assembly, k, unknown);
    if (other < k)
      stamp(&assembly->capacitance, k, other,
            assembly->fitted->charge_link * side.eps * length * (other < 0 ? 2 : 1));
    int rims = (cell->unknown[1 - axis][0] < 0) + (cell->unknown[1 - axis][1] < 0);
    assembly->ground[unknown] += side.inverse_mu *
                                 (floor * length + assembly->fitted->current_fringe * rims) /
                                 step[axis] * (other < 0 ? 2 : 0.5);
  }
}

// The plates' reluctance l / (mu h s) acts on the difference of two facing rooftops' fluxes, or on
// one alone toward a lid. A half rooftop has half the length s.
static void add_rooftop(Assembly *assembly, int64_t k) {
  const Mesh *mesh = assembly->mesh;
  const Unknown *unknown = &mesh->unknowns[k];
  int axis = unknown->component;
  int64_t below = assembly->incidence->unknown_below[k];
  bool at_wall = unknown->at[axis] == 0 || unknown->at[axis] == mesh->box.cells[axis];
  double squares = assembly->step[1 - axis] / assembly->step[axis] * (at_wall ? 2 : 1);
  Plates link, lid;
  plates_of(assembly, unknown->plane, below < 0 ? -1 : mesh->unknowns[below].plane,
            assembly->incidence->unknown_covered[k], &link, &lid);
  if (below >= 0)
    stamp_reluctance(assembly, k, below, link.reluctance * squares);
  stamp_reluctance(assembly, k, -1,
                   assembly->ground[k] +
                       (lid.reluctance + (below < 0 ? link.reluctance : 0)) * squares);
}

// The cells of a long via form a problem in the plane; a short one stands alone. With h the via's
// length, n the cell's edges without a neighbour and s a cell's size across the edge l:
//   to each neighbour   K = via_link (l / s) / (mu h)            C = via_link (l / s) eps h
//   to the ground       K = (via_fringe n + via_short d / h) / (mu h)
//                       C = via_charge_fringe via_fringe n eps h
// The linear function has a third of the pulse's mean square, and so three times its K.
static void add_via_cell(Assembly *assembly, int64_t k) {
  const Mesh *mesh = assembly->mesh;
  const Cell *cell = &mesh->cells[k];
  const Plane *plane = &mesh->box.planes[cell->plane];
  double h, alone = 0;
  Plates plates = plates_between(assembly, plane->low, plane->high, INFINITY, &h);
  for (int edge = 0; edge < 4; edge++) {
    int32_t at[2] = {cell->at[0], cell->at[1]};
    at[edge / 2] += edge % 2 ? 1 : -1;
    int64_t other = mesh_find_cell(mesh, cell->plane, at);
    double link =
        assembly->fitted->via_link * assembly->step[1 - edge / 2] / assembly->step[edge / 2];
    if (other < 0)
      alone += assembly->fitted->via_fringe;
    if (other < 0 || other > k)
      continue;
    for (int component = 0; component < 2; component++)
      stamp_reluctance(assembly, cell->unknown[component][0],
                       mesh->cells[other].unknown[component][0],
                       plates.reluctance * link * (component == PULSE ? 1 : 3));
    stamp(&assembly->capacitance, k, other, plates.capacitance * h * h * link);
  }
  double shortness = assembly->cell / h;
  stamp_reluctance(assembly, cell->unknown[PULSE][0], -1,
                   plates.reluctance * (alone + assembly->fitted->via_short * shortness));
  stamp_reluctance(assembly, cell->unknown[LINEAR][0], -1,
                   3 * plates.reluctance * (alone + 2 * assembly->fitted->via_short * shortness));
  stamp(&assembly->capacitance, k, -1,
        plates.capacitance * h * h * alone * assembly->fitted->via_charge_fringe);
  // The via's own charge lies between its ends. A parabolic potential with the mean u and the ends
  // a and b has the energy of (eps d^2 / h) ((a - b)^2 + 12 (u - (a + b) / 2)^2), whose second
  // term is stamped here.
  const int32_t *ends = assembly->incidence->via_ends[k];
  Complex between = 3 * plates.capacitance * square(assembly->cell);
  stamp(&assembly->capacitance, k, ends[0], 2 * between);
  stamp(&assembly->capacitance, k, ends[1], 2 * between);
  if (max64(ends[0], ends[1]) >= 0)
    stamp(&assembly->capacitance, max64(ends[0], ends[1]), min64(ends[0], ends[1]), -between);
  for (int end = 0; end < 2; end++)
    if (assembly->incidence->via_ends[k][end] >= mesh->cell_count)
      stamp(&assembly->capacitance, assembly->incidence->via_ends[k][end], -1,
            assembly->fitted->via_end * plates.capacitance * h * assembly->cell);
}

// The unknowns carry +1, -1, -1 and +1 A; they are -1 beyond a wall.
static void add_eddy(Sparse *eddies, const int32_t unknowns[4], Complex weight) {
  int64_t end = eddies->start[eddies->rows];
  for (int k = 0; k < 4; k++)
    if (unknowns[k] >= 0) {
      eddies->column[end] = unknowns[k];
      eddies->value[end++] = k % 3 ? -weight : weight;
    }
  eddies->start[++eddies->rows] = end;
}

// The eddy at the corner of a cell that is low along both axes, or on the walls beyond the others.
// E' E is the Laplacian for currents without divergence. With the reluctance
// r = eddy_link / (mu sqrt(d max(dx, dy))), a row of E is sqrt(r) / (1 + r Z / (j w)), where Z is
// the metal's impedance round the eddy: in resistive metal it fades, since K alone is then right.
static void add_eddies(const Assembly *assembly, int64_t k, ApproximateInverse *values) {
  const Mesh *mesh = assembly->mesh;
  const Cell *cell = &mesh->cells[k];
  for (int corner = 0; corner < 4; corner++) {
    int high_x = corner % 2, high_y = corner / 2;
    int32_t x = cell->unknown[0][high_x], y = cell->unknown[1][high_y];
    if (x < 0 || y < 0)
      continue;
    int64_t beside = node_across(assembly, k, x), behind = node_across(assembly, k, y);
    if ((high_x && beside >= 0) || (high_y && behind >= 0))
      continue;
    int32_t x_behind = behind < 0 ? -1 : mesh->cells[behind].unknown[0][high_x];
    int32_t y_beside = beside < 0 ? -1 : mesh->cells[beside].unknown[1][high_y];
    if ((behind >= 0 && x_behind < 0) || (beside >= 0 && y_beside < 0))
      continue;
    // With a high corner along one axis the two rooftops of that pair change places.
    const int32_t unknowns[4] = {high_y ? x_behind : x, high_y ? x : x_behind,
                                 high_x ? y_beside : y, high_x ? y : y_beside};
    Complex weight = assembly->fitted->eddy_link * around(assembly, k).inverse_mu *
                     (beside < 0 ? 2 : 1) * (behind < 0 ? 2 : 1) /
                     sqrt(assembly->cell * fmax(assembly->step[0], assembly->step[1]));
    Complex metal = 2 * (assembly->series[x] + assembly->series[y]);
    Complex root = cimag(weight) == 0 ? sqrt(creal(weight)) : csqrt(weight);
    add_eddy(&values->eddies, unknowns, metal == 0 ? root : root / (1 + metal * weight));
  }
}

// The diagonal comes first, so that stamps can add to it in place.
static Triplets with_diagonal(Pool *pool, int64_t size, int64_t links) {
  Triplets list = {NEW(pool, Triplet, size + 2 * links), size};
  for (int64_t k = 0; list.items && k < size; k++)
    list.items[k] = (Triplet){k, k, 0};
  return list;
}

static void assemble(Assembly *assembly, ApproximateInverse *values) {
  const Mesh *mesh = assembly->mesh;
  int64_t sheets = mesh->box.sheet_count;
  double omega = 2 * PI * assembly->frequency;
  list_sides(assembly);
  for (int64_t k = 0; k < mesh->layout->conductor_count; k++)
    assembly->metal[k] =
        conductor_impedance(&mesh->layout->conductors[k], assembly->frequency) / (J * omega);
  mesh_overlaps(mesh, add_metal, assembly);
  for (int64_t k = 0; k < mesh->cell_count && mesh->cells[k].plane < sheets; k++) {
    assembly->above[k] = (int32_t)sheets + 1;
    if (assembly->incidence->cell_below[k] >= 0)
      assembly->above[assembly->incidence->cell_below[k]] = mesh->cells[k].plane;
  }
  for (int64_t k = 0; k < mesh->cell_count; k++) {
    (mesh->cells[k].plane < sheets ? add_sheet_cell : add_via_cell)(assembly, k);
    if (mesh->cells[k].plane < sheets)
      add_eddies(assembly, k, values);
  }
  for (int64_t k = 0; k < mesh->count && mesh->unknowns[k].plane < sheets; k++)
    add_rooftop(assembly, k);
  for (int64_t k = 0; k < assembly->capacitance.count; k++)
    assembly->capacitance.items[k].value *= -square(omega);
}

bool approximate_inverse_assemble(const Incidence *incidence, const FittedConstants *fitted,
                                  Pool *pool, double frequency, ApproximateInverse *values) {
  const Mesh *mesh = incidence->mesh;
  const Box *box = &mesh->box;
  Assembly assembly = {.incidence = incidence,
                       .mesh = mesh,
                       .fitted = fitted,
                       .frequency = frequency,
                       .step = {box_step(box, 0), box_step(box, 1)},
                       .cell = sqrt(box_step(box, 0) * box_step(box, 1))};
  Pool *scratch = &assembly.pool;
  assembly.sides = NEW(scratch, Side, box->sheet_count * (box->sheet_count + 2));
  assembly.metal = NEW(scratch, Complex, mesh->layout->conductor_count);
  assembly.series = NEW(scratch, Complex, mesh->count);
  assembly.ground = NEW(scratch, Complex, mesh->count);
  assembly.above = NEW(scratch, int32_t, mesh->cell_count);
  assembly.reluctance = with_diagonal(scratch, mesh->count, 2 * mesh->count);
  assembly.capacitance = with_diagonal(scratch, incidence->node_count, 5 * mesh->cell_count);
  int64_t corners = mesh->cell_count + box->sheet_count * (box->cells[0] + box->cells[1] + 1);
  values->eddies = (Sparse){0, mesh->count, NEW(pool, int64_t, corners + 1),
                            NEW(pool, int64_t, 4 * corners), NEW(pool, Complex, 4 * corners)};
  bool ok = !scratch->failed && !pool->failed;
  if (ok)
    assemble(&assembly, values);
  Sparse capacitance, spread;
  ok = ok &&
       sparse_from_triplets(pool, mesh->count, mesh->count, assembly.reluctance.items,
                            assembly.reluctance.count, &values->reluctance) &&
       sparse_from_triplets(scratch, incidence->node_count, incidence->node_count,
                            assembly.capacitance.items, assembly.capacitance.count, &capacitance) &&
       sparse_multiply_add(scratch, &incidence->inflow, &values->reluctance, NULL, &spread) &&
       sparse_multiply_add(pool, &spread, &incidence->outflow, &capacitance, &values->nodal);
  pool->failed |= !ok;
  pool_free(scratch);
  return ok;
}
