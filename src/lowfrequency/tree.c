#include "lowfrequency/tree.h"

#include "support/multivector.h"

#include <string.h>

static const MultivectorShape ONE_REAL = {1, 1};

static bool is_linear(const Mesh *mesh, int64_t unknown) {
  return mesh->unknowns[unknown].plane >= mesh->box.sheet_count &&
         mesh->unknowns[unknown].component == LINEAR;
}

// Hangs an unknown's other node on the tree, if it is not there yet.
static void reach(Tree *tree, bool *reached, int64_t unknown) {
  const Sparse *outflow = &tree->incidence.outflow;
  for (int64_t k = outflow->start[unknown]; k < outflow->start[unknown + 1]; k++)
    if (!reached[outflow->column[k]]) {
      reached[outflow->column[k]] = true;
      tree->branches[tree->count++] = (Branch){outflow->column[k], unknown};
    }
}

static void reach_from(Tree *tree, bool *reached, int64_t node) {
  const Sparse *inflow = &tree->inflow;
  for (int64_t k = inflow->start[node]; k < inflow->start[node + 1]; k++)
    if (!is_linear(tree->incidence.mesh, inflow->column[k]))
      reach(tree, reached, inflow->column[k]);
}

// Breadth first from the ground, then from any node of each floating conductor. A via's own charge
// hangs on its linear function, last.
bool tree_init(Tree *tree, const Mesh *mesh) {
  *tree = (Tree){0};
  Incidence *incidence = &tree->incidence;
  if (!incidence_init(incidence, mesh) ||
      !sparse_transpose(&incidence->pool, &incidence->outflow, &tree->inflow))
    return false;
  tree->branches = NEW(&incidence->pool, Branch, incidence->node_count);
  tree->nodes = NEW(&incidence->pool, double, incidence->node_count);
  bool *reached = NEW(&incidence->pool, bool, incidence->node_count);
  if (incidence->pool.failed)
    return false;
  const int64_t *start = incidence->outflow.start;
  for (int64_t unknown = 0; unknown < mesh->count; unknown++)
    if (start[unknown + 1] - start[unknown] == 1 && !is_linear(mesh, unknown))
      reach(tree, reached, unknown);
  for (int64_t root = 0, next = 0; root < incidence->node_count; root++) {
    for (; next < tree->count; next++)
      reach_from(tree, reached, tree->branches[next].node);
    if (!reached[root]) {
      reached[root] = true;
      reach_from(tree, reached, root);
    }
  }
  for (int64_t k = 0; k < mesh->cell_count; k++)
    if (mesh->cells[k].plane >= mesh->box.sheet_count)
      tree->branches[tree->count++] = (Branch){k, mesh->cells[k].unknown[LINEAR][0]};
  return true;
}

// The entry of the incidence matrix D that joins a branch to its own node.
static double own_share(const Sparse *outflow, Branch branch) {
  int64_t k = outflow->start[branch.unknown];
  while (outflow->column[k] != branch.node)
    k++;
  return outflow->value[k];
}

// Solves D routed = D currents. On a tree D is triangular, so this is a substitution from the
// leaves.
void tree_route(const Tree *tree, const double *currents, double *routed) {
  const Sparse *outflow = &tree->incidence.outflow;
  multivector_multiply(ONE_REAL, &tree->inflow, 1, currents, NULL, tree->nodes);
  memset(routed, 0, (size_t)outflow->rows * sizeof *routed);
  for (int64_t at = tree->count - 1; at >= 0; at--) {
    Branch branch = tree->branches[at];
    routed[branch.unknown] = tree->nodes[branch.node] / own_share(outflow, branch);
    for (int64_t k = outflow->start[branch.unknown]; k < outflow->start[branch.unknown + 1]; k++)
      tree->nodes[outflow->column[k]] -= outflow->value[k] * routed[branch.unknown];
  }
}

// Solves D' potentials = voltages on the branches, from the roots; then gradient = D' potentials.
void tree_gradient(const Tree *tree, const double *voltages, double *gradient) {
  const Sparse *outflow = &tree->incidence.outflow;
  memset(tree->nodes, 0, (size_t)outflow->columns * sizeof *tree->nodes);
  for (const Branch *branch = tree->branches; branch < tree->branches + tree->count; branch++) {
    double left = voltages[branch->unknown];
    for (int64_t k = outflow->start[branch->unknown]; k < outflow->start[branch->unknown + 1]; k++)
      left -= outflow->value[k] * tree->nodes[outflow->column[k]];
    tree->nodes[branch->node] = left / own_share(outflow, *branch);
  }
  multivector_multiply(ONE_REAL, outflow, 1, tree->nodes, NULL, gradient);
  // Copied, so that the rest is exactly 0 on the tree.
  for (const Branch *branch = tree->branches; branch < tree->branches + tree->count; branch++)
    gradient[branch->unknown] = voltages[branch->unknown];
}
