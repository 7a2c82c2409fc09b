// Exact edges put an elastance in series with a cut cell, and an inductance with a cut rooftop.
//
// The first is taken exactly: C is that of whole cells, on further nodes, and each cut cell hangs
// on the node of its position by its elastance. K has no room for further nodes, so each of its
// elements takes the inductance in series, and a rooftop that fades hands its fringe inward.
#include "preconditioner/elements.h"

// In 1 / d. A cell with less elastance is taken as whole.
static const double SLIGHT_ELASTANCE = 0.03;
// A rooftop with this inductance, in mu0 times its length, carries about half a whole one's
// current.
static const double HALVING_INDUCTANCE = 0.35;

static bool share_position(const Cell *a, const Cell *b) {
  return a->plane == b->plane && a->at[0] == b->at[0] && a->at[1] == b->at[1];
}

static double slight_elastance(const Box *box) {
  return SLIGHT_ELASTANCE / fmax(box_step(box, 0), box_step(box, 1));
}

bool number_field_nodes(ApproximateInverse *inverse) {
  Incidence *incidence = &inverse->incidence;
  const Mesh *mesh = incidence->mesh;
  if (!mesh->elastances)
    return true;
  int32_t *nodes = inverse->field_nodes = NEW(&inverse->pool, int32_t, mesh->cell_count);
  for (int64_t k = 0; nodes && k < mesh->cell_count; k++) {
    const Cell *cell = &mesh->cells[k];
    if (k > 0 && share_position(cell, cell - 1))
      nodes[k] = nodes[k - 1];
    else if (mesh->elastances[k] > slight_elastance(&mesh->box) ||
             (k + 1 < mesh->cell_count && share_position(cell, cell + 1)))
      nodes[k] = (int32_t)incidence->node_count++;
    else
      nodes[k] = (int32_t)k;
  }
  incidence->outflow.columns = incidence->node_count;
  return nodes;
}

void stamp_elastances(Assembly *assembly) {
  const Mesh *mesh = assembly->mesh;
  const int32_t *nodes = assembly->inverse->field_nodes;
  double least = slight_elastance(&mesh->box);
  Complex admittance = 0; // -w^2 eps
  for (int64_t k = 0, plane = -1; nodes && k < mesh->cell_count; k++) {
    if (mesh->cells[k].plane != plane) {
      plane = mesh->cells[k].plane;
      admittance = 2 * PI * J * assembly->frequency /
                   mesh_term_factor(mesh, mesh_elastance_term(mesh, plane), assembly->frequency);
    }
    stamps_link(&assembly->nodal, k, nodes[k], admittance / fmax(mesh->elastances[k], least));
  }
}

void expose_rooftops(const Assembly *assembly) {
  const Mesh *mesh = assembly->mesh;
  const Eddies *eddies = &assembly->inverse->eddies;
  for (const Eddy *eddy = eddies->items; eddy < eddies->items + eddies->count; eddy++)
    for (int k = 0; k < 4; k++) {
      int32_t rooftop = eddy->rooftops[k], beside = eddy->rooftops[k ^ 1];
      if (rooftop < 0 || beside < 0)
        continue;
      double more = fmax(mesh->inductances[beside] - fmax(mesh->inductances[rooftop], 0), 0);
      assembly->exposure[rooftop] += more / (more + HALVING_INDUCTANCE * assembly->step[k / 2]);
    }
}
