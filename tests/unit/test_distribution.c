// What the ranks build and walk in shares is what one rank finds on the whole mesh. Runs on any
// number of ranks.
#include "layered_box.h"

#include "lowfrequency/tree.h"
#include "mesh/staves.h"
#include "operator/sparse_terms.h"
#include "support/hash.h"

// Thick copper: a plane with a slanted slot and a patch of film; over it a slanted line, a wide
// strip whose edge grazes the cells, a hairline gap and an island; and posts thin and wide; a wall.
#define REAL_BOARD(format)                                                                       \
  "format: " format "\nunits: {length: mm, frequency: GHz}\n"                                    \
  "box: {size: [24, 30], cells: [171, 203]}\n"                                                   \
  "layers: [{thickness: 0.5, eps_r: 4}, {thickness: 0.4, eps_r: 4}, {thickness: 2, eps_r: 1}]\n" \
  "metals: {copper: {sigma: 5.8e7, thickness: 0.035}, film: {rs: 30}}\n"                         \
  "traces:\n- {level: 1, metal: copper, polygon: [[0, 0], [24, 0], [24, 30], [13, 30],"          \
  " [9.4, 4.1], [9.1, 4.2], [12.2, 30], [0, 30]]}\n"                                             \
  "- {level: 1, metal: film, rect: [20, 20, 21, 23]}\n"                                          \
  "- {level: 2, metal: copper, polygon: [[1, 0], [2.1, 0], [19, 27], [18, 27]]}\n"               \
  "- {level: 2, metal: copper, rect: [2.8071, 12, 6.3, 30]}\n"                                   \
  "- {level: 2, metal: copper, rect: [15, 3, 22, 7.03]}\n"                                       \
  "- {level: 2, metal: copper, rect: [15, 7.07, 22, 11]}\n"                                      \
  "vias:\n- {from: 0, to: 2, metal: copper, circle: [4.5, 15.02, 1.4]}\n"                        \
  "- {from: 1, to: 2, metal: copper, circle: [17.9, 26.1, 0.15]}\n"                              \
  "- {from: 0, to: 1, metal: copper, rect: [22, 5, 22.4, 25]}\n"                                 \
  "- {from: 1, to: 2, metal: copper, circle: [18, 5, 0.33]}\n"                                   \
  "ports: [{level: 2, at: [1.5, 0]}, {level: 2, at: [4, 30]}]\n"

typedef struct {
  Pool pool;
  Communicator comm;
  Meshed meshed;
  Mesh metal;
  HoleMesh holes;
  const Mesh *whole;
  Belt belt;
  Partition partition;
} Shared;

// The bits of `variant` choose exact edges, the other way round, and holes.
static void share(Shared *shared, int variant) {
  Error error = {0};
  bool transposed = variant & 2, by_holes = variant & 4;
  *shared = (Shared){.comm = comm_duplicate(MPI_COMM_WORLD)};
  meshed_read(&shared->meshed, variant & 1 ? REAL_BOARD("2") : REAL_BOARD("1"), 1);
  const Layout *layout = &shared->meshed.layout;
  assert_true(mesh_build(layout, transposed, &shared->metal, &error));
  assert_true(!by_holes || holes_build(&shared->metal, false, &shared->holes, &error));
  shared->whole = by_holes ? &shared->holes.mesh : &shared->metal;
  assert_true(!by_holes || box_by_holes(&shared->whole->box, 0));
  assert_true(!layout->exact ||
              (layout->stack.foils && shared->metal.tap_count && shared->metal.fork_count));
  assert_true(belt_build(&shared->belt, &shared->comm, layout, transposed, by_holes, &error));
  assert_true(partition_init(&shared->partition, &shared->pool, &shared->belt, &error));
}

static void unshare(Shared *shared) {
  belt_free(&shared->belt);
  mesh_free(&shared->holes.mesh);
  mesh_free(&shared->metal);
  meshed_free(&shared->meshed);
  comm_free(&shared->comm);
  pool_free(&shared->pool);
}

static double *noise(Pool *pool, int64_t count) {
  double *values = NEW(pool, double, count);
  for (int64_t k = 0; k < count; k++)
    values[k] = (double)(hash_scramble((uint64_t)k) % 2001) / 1000 - 1;
  return values;
}

static double *share_of(Shared *shared, const double *whole) {
  double *own = NEW(&shared->pool, double, shared->partition.count);
  for (int64_t k = 0; k < shared->partition.count; k++)
    own[k] = whole[partition_number(&shared->partition, k)];
  return own;
}

static void the_census_counts_what_is_built(void **state) {
  (void)state;
  for (int variant = 0; variant < 4; variant++) {
    Shared shared;
    share(&shared, variant);
    Census census = mesh_census(&shared.meshed.layout);
    assert_int_equal(census.unknowns, shared.metal.count);
    assert_int_equal(census.cells, shared.metal.cell_count);
    if (!shared.meshed.layout.exact)
      assert_int_equal(census.lines[shared.metal.transposed], shared.metal.line_count);
    unshare(&shared);
  }
}

static void compare_lines(const Shared *shared) {
  const Mesh *whole = shared->whole, *outline = &shared->belt.outline;
  const Partition *partition = &shared->partition;
  assert_int_equal(outline->count, whole->count);
  assert_int_equal(outline->line_count, whole->line_count);
  assert_memory_equal(outline->lines, whole->lines, (size_t)whole->line_count * sizeof(Line));
  for (int64_t k = 0; k < partition->count; k++)
    assert_int_equal(partition->positions[k],
                     whole->unknowns[partition_number(partition, k)].at[0]);
  assert_int_equal(outline->drive_count, whole->drive_count);
  for (const Drive *drive = whole->drives; drive < whole->drives + whole->drive_count; drive++) {
    int64_t found = 0;
    for (int64_t k = 0; k < outline->drive_count; k++)
      found += outline->drives[k].unknown == drive->unknown &&
               outline->drives[k].gap == drive->gap && outline->drives[k].sign == drive->sign;
    assert_int_equal(found, 1);
  }
  int64_t next = 0;
  for (int64_t k = 0; k < whole->tap_count; k++)
    if (partition_place(partition, whole->taps[k].unknown[0]) >= 0) {
      Tap tap = whole->taps[k];
      tap.unknown[0] = (int32_t)partition_place(partition, tap.unknown[0]);
      assert_true(next < partition->tap_count);
      assert_int_equal(compare_taps(&partition->taps[next], &tap), 0);
      assert_true(partition->taps[next++].weight == whole->taps[k].weight);
    }
  assert_int_equal(next, partition->tap_count);
}

typedef struct {
  int64_t term;
  const double *x;
  double *y, *sizes;
} TermProduct;

static void add_entry(void *context, int64_t row, int64_t column, int64_t term, double value) {
  const TermProduct *product = context;
  if (term != product->term)
    return;
  product->y[row] += value * product->x[column];
  product->sizes[row] += fabs(value);
}

static void compare_terms(Shared *shared) {
  const Partition *partition = &shared->partition;
  Pool *pool = &shared->pool;
  int64_t count = shared->whole->count;
  SparseTerms sparse;
  assert_true(sparse_terms_init(&sparse, pool, partition, &(Error){0}));
  const double *x = noise(pool, count);
  const double *own = share_of(shared, x);
  double *found = NEW(pool, double, partition->count);
  for (int64_t term = 0; term < sparse.count; term++) {
    TermProduct whole = {term, x, NEW(pool, double, count), NEW(pool, double, count)};
    mesh_entries(shared->whole, add_entry, &whole);
    sparse_terms_apply(&sparse, term, 1, own, found);
    for (int64_t k = 0; k < partition->count; k++)
      assert_close(found[k], whole.y[partition_number(partition, k)],
                   1e-13 * whole.sizes[partition_number(partition, k)]);
  }
}

static void belts_add_up_to_the_whole_mesh(void **state) {
  (void)state;
  for (int variant = 0; variant < 8; variant++) {
    Shared shared;
    share(&shared, variant);
    compare_lines(&shared);
    compare_terms(&shared);
    Belt alone;
    Communicator self = comm_duplicate(MPI_COMM_SELF);
    assert_true(
        belt_build(&alone, &self, shared.belt.source, variant & 2, variant & 4, &(Error){0}));
    assert_true(alone.unknowns_print == shared.belt.unknowns_print &&
                alone.taps_print == shared.belt.taps_print);
    if (shared.comm.size > 4 && variant == 0)
      assert_true(shared.belt.part.mesh.count < shared.whole->count / 2);
    // By its metal, the plane has far more unknowns per line than the traces and the vias.
    if (variant < 4)
      assert_true(shared.partition.count < 1.25 * (double)shared.whole->count / shared.comm.size);
    belt_free(&alone);
    comm_free(&self);
    unshare(&shared);
  }
}

static double *walked(Shared *shared, const Tree *tree,
                      void (*walk)(const Tree *, const double *, double *), const double *whole) {
  const Partition *partition = &shared->partition;
  double *share = NEW(&shared->pool, double, partition->count);
  double *result = NEW(&shared->pool, double, shared->whole->count);
  walk(tree, share_of(shared, whole), share);
  for (int64_t k = 0; k < partition->count; k++)
    result[partition_number(partition, k)] = share[k];
  comm_sum(partition->comm, result, shared->whole->count);
  return result;
}

// What the tree leaves of a current charges no node of the whole mesh, and what it leaves of a
// gradient is 0. It has no loop, so it routes what it has routed the same way again.
static void the_tree_parts_loops_from_charges(void **state) {
  (void)state;
  for (int variant = 0; variant < 4; variant++) {
    Shared shared;
    share(&shared, variant);
    Tree tree;
    Incidence incidence;
    assert_true(tree_init(&tree, &shared.partition, &(Error){0}));
    assert_true(incidence_init(&incidence, shared.whole));
    const Sparse *outflow = &incidence.outflow;
    const double *currents = noise(&shared.pool, outflow->rows);
    const double *potentials = noise(&shared.pool, outflow->columns);
    const double *routed = walked(&shared, &tree, tree_route, currents);
    const double *again = walked(&shared, &tree, tree_route, routed);
    double *charges = NEW(&shared.pool, double, outflow->columns);
    double *voltages = NEW(&shared.pool, double, outflow->rows);
    int64_t used = 0;
    for (int64_t row = 0; row < outflow->rows; used += routed[row++] != 0)
      for (int64_t k = outflow->start[row]; k < outflow->start[row + 1]; k++) {
        charges[outflow->column[k]] += outflow->value[k] * (currents[row] - routed[row]);
        voltages[row] += outflow->value[k] * potentials[outflow->column[k]];
      }
    assert_true(used <= outflow->columns);
    for (int64_t node = 0; node < outflow->columns; node++)
      assert_close(charges[node], 0, 1e-11);
    const double *gradient = walked(&shared, &tree, tree_gradient, voltages);
    for (int64_t row = 0; row < outflow->rows; row++) {
      assert_close(gradient[row], voltages[row], 1e-11);
      assert_close(again[row], routed[row], 1e-10);
    }
    pool_free(&incidence.pool);
    tree_free(&tree);
    unshare(&shared);
  }
}

int main(int count, char **words) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(the_census_counts_what_is_built),
                                     cmocka_unit_test(belts_add_up_to_the_whole_mesh),
                                     cmocka_unit_test(the_tree_parts_loops_from_charges)};
  MPI_Init(&count, &words);
  int failures = cmocka_run_group_tests(tests, NULL, NULL);
  MPI_Finalize();
  return failures;
}
