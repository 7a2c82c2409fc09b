// The elements of the cavities and of the holes in their faces. The ripples near a hole follow the
// law of sheet_elements.c, with the hole's voltages for the sheet's.
#include "preconditioner/elements.h"

// A kept current in a gap has no term of its own. This share of mu0 d keeps its pivot from 0.
static const double LEAST_INDUCTANCE = 0.01;

typedef struct {
  Plates plates;
  Side faces[2];    // looking into the cavity
  Complex metal[2]; // of each face: impedance / (j w)
} CavityMedia;

// Adds weight (sum of sign times node)^2. Nodes of -1 are left out.
static void stamp_square(Assembly *assembly, const int64_t nodes[4], const int signs[4],
                         Complex weight) {
  for (int a = 0; a < 4; a++)
    for (int b = 0; b <= a; b++)
      if (nodes[a] >= 0 && nodes[b] >= 0)
        stamps_add(&assembly->nodal, nodes[a], nodes[b], signs[a] * signs[b] * weight);
}

static int64_t node_of(const Border *border, int32_t unknown) {
  return unknown < 0 ? -1 : border->nodes[unknown];
}

static Complex per_j_omega(const Assembly *assembly, int64_t term) {
  return mesh_term_factor(assembly->inverse->border.mixed, term, assembly->frequency) /
         (2 * PI * J * assembly->frequency);
}

// Beyond an open lid the field reaches about as far as the box's lowest mode does.
static CavityMedia media_of(const Assembly *assembly, const Cavity *cavity) {
  const Box *box = &assembly->mesh->box;
  CavityMedia media = {0};
  Complex elastance = 0, inductance = 0;
  if (cavity->levels[0] < cavity->levels[1]) {
    double h;
    Plates plates = plates_between(assembly, cavity->levels[0], cavity->levels[1], INFINITY, &h);
    elastance = 1 / plates.capacitance;
    inductance = 1 / plates.reluctance;
  }
  for (int face = 0; face < 2; face++) {
    int64_t sheet = cavity->sheets[face];
    bool open = cavity->sheets[!face] < 0 && box->stack->lids[!face].open;
    media.faces[face] = side_of(assembly, cavity->levels[face], cavity->levels[!face], open);
    media.metal[face] = sheet < 0 ? 0 : per_j_omega(assembly, box->hole_metals[sheet]);
    double reach = open ? 1 / (PI * hypot(1 / box->size[0], 1 / box->size[1])) : 0;
    elastance += reach / media.faces[face].eps;
    inductance += reach / media.faces[face].inverse_mu;
  }
  media.plates = (Plates){1 / elastance, 1 / inductance};
  return media;
}

static void stamp_leaves(Assembly *assembly, const Cavity *cavity, int64_t first,
                         const CavityMedia *media) {
  for (int64_t k = 0; k < cavity->leaf_count; k++) {
    Complex per_area = media->plates.capacitance;
    for (int face = 0; face < 2; face++)
      if (cavity->leaves[k].in_hole[face])
        per_area += assembly->fitted->hole_charge_floor * media->faces[face].eps *
                    media->faces[face].mean_room / assembly->cell;
    stamp_capacitance(assembly, first + k, -1,
                      per_area * square(assembly->cell) * cavity->leaves[k].cells);
  }
}

static void stamp_links(Assembly *assembly, const Cavity *cavity, int64_t first,
                        const CavityMedia *media) {
  const Border *border = &assembly->inverse->border;
  const FittedConstants *fitted = assembly->fitted;
  const Complex metal = media->metal[0] + media->metal[1];
  for (const LeafLink *link = cavity->links; link < cavity->links + cavity->link_count; link++) {
    const int64_t nodes[4] = {link->leaves[0] < 0 ? -1 : first + link->leaves[0],
                              link->leaves[1] < 0 ? -1 : first + link->leaves[1],
                              node_of(border, link->voltages[0]),
                              node_of(border, link->voltages[1])};
    Complex reluctance = media->plates.reluctance;
    for (int face = 0; face < 2; face++) {
      const Side *space = &media->faces[face];
      if (link->voltages[face] < 0)
        continue;
      reluctance +=
          fitted->hole_current_floor * space->inverse_mu * space->mean_room / assembly->cell;
      stamp_capacitance(assembly, nodes[2 + face], -1,
                        fitted->hole_charge_link * space->eps * space->room[link->axis] *
                            link->squares * assembly->step[link->axis]);
    }
    stamp_square(assembly, nodes, (const int[]){1, -1, -1, 1},
                 link->squares * in_series(assembly, reluctance, metal));
  }
}

static void stamp_corners(Assembly *assembly, const Cavity *cavity, const CavityMedia *media) {
  const Border *border = &assembly->inverse->border;
  const double *step = assembly->step;
  Complex weights[2];
  for (int face = 0; face < 2; face++) {
    const Side *space = &media->faces[face];
    // Both sides of the sheet draw on its metal.
    weights[face] = in_series(assembly,
                              assembly->fitted->hole_eddy_link * space->inverse_mu *
                                  space->mean_room / fmax(step[0], step[1]),
                              4 * assembly->fitted->eddy_metal *
                                  (step[0] / step[1] + step[1] / step[0]) * media->metal[face]);
  }
  for (int64_t k = 0; k < cavity->corner_count; k++) {
    const Corner *corner = &cavity->corners[k];
    int64_t nodes[4];
    for (int side = 0; side < 4; side++)
      nodes[side] = node_of(border, corner->voltages[side]);
    stamp_square(assembly, nodes, (const int[]){1, -1, -1, 1},
                 weights[corner->face] * (1 << corner->walls));
  }
}

static bool is_elastance_of_holes(const Mesh *mixed, int64_t term) {
  int64_t sheet = term - mesh_elastance_term(mixed, 0);
  return mixed->layout->exact && sheet >= 0 && box_by_holes(&mixed->box, sheet);
}

// Other terms between two vias are part of the vias' own elements.
static bool is_in_border(const Border *border, const Correction *entry) {
  const Mesh *mixed = border->mixed;
  return border->nodes[entry->row] >= 0 && border->nodes[entry->column] >= 0 &&
         (box_by_holes(&mixed->box, mixed->unknowns[entry->row].plane) ||
          box_by_holes(&mixed->box, mixed->unknowns[entry->column].plane) ||
          is_elastance_of_holes(mixed, entry->term));
}

static void stamp_kept_currents(Assembly *assembly, const Complex *factors) {
  const Border *border = &assembly->inverse->border;
  const Mesh *mixed = border->mixed;
  for (int64_t k = 0; k < mixed->count; k++) {
    int64_t node = border->nodes[k];
    if (node < 0 || border->is_voltage[k])
      continue;
    stamps_add(&assembly->nodal, node, node, -LEAST_INDUCTANCE * MU0 * assembly->cell);
    if (!box_by_holes(&mixed->box, mixed->unknowns[k].plane))
      stamps_add(&assembly->nodal, node, node + 1, 1);
  }
  for (int64_t k = 0; k < mixed->correction_count; k++) {
    const Correction *entry = &mixed->corrections[k];
    if (entry->row < entry->column || !is_in_border(border, entry))
      continue;
    stamps_add(&assembly->nodal, border->nodes[entry->row], border->nodes[entry->column],
               border->is_voltage[entry->column] ? -1 : -factors[entry->term] * entry->value);
  }
}

void stamp_border(Assembly *assembly) {
  const Border *border = &assembly->inverse->border;
  for (int64_t k = 0; k < border->cavity_count; k++) {
    CavityMedia media = media_of(assembly, &border->cavities[k]);
    stamp_leaves(assembly, &border->cavities[k], border->first_leaves[k], &media);
    stamp_links(assembly, &border->cavities[k], border->first_leaves[k], &media);
    stamp_corners(assembly, &border->cavities[k], &media);
  }
  int64_t terms = mesh_term_count(border->mixed);
  Complex *factors = NEW(&assembly->pool, Complex, terms);
  assembly->inverse->pool.failed |= !factors;
  for (int64_t k = 0; factors && k < terms; k++)
    factors[k] = per_j_omega(assembly, k);
  if (factors)
    stamp_kept_currents(assembly, factors);
}

double border_resistance(const Assembly *assembly) {
  const Border *border = &assembly->inverse->border;
  const Mesh *mixed = border->mixed;
  double largest = 0;
  for (int64_t k = 0; k < mixed->layout->conductor_count; k++) {
    bool used = false;
    for (int64_t sheet = 0; sheet < mixed->box.sheet_count; sheet++)
      used |= mixed->box.hole_metals[sheet] == k;
    for (int64_t at = 0; at < mixed->correction_count && !used; at++)
      used = mixed->corrections[at].term == k && is_in_border(border, &mixed->corrections[at]);
    largest = used ? fmax(largest, fabs(cimag(per_j_omega(assembly, k)))) : largest;
  }
  return largest;
}
