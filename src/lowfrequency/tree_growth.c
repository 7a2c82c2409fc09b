// Grows the tree. Rooftops come before vias, so that each conductor of a sheet hangs on one via.
#include "distribution/mail.h"
#include "lowfrequency/tree.h"
#include "mesh/staves.h"
#include "support/disjoint_sets.h"

enum { NO_PIECE = -1, UNREACHED = -2 };

// An unknown, by its number, that takes charge from one piece to another.
typedef struct {
  int32_t pieces[2], number;
  int32_t is_via;
} Candidate;

typedef struct {
  Pool pool;
  Tree *tree;
  const Mesh *mesh;
  Sparse inflow; // D
  double *share; // a real vector
} Grower;

static bool is_rooftop(const Mesh *mesh, int64_t unknown) {
  return mesh->unknowns[unknown].plane < mesh->box.sheet_count;
}

static void claim_nodes(Tree *tree) {
  const Mesh *mesh = tree->incidence.mesh;
  for (int64_t k = 0; k < mesh->cell_count; k++) {
    bool is_via = mesh->cells[k].plane >= mesh->box.sheet_count;
    int32_t state = belt_owns_row(tree->belt, mesh->cells[k].at[1]) ? UNREACHED : NO_PIECE;
    tree->pieces[k] = is_via ? NO_PIECE : state;
    for (int end = 0; is_via && end < 2; end++)
      if (tree->incidence.via_ends[k][end] >= mesh->cell_count)
        tree->pieces[tree->incidence.via_ends[k][end]] = state;
  }
}

// Hangs a rooftop's nodes on a piece, unless they are on one or in another belt.
static void follow_rooftop(Tree *tree, int32_t unknown, int32_t piece) {
  const Sparse *outflow = &tree->incidence.outflow;
  for (int64_t k = outflow->start[unknown]; k < outflow->start[unknown + 1]; k++)
    if (tree->pieces[outflow->column[k]] == UNREACHED) {
      tree->pieces[outflow->column[k]] = piece;
      tree->branches[tree->branch_count++] =
          (Branch){outflow->column[k], unknown, outflow->value[k]};
    }
}

static void follow_rooftops(const Grower *grower, int64_t node) {
  const Sparse *inflow = &grower->inflow;
  for (int64_t k = inflow->start[node]; k < inflow->start[node + 1]; k++)
    if (is_rooftop(grower->mesh, inflow->column[k]))
      follow_rooftop(grower->tree, inflow->column[k], grower->tree->pieces[node]);
}

// Breadth first from the walls, then from any node of each other piece. Returns how many those are.
static int32_t span_pieces(const Grower *grower) {
  Tree *tree = grower->tree;
  const int64_t *start = tree->incidence.outflow.start;
  for (int32_t unknown = 0; unknown < grower->mesh->count; unknown++)
    if (start[unknown + 1] - start[unknown] == 1 && is_rooftop(grower->mesh, unknown))
      follow_rooftop(tree, unknown, 0);
  int32_t count = 0;
  for (int64_t root = 0, next = 0; root <= tree->incidence.node_count; root++) {
    for (; next < tree->branch_count; next++)
      follow_rooftops(grower, tree->branches[next].node);
    if (root < tree->incidence.node_count && tree->pieces[root] == UNREACHED) {
      tree->pieces[root] = ++count;
      follow_rooftops(grower, root);
    }
  }
  return count;
}

static bool number_pieces(Grower *grower, int32_t count, Error *error) {
  Tree *tree = grower->tree;
  const Communicator *comm = tree->belt->comm;
  Delivery counts;
  if (!mail_to_all(comm, sizeof count, &count, 1, &grower->pool, &counts, error))
    return false;
  int32_t before = 0;
  tree->piece_count = 1;
  for (int rank = 0; rank < comm->size; rank++) {
    before += rank < comm->rank ? ((const int32_t *)counts.items)[rank] : 0;
    tree->piece_count += ((const int32_t *)counts.items)[rank];
  }
  for (int64_t node = 0; node < tree->incidence.node_count; node++)
    tree->pieces[node] += tree->pieces[node] > 0 ? before : 0;
  return true;
}

// Per unknown: the piece at its low or its high end, which that node's belt tells the others.
static void find_ends(const Grower *grower, int end, double *ends) {
  const Tree *tree = grower->tree;
  const Mesh *mesh = grower->mesh;
  const Sparse *outflow = &tree->incidence.outflow;
  for (int64_t unknown = 0; unknown < mesh->count && is_rooftop(mesh, unknown); unknown++)
    for (int64_t k = outflow->start[unknown]; k < outflow->start[unknown + 1]; k++)
      if ((outflow->value[k] > 0) == end)
        ends[unknown] = fmax(0, tree->pieces[outflow->column[k]]);
  for (int64_t k = mesh_first_via(mesh); k < mesh->cell_count; k++) {
    int32_t node = tree->incidence.via_ends[k][end];
    ends[mesh->cells[k].unknown[PULSE][0]] = node < 0 ? 0 : fmax(0, tree->pieces[node]);
  }
  belt_link_return(&tree->link, 1, ends, grower->share);
  belt_link_fetch(&tree->link, 1, grower->share, ends);
}

// Kruskal's rule: whether a candidate joins two sets of pieces.
static bool joins(int64_t *sets, Candidate candidate) {
  bool apart = sets_find(sets, candidate.pieces[0]) != sets_find(sets, candidate.pieces[1]);
  sets_join(sets, candidate.pieces[0], candidate.pieces[1]);
  return apart;
}

// Each belt offers only those that close no loop among its own.
static bool gather_candidates(Grower *grower, Delivery *all, Error *error) {
  const Tree *tree = grower->tree;
  const Belt *belt = tree->belt;
  find_ends(grower, 0, tree->in);
  find_ends(grower, 1, tree->out);
  int64_t *sets = sets_new(&grower->pool, tree->piece_count), count = 0;
  Candidate *own = NULL;
  for (int64_t k = 0; sets && k < grower->mesh->count; k++) {
    Candidate candidate = {{(int32_t)tree->in[k], (int32_t)tree->out[k]},
                           belt->numbers[k],
                           !is_rooftop(grower->mesh, k)};
    if (belt_owns(belt, k) && joins(sets, candidate))
      PUSH(&grower->pool, Candidate, own, count, candidate);
  }
  return mail_to_all(belt->comm, sizeof *own, own, count, &grower->pool, all, error);
}

// Lists the bridges from the leaves inward, by peeling: a piece with one bridge left hangs on that.
// `others` has, per piece, the exclusive or of the candidates that it has left.
static void order_bridges(Tree *tree, const Candidate *candidates, int32_t *degrees,
                          int32_t *others) {
  for (int32_t leaf = 1; leaf < tree->piece_count; leaf++)
    for (int32_t piece = leaf; piece > 0 && degrees[piece] == 1;) {
      const Candidate *last = &candidates[others[piece]];
      bool is_high = last->pieces[1] == piece;
      Bridge bridge = {piece, last->pieces[!is_high],
                       (int32_t)belt_link_place(&tree->link, last->number), is_high ? 1 : -1};
      tree->bridges[tree->bridge_count++] = bridge;
      degrees[piece]--;
      degrees[bridge.parent]--;
      others[bridge.parent] ^= others[piece];
      piece = bridge.parent;
    }
  for (int64_t k = 0; k < tree->bridge_count / 2; k++) {
    Bridge held = tree->bridges[k];
    tree->bridges[k] = tree->bridges[tree->bridge_count - 1 - k];
    tree->bridges[tree->bridge_count - 1 - k] = held;
  }
}

static bool build_bridges(Grower *grower, Error *error) {
  Tree *tree = grower->tree;
  Pool *pool = &tree->incidence.pool;
  int64_t *sets = sets_new(&grower->pool, tree->piece_count);
  int32_t *degrees = NEW(&grower->pool, int32_t, tree->piece_count);
  int32_t *others = NEW(&grower->pool, int32_t, tree->piece_count);
  tree->bridges = NEW(pool, Bridge, tree->piece_count);
  tree->sums = NEW(pool, double, tree->piece_count);
  tree->offsets = NEW(pool, double, tree->piece_count);
  grower->pool.failed |= pool->failed;
  Delivery all;
  if (!gather_candidates(grower, &all, error))
    return false;
  const Candidate *candidates = all.items;
  for (int32_t is_via = 0; is_via < 2; is_via++)
    for (int32_t k = 0; k < all.count; k++)
      if (candidates[k].is_via == is_via && joins(sets, candidates[k]))
        for (int end = 0; end < 2; end++) {
          degrees[candidates[k].pieces[end]]++;
          others[candidates[k].pieces[end]] ^= k;
        }
  order_bridges(tree, candidates, degrees, others);
  return true;
}

// Also leaves the incidence with what the walks need: no linear function, and no foreign node.
static void mark_tree(const Grower *grower) {
  Tree *tree = grower->tree;
  const Mesh *mesh = grower->mesh;
  const Sparse *outflow = &tree->incidence.outflow;
  for (int64_t unknown = 0; unknown < mesh->count; unknown++) {
    bool linear = !is_rooftop(mesh, unknown) && mesh->unknowns[unknown].component == LINEAR;
    tree->in[unknown] = 0;
    tree->out[unknown] = linear;
    for (int64_t k = outflow->start[unknown]; k < outflow->start[unknown + 1]; k++)
      if (linear || tree->pieces[outflow->column[k]] == NO_PIECE)
        outflow->value[k] = 0;
  }
  for (int64_t k = 0; k < tree->branch_count; k++)
    tree->out[tree->branches[k].unknown] = 1;
  for (int64_t k = 0; k < tree->bridge_count; k++)
    if (tree->bridges[k].unknown >= 0)
      tree->out[tree->bridges[k].unknown] = 1;
  belt_link_return(&tree->link, 1, tree->out, grower->share);
  for (int64_t k = 0; k < tree->link.imports.partition->count; k++)
    tree->on_tree[k] = grower->share[k] > 0;
}

bool tree_init(Tree *tree, const Partition *partition, Error *error) {
  const Belt *belt = partition->belt;
  const Mesh *mesh = &belt->part.mesh;
  *tree = (Tree){.belt = belt, .passes = staves_reach(&mesh->box).tap > 0 ? 2 : 1};
  Incidence *incidence = &tree->incidence;
  Pool *pool = &incidence->pool;
  Grower grower = {.tree = tree, .mesh = mesh};
  if (incidence_init(incidence, mesh))
    sparse_transpose(&grower.pool, &incidence->outflow, &grower.inflow);
  tree->pieces = NEW(pool, int32_t, incidence->node_count);
  tree->branches = NEW(pool, Branch, incidence->node_count);
  tree->nodes = NEW(pool, double, incidence->node_count);
  tree->in = NEW(pool, double, mesh->count);
  tree->out = NEW(pool, double, mesh->count);
  tree->on_tree = NEW(pool, bool, partition->count);
  grower.share = NEW(&grower.pool, double, partition->count);
  pool->failed |= grower.pool.failed;
  bool ok = belt_link_init(&tree->link, pool, partition, belt->reach, error);
  if (ok)
    claim_nodes(tree);
  ok = ok && number_pieces(&grower, span_pieces(&grower), error) && build_bridges(&grower, error);
  if (ok)
    mark_tree(&grower);
  pool_free(&grower.pool);
  return ok;
}

void tree_free(Tree *tree) {
  pool_free(&tree->incidence.pool);
}
