#include "lowfrequency/tree.h"

#include "support/multivector.h"

#include <string.h>

static const MultivectorShape ONE_REAL = {1, 1};

typedef struct {
  Tree *tree;
  bool *reached;
  int64_t *cell_of; // per unknown: a via's cell for its pulse, ROOFTOP or LINEAR_FUNCTION
  int64_t spread;   // the branches before this have had their rooftops followed
} Grower;

enum { ROOFTOP = -1, LINEAR_FUNCTION = -2 };

static void hang(Grower *grower, int64_t node, int64_t unknown, double share) {
  if (node >= 0 && !grower->reached[node]) {
    grower->reached[node] = true;
    grower->tree->branches[grower->tree->count++] = (Branch){node, unknown, share};
  }
}

// Hangs a rooftop's other node on the tree, if it is not there yet.
static void follow_rooftop(Grower *grower, int64_t unknown) {
  const Sparse *outflow = &grower->tree->incidence.outflow;
  for (int64_t k = outflow->start[unknown]; k < outflow->start[unknown + 1]; k++)
    hang(grower, outflow->column[k], unknown, outflow->value[k]);
}

static void follow_rooftops(Grower *grower, int64_t node) {
  const Sparse *inflow = &grower->tree->inflow;
  for (int64_t k = inflow->start[node]; k < inflow->start[node + 1]; k++)
    if (grower->cell_of[inflow->column[k]] == ROOFTOP)
      follow_rooftop(grower, inflow->column[k]);
}

static void spread_over_sheets(Grower *grower) {
  for (; grower->spread < grower->tree->count; grower->spread++)
    follow_rooftops(grower, grower->tree->branches[grower->spread].node);
}

// All of a sheet's conductor hangs on the first via that reaches it.
static void follow_via(Grower *grower, int64_t cell) {
  const Incidence *incidence = &grower->tree->incidence;
  for (int end = 0; end < 2; end++)
    hang(grower, incidence->via_ends[cell][end], incidence->mesh->cells[cell].unknown[PULSE][0],
         end ? 1 : -1);
  spread_over_sheets(grower);
}

static void follow_vias(Grower *grower, int64_t node) {
  const Sparse *inflow = &grower->tree->inflow;
  for (int64_t k = inflow->start[node]; k < inflow->start[node + 1]; k++)
    if (grower->cell_of[inflow->column[k]] >= 0)
      follow_via(grower, grower->cell_of[inflow->column[k]]);
}

static void leave_ground(Grower *grower) {
  const Incidence *incidence = &grower->tree->incidence;
  const int64_t *start = incidence->outflow.start;
  for (int64_t unknown = 0; unknown < incidence->mesh->count; unknown++)
    if (start[unknown + 1] - start[unknown] == 1 && grower->cell_of[unknown] == ROOFTOP)
      follow_rooftop(grower, unknown);
  spread_over_sheets(grower);
  for (int64_t unknown = 0; unknown < incidence->mesh->count; unknown++) {
    int64_t cell = grower->cell_of[unknown];
    if (cell >= 0 && (incidence->via_ends[cell][0] < 0 || incidence->via_ends[cell][1] < 0))
      follow_via(grower, cell);
  }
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
  Grower grower = {tree, NEW(&incidence->pool, bool, incidence->node_count),
                   NEW(&incidence->pool, int64_t, mesh->count), 0};
  if (incidence->pool.failed)
    return false;
  for (int64_t unknown = 0; unknown < mesh->count; unknown++)
    grower.cell_of[unknown] = ROOFTOP;
  for (int64_t k = 0; k < mesh->cell_count; k++)
    if (mesh->cells[k].plane >= mesh->box.sheet_count) {
      grower.reached[k] = true;
      grower.cell_of[mesh->cells[k].unknown[PULSE][0]] = k;
      grower.cell_of[mesh->cells[k].unknown[LINEAR][0]] = LINEAR_FUNCTION;
    }
  leave_ground(&grower);
  for (int64_t root = 0, next = 0; root < incidence->node_count; root++) {
    for (; next < tree->count; next++)
      follow_vias(&grower, tree->branches[next].node);
    if (!grower.reached[root]) {
      grower.reached[root] = true;
      follow_rooftops(&grower, root);
      spread_over_sheets(&grower);
      follow_vias(&grower, root);
    }
  }
  for (int64_t k = 0; k < mesh->cell_count; k++)
    if (mesh->cells[k].plane >= mesh->box.sheet_count)
      tree->branches[tree->count++] = (Branch){k, mesh->cells[k].unknown[LINEAR][0], -2};
  pool_release(&incidence->pool, grower.reached);
  pool_release(&incidence->pool, grower.cell_of);
  return true;
}

// A stave ends on several cells of one conductor. The first pass takes it as ending on one, which
// gets the vias right, and the second moves what that leaves within the conductor.
static int passes_of(const Tree *tree) {
  return tree->incidence.mesh->tap_count > 0 ? 2 : 1;
}

// Solves D routed = D currents. On a tree D is triangular, so this is a substitution from the
// leaves.
void tree_route(const Tree *tree, const double *currents, double *routed) {
  const Sparse *outflow = &tree->incidence.outflow;
  multivector_multiply(ONE_REAL, &tree->inflow, 1, currents, NULL, tree->nodes);
  memset(routed, 0, (size_t)outflow->rows * sizeof *routed);
  for (int pass = 0; pass < passes_of(tree); pass++)
    for (int64_t at = tree->count - 1; at >= 0; at--) {
      Branch branch = tree->branches[at];
      double current = tree->nodes[branch.node] / branch.share;
      routed[branch.unknown] += current;
      for (int64_t k = outflow->start[branch.unknown]; k < outflow->start[branch.unknown + 1]; k++)
        tree->nodes[outflow->column[k]] -= outflow->value[k] * current;
    }
}

// Solves D' potentials = voltages on the branches, from the roots; then gradient = D' potentials.
void tree_gradient(const Tree *tree, const double *voltages, double *gradient) {
  const Sparse *outflow = &tree->incidence.outflow;
  memset(tree->nodes, 0, (size_t)outflow->columns * sizeof *tree->nodes);
  for (int pass = 0; pass < passes_of(tree); pass++)
    for (const Branch *branch = tree->branches; branch < tree->branches + tree->count; branch++) {
      double left = voltages[branch->unknown];
      for (int64_t k = outflow->start[branch->unknown]; k < outflow->start[branch->unknown + 1];
           k++)
        left -= outflow->value[k] * tree->nodes[outflow->column[k]];
      tree->nodes[branch->node] += left / branch->share;
    }
  multivector_multiply(ONE_REAL, outflow, 1, tree->nodes, NULL, gradient);
  // Copied, so that the rest is exactly 0 on the tree.
  for (const Branch *branch = tree->branches; branch < tree->branches + tree->count; branch++)
    gradient[branch->unknown] = voltages[branch->unknown];
}
