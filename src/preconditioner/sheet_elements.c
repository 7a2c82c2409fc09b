// For a ripple of wavenumber k on a sheet, each side has the capacitance eps k coth(k h) and the
// reluctance k coth(k h) / mu per area. The plate term 1 / h is taken exactly, so the waves between
// planes are those of the true matrix. The rest, which tends to k, is not local. It is followed by
// tanh(h / d) (a / d + b d k^2), a constant and a Laplacian, and by a fringe at the metal's edge.
// The constant and the fringe end on the facing metal, as the plate term does: sheets that move
// together store nothing between them.
#include "preconditioner/elements.h"

Plates plates_between(const Assembly *assembly, int64_t from, int64_t to, double depth,
                      double *distance) {
  const Stack *stack = assembly->mesh->box.stack;
  Complex elastance = 0, inductance = 0;
  int step = to > from ? 1 : -1;
  *distance = 0;
  for (int64_t level = from; level != to && *distance < depth; level += step) {
    const Layer *layer = &stack->layers[step > 0 ? level : level - 1];
    double h = fmin(layer->thickness, depth - *distance);
    elastance += h / (EPS0 * layer_permittivity(layer, &layer->vertical, assembly->frequency));
    inductance += h * MU0 * layer->mu_r;
    *distance += h;
  }
  return (Plates){1 / elastance, 1 / inductance};
}

// A sheet that lies in a lid has no plate there.
Side side_of(const Assembly *assembly, int64_t from, int64_t to, bool open) {
  const Stack *stack = assembly->mesh->box.stack;
  double distance, depth;
  if (from == to) {
    const Layer *layer = &stack->layers[from > 0 ? from - 1 : 0];
    return (Side){{0, 0}, EPS0 * layer->in_plane.eps_r, 1 / (MU0 * layer->mu_r), {1, 1}, 1};
  }
  Plates plates = plates_between(assembly, from, to, INFINITY, &distance);
  Plates near = plates_between(assembly, from, to, assembly->cell / 2, &depth);
  distance = open ? INFINITY : distance;
  return (Side){open ? (Plates){0, 0} : plates,
                near.capacitance * depth,
                near.reluctance * depth,
                {tanh(distance / assembly->step[0]), tanh(distance / assembly->step[1])},
                tanh(distance / assembly->cell)};
}

// Toward the nearest sheet that is solved by its holes, or else the lid.
static Side side_to_ground(const Assembly *assembly, int64_t sheet, int side) {
  const Box *box = &assembly->mesh->box;
  int64_t from = box->planes[sheet].low, step = side ? 1 : -1;
  for (int64_t other = sheet + step; other >= 0 && other < box->sheet_count; other += step)
    if (box_by_holes(box, other))
      return side_of(assembly, from, box->planes[other].low, false);
  return side_of(assembly, from, side * box->stack->count, box->stack->lids[side].open);
}

void list_sides(Assembly *assembly) {
  const Box *box = &assembly->mesh->box;
  Side *next = assembly->sides;
  for (int64_t sheet = 0; sheet < box->sheet_count; sheet++) {
    for (int64_t other = 0; other < box->sheet_count; other++)
      *next++ = side_of(assembly, box->planes[sheet].low, box->planes[other].low, false);
    for (int side = 0; side < 2; side++)
      *next++ = side_to_ground(assembly, sheet, side);
  }
}

// `other` is the facing sheet, or -1 for the ground.
static const Side *side_at(const Assembly *assembly, int64_t sheet, int64_t other, int side) {
  int64_t sheets = assembly->mesh->box.sheet_count;
  return &assembly->sides[sheet * (sheets + 2) + (other < 0 ? sheets + side : other)];
}

static const Side *side_of_cell(const Assembly *assembly, int64_t k, int side) {
  const Cell *cells = assembly->mesh->cells;
  int64_t facing = assembly->inverse->facing_cells[k][side];
  return side_at(assembly, cells[k].plane, facing < 0 ? -1 : cells[facing].plane, side);
}

static const Side *side_of_rooftop(const Assembly *assembly, int64_t k, int side) {
  const Unknown *unknowns = assembly->mesh->unknowns;
  int64_t facing = assembly->inverse->facing_rooftops[k][side];
  return side_at(assembly, unknowns[k].plane, facing < 0 ? -1 : unknowns[facing].plane, side);
}

// A cell's free edges across an axis.
static int rims(const Cell *cell, int axis) {
  return (cell->unknown[axis][0] < 0) + (cell->unknown[axis][1] < 0);
}

// Each side has the capacitance of the plates, of which two facing cells stamp half each, and
// eps (charge_floor dx dy / d + charge_fringe l), for the length l of the cell's free edges.
static void stamp_cell(Assembly *assembly, int64_t k) {
  const FittedConstants *fitted = assembly->fitted;
  const Cell *cell = &assembly->mesh->cells[k];
  const double *step = assembly->step;
  for (int side = 0; side < 2; side++) {
    const Side *space = side_of_cell(assembly, k, side);
    int64_t facing = assembly->inverse->facing_cells[k][side];
    double rim =
        rims(cell, 0) * step[1] * space->room[0] + rims(cell, 1) * step[0] * space->room[1];
    double ripples =
        fitted->charge_floor * assembly->cell * space->mean_room + fitted->charge_fringe * rim;
    stamp_capacitance(assembly, k, facing,
                      space->plates.capacitance * step[0] * step[1] * (facing < 0 ? 1 : 0.5) +
                          space->eps * ripples * (facing < 0 ? 1 : fitted->facing_share));
  }
}

// A rooftop has the width l and the length s, which is halved at a wall. Its two cells are linked
// by the capacitance charge_link eps l. Each side has the plates' reluctance l / (mu h s), and
// (current_floor l / d + current_fringe n) / (mu s), where n counts the free edges along it.
static void stamp_rooftop(Assembly *assembly, int64_t k) {
  const FittedConstants *fitted = assembly->fitted;
  const Sparse *outflow = &assembly->inverse->incidence.outflow;
  const int32_t *ends = outflow->column + outflow->start[k];
  const Cell *cells = assembly->mesh->cells;
  int axis = assembly->mesh->unknowns[k].component;
  bool at_wall = outflow->start[k + 1] - outflow->start[k] == 1;
  double width = assembly->step[1 - axis], length = assembly->step[axis] / (at_wall ? 2 : 1);
  double edges = (rims(&cells[ends[0]], 1 - axis) + rims(&cells[ends[!at_wall]], 1 - axis)) / 2.0;
  edges += assembly->exposure ? assembly->exposure[k] : 0;
  const int32_t *facing = assembly->inverse->facing_rooftops[k];
  Complex eps = 0, ground = 0;
  for (int side = 0; side < 2; side++) {
    const Side *space = side_of_rooftop(assembly, k, side);
    double ripples = fitted->current_floor * width / assembly->cell * space->mean_room +
                     fitted->current_fringe * edges * space->room[1 - axis];
    Complex plates = space->plates.reluctance * width;
    if (facing[side] < 0)
      ground += plates + space->inverse_mu * ripples;
    else if (side == 0)
      stamp_reluctance(assembly, k, facing[side],
                       (plates + 2 * fitted->facing_share * space->inverse_mu * ripples) / length);
    eps += space->eps * space->room[axis];
  }
  stamp_reluctance(assembly, k, -1, ground / length);
  stamp_capacitance(assembly, ends[0], at_wall ? -1 : ends[1],
                    fitted->charge_link * eps * width * (at_wall ? 2 : 1));
}

void stamp_sheets(Assembly *assembly) {
  const Mesh *mesh = assembly->mesh;
  const int32_t *nodes = assembly->inverse->field_nodes;
  for (int64_t k = 0; k < assembly->inverse->first_via; k++)
    if (!nodes || k == 0 || nodes[k] != nodes[k - 1])
      stamp_cell(assembly, k);
  stamp_elastances(assembly);
  for (int64_t k = 0; k < mesh->count && mesh->unknowns[k].plane < mesh->box.sheet_count; k++)
    stamp_rooftop(assembly, k);
}

// E' W E is the Laplacian for currents without divergence. The weight is the reluctance
// eddy_link / (mu max(dx, dy)), doubled at each wall, in series with the metal round the loop.
void weigh_eddies(const Assembly *assembly) {
  const FittedConstants *fitted = assembly->fitted;
  const Eddies *eddies = &assembly->inverse->eddies;
  double scale = fitted->eddy_link / fmax(assembly->step[0], assembly->step[1]);
  for (Eddy *eddy = eddies->items; eddy < eddies->items + eddies->count; eddy++) {
    const int32_t *rooftops = eddy->rooftops;
    Complex metal = 0, weight = 0;
    for (int k = 0; k < 4; k++)
      metal += rooftops[k] < 0 ? 0 : assembly->series[rooftops[k]];
    for (int side = 0; side < 2; side++) {
      const Side *space = side_of_rooftop(assembly, rooftops[rooftops[0] < 0], side);
      weight += scale * space->inverse_mu * space->mean_room;
    }
    weight *= (min64(rooftops[0], rooftops[1]) < 0 ? 2 : 1) *
              (min64(rooftops[2], rooftops[3]) < 0 ? 2 : 1);
    weight /= 1 + fitted->eddy_metal * metal * weight;
    eddy->weight[0] = (float)creal(weight);
    eddy->weight[1] = (float)cimag(weight);
  }
}
