// The walks of the tree. A via's own charge hangs on its linear function, and on nothing else, so
// that function is on the tree with its whole value.
//
// A stave ends on several cells of one conductor. The first pass over the bridges takes it as
// ending on one, which gets the vias right; the second moves what that leaves within the conductor.
#include "lowfrequency/tree.h"

#include "support/multivector.h"

#include <string.h>

static const MultivectorShape ONE_REAL = {1, 1};

static void clear(double *values, int64_t count) {
  memset(values, 0, (size_t)count * sizeof *values);
}

static void take_from_nodes(const Tree *tree, int64_t unknown, double current) {
  const Sparse *outflow = &tree->incidence.outflow;
  for (int64_t k = outflow->start[unknown]; k < outflow->start[unknown + 1]; k++)
    tree->nodes[outflow->column[k]] -= outflow->value[k] * current;
}

static double potential_rise(const Tree *tree, int64_t unknown) {
  const Sparse *outflow = &tree->incidence.outflow;
  double rise = 0;
  for (int64_t k = outflow->start[unknown]; k < outflow->start[unknown + 1]; k++)
    rise += outflow->value[k] * tree->nodes[outflow->column[k]];
  return rise;
}

static void route_bridges(const Tree *tree) {
  clear(tree->sums, tree->piece_count);
  for (int64_t node = 0; node < tree->incidence.node_count; node++)
    if (tree->pieces[node] > 0)
      tree->sums[tree->pieces[node]] += tree->nodes[node];
  comm_sum(tree->belt->comm, tree->sums, tree->piece_count);
  for (int64_t at = tree->bridge_count - 1; at >= 0; at--) {
    Bridge bridge = tree->bridges[at];
    double current = tree->sums[bridge.piece] * bridge.share;
    tree->sums[bridge.parent] += tree->sums[bridge.piece];
    if (bridge.unknown < 0)
      continue;
    take_from_nodes(tree, bridge.unknown, current);
    tree->out[bridge.unknown] += belt_owns(tree->belt, bridge.unknown) ? current : 0;
  }
}

// Solves D routed = D currents. On a tree D is triangular, so this is a substitution from the
// leaves.
void tree_route(const Tree *tree, const double *currents, double *routed) {
  const Mesh *mesh = tree->incidence.mesh;
  belt_link_fetch(&tree->link, 1, currents, tree->in);
  clear(tree->nodes, tree->incidence.node_count);
  clear(tree->out, mesh->count);
  multivector_add_transposed(ONE_REAL, &tree->incidence.outflow, 1, tree->in, tree->nodes);
  for (int pass = 0; pass < tree->passes; pass++)
    route_bridges(tree);
  for (int64_t at = tree->branch_count - 1; at >= 0; at--) {
    Branch branch = tree->branches[at];
    tree->out[branch.unknown] = tree->nodes[branch.node] / branch.share;
    take_from_nodes(tree, branch.unknown, tree->out[branch.unknown]);
  }
  for (int64_t k = mesh_first_via(mesh); k < mesh->cell_count; k++) {
    int64_t linear = mesh->cells[k].unknown[LINEAR][0];
    tree->out[linear] = belt_owns(tree->belt, linear) ? tree->in[linear] : 0;
  }
  belt_link_return(&tree->link, 1, tree->out, routed);
}

// Shifts each piece's potentials by what its bridge's voltage still lacks.
static void shift_pieces(const Tree *tree) {
  clear(tree->sums, tree->piece_count);
  clear(tree->offsets, tree->piece_count);
  const Bridge *end = tree->bridges + tree->bridge_count;
  for (const Bridge *bridge = tree->bridges; bridge < end; bridge++)
    if (bridge->unknown >= 0)
      tree->sums[bridge->piece] =
          (belt_owns(tree->belt, bridge->unknown) ? tree->in[bridge->unknown] : 0) -
          potential_rise(tree, bridge->unknown);
  comm_sum(tree->belt->comm, tree->sums, tree->piece_count);
  for (const Bridge *bridge = tree->bridges; bridge < end; bridge++)
    tree->offsets[bridge->piece] =
        tree->offsets[bridge->parent] + tree->sums[bridge->piece] * bridge->share;
  for (int64_t node = 0; node < tree->incidence.node_count; node++)
    if (tree->pieces[node] > 0)
      tree->nodes[node] += tree->offsets[tree->pieces[node]];
}

// Solves D' potentials = voltages on the tree, from the roots; then gradient = D' potentials.
void tree_gradient(const Tree *tree, const double *voltages, double *gradient) {
  belt_link_fetch(&tree->link, 1, voltages, tree->in);
  clear(tree->nodes, tree->incidence.node_count);
  for (const Branch *branch = tree->branches; branch < tree->branches + tree->branch_count;
       branch++)
    tree->nodes[branch->node] =
        (tree->in[branch->unknown] - potential_rise(tree, branch->unknown)) / branch->share;
  for (int pass = 0; pass < tree->passes; pass++)
    shift_pieces(tree);
  multivector_multiply(ONE_REAL, &tree->incidence.outflow, 1, tree->nodes, NULL, tree->out);
  belt_link_return(&tree->link, 1, tree->out, gradient);
  // Copied, so that the rest is exactly 0 on the tree.
  for (int64_t k = 0; k < tree->link.imports.partition->count; k++)
    gradient[k] = tree->on_tree[k] ? voltages[k] : gradient[k];
}
