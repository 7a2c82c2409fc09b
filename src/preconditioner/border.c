// With I = w J for a current, x a voltage unknown of s volts, S the sparse terms over j and r the
// residuals, the rows of a hole and of a kept current read
//   d(energy) / dv - I = -w r / s,      -v - S I / w = -r.
// The corrections are w times the solution, like the traces': w v / s, and I.
#include "preconditioner/border.h"

#include "mesh/staves.h"

#include <string.h>

bool border_init(Border *border, Pool *pool, const Mesh *mixed, const Excerpt *excerpt) {
  *border = (Border){.mixed = mixed,
                     .first_leaves = NEW(pool, int64_t, mixed->box.sheet_count + 1),
                     .nodes = NEW(pool, int32_t, mixed->count),
                     .is_voltage = NEW(pool, bool, mixed->count)};
  border->cavities = cavities_find(pool, mixed, excerpt, &border->cavity_count);
  return !pool->failed && holes_remove(mixed, &border->traces, &(Error){0});
}

static int64_t number_nodes(Border *border, int64_t count) {
  const Mesh *mixed = border->mixed;
  for (int64_t k = 0; k < border->cavity_count; k++) {
    border->first_leaves[k] = count;
    count += border->cavities[k].leaf_count;
  }
  for (int64_t k = 0; k < mixed->count; k++)
    border->nodes[k] = box_by_holes(&mixed->box, mixed->unknowns[k].plane) ? (int32_t)count++ : -1;
  for (const Line *line = mixed->lines; line < mixed->lines + mixed->line_count; line++)
    for (int64_t k = line->first[0]; k < line->first[2]; k++)
      border->is_voltage[k] = border->nodes[k] >= 0;
  for (int64_t k = 0; k < mixed->correction_count; k++) {
    const Correction *entry = &mixed->corrections[k];
    if (border->nodes[entry->row] < 0 &&
        box_by_holes(&mixed->box, mixed->unknowns[entry->column].plane)) {
      border->nodes[entry->row] = (int32_t)count;
      count += 2;
    }
  }
  return count;
}

// The share of a cavity's voltage that a via's pulse and linear function each see. The field is
// strongest where the permittivity is least.
static void via_shares(const Box *box, const Cavity *cavity, int64_t plane, double shares[2]) {
  const Stack *stack = box->stack;
  const Plane *via = &box->planes[plane];
  double whole = 0, middle = (stack_height(stack, via->low) + stack_height(stack, via->high)) / 2;
  shares[PULSE] = shares[LINEAR] = 0;
  for (int64_t k = cavity->levels[0]; k < cavity->levels[1]; k++) {
    double h = stack->layers[k].thickness, drop = h / stack->layers[k].vertical.eps_r;
    whole += drop;
    if (k >= via->low && k < via->high) {
      shares[PULSE] += drop;
      shares[LINEAR] +=
          drop * 2 * (stack_height(stack, k) + h / 2 - middle) / box_via_length(box, plane);
    }
  }
  for (int component = 0; component < 2; component++)
    shares[component] /= whole;
}

typedef struct {
  Pool pool;
  Triplet *items;
  int64_t count;
} Flows;

static void add_flow(Flows *flows, int64_t unknown, int64_t node, double value) {
  if (fabs(value) > 1e-12)
    PUSH(&flows->pool, Triplet, flows->items, flows->count, (Triplet){unknown, node, value});
}

// A via that passes through a hole gives that sheet no current. Its unequal shares of the cavities
// on both sides would say that it does, so it is left to the traces' model alone.
static bool passes_face(const Mesh *mesh, const Cavity *cavity, const Cell *cell) {
  const Plane *via = &mesh->box.planes[cell->plane];
  for (int face = 0; face < 2; face++) {
    int64_t sheet = cavity->sheets[face], level = cavity->levels[face];
    if (sheet < 0 || level < via->low || level > via->high)
      continue;
    if ((level > via->low && level < via->high) ||
        !via_meets_sheet(mesh, cell, level == via->high, sheet))
      return true;
  }
  return false;
}

static void add_via_flows(const Border *border, int64_t index, Flows *flows) {
  const Mesh *mesh = &border->traces.mesh;
  const Cavity *cavity = &border->cavities[index];
  const int32_t *leaf = cavity->via_leaves;
  double shares[2] = {0};
  for (int64_t k = 0, plane = -1; leaf && k < mesh->cell_count; k++) {
    const Cell *cell = &mesh->cells[k];
    if (cell->plane < mesh->box.sheet_count || *leaf++ < 0 || passes_face(mesh, cavity, cell))
      continue;
    if (cell->plane != plane)
      via_shares(&mesh->box, cavity, plane = cell->plane, shares);
    for (int component = 0; component < 2; component++)
      add_flow(flows, cell->unknown[component][0], border->first_leaves[index] + leaf[-1],
               shares[component]);
  }
}

bool border_attach(Border *border, Pool *pool, Incidence *incidence, GridPosition **positions) {
  const Mesh *mixed = border->mixed;
  int64_t count = number_nodes(border, incidence->node_count);
  GridPosition *all = NEW(pool, GridPosition, count);
  if (!all)
    return false;
  memcpy(all, *positions, (size_t)incidence->node_count * sizeof *all);
  *positions = all;
  for (int64_t k = 0; k < mixed->count; k++)
    for (int extra = 0;
         border->nodes[k] >= 0 && extra <= !box_by_holes(&mixed->box, mixed->unknowns[k].plane);
         extra++)
      all[border->nodes[k] + extra] =
          (GridPosition){{mixed->unknowns[k].at[0], mixed->unknowns[k].at[1]}};
  Flows flows = {0};
  const Sparse outflow = incidence->outflow;
  for (int64_t row = 0; row < outflow.rows; row++) {
    for (int64_t k = outflow.start[row]; k < outflow.start[row + 1]; k++)
      add_flow(&flows, row, outflow.column[k], outflow.value[k]);
    if (border->nodes[border->traces.origins[row]] >= 0)
      add_flow(&flows, row, border->nodes[border->traces.origins[row]] + 1, 1);
  }
  for (int64_t k = 0; k < border->cavity_count; k++) {
    add_via_flows(border, k, &flows);
    for (int64_t leaf = 0; leaf < border->cavities[k].leaf_count; leaf++)
      all[border->first_leaves[k] + leaf] = border->cavities[k].positions[leaf];
  }
  incidence->node_count = count;
  bool ok =
      !flows.pool.failed && sparse_from_triplets(&incidence->pool, outflow.rows, count, flows.items,
                                                 flows.count, &incidence->outflow);
  pool_free(&flows.pool);
  return ok;
}

void border_select(const Border *border, MultivectorShape shape, const double *mixed,
                   double *traces) {
  int64_t size = multivector_size(shape);
  for (int64_t k = 0; k < border->traces.mesh.count; k++)
    memcpy(traces + k * size, mixed + border->traces.origins[k] * size,
           (size_t)size * sizeof *traces);
}

// Between an unknown of a sheet with holes and its node; 0 for any other.
static double node_scale(const Border *border, int64_t k, double frequency) {
  const Mesh *mixed = border->mixed;
  if (border->is_voltage[k])
    return 2 * PI * frequency / holes_volts(&mixed->box, mixed->unknowns[k]);
  return border->nodes[k] >= 0 && box_by_holes(&mixed->box, mixed->unknowns[k].plane);
}

void border_drive(const Border *border, MultivectorShape shape, double frequency,
                  const double *residuals, double *nodes) {
  int64_t size = multivector_size(shape);
  for (int64_t k = 0; k < border->mixed->count; k++) {
    double scale = node_scale(border, k, frequency);
    for (int64_t at = 0; scale != 0 && at < size; at++)
      nodes[border->nodes[k] * size + at] -= scale * residuals[k * size + at];
  }
}

void border_join(const Border *border, MultivectorShape shape, double frequency,
                 const double *traces, const double *nodes, double *corrections) {
  int64_t size = multivector_size(shape);
  for (int64_t k = 0; k < border->traces.mesh.count; k++)
    memcpy(corrections + border->traces.origins[k] * size, traces + k * size,
           (size_t)size * sizeof *traces);
  for (int64_t k = 0; k < border->mixed->count; k++) {
    double scale = node_scale(border, k, frequency);
    for (int64_t at = 0; scale != 0 && at < size; at++)
      corrections[k * size + at] = scale * nodes[border->nodes[k] * size + at];
  }
}
