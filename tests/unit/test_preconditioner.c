// The preconditioner is symmetric, and the same on all ranks as on one. Runs on any number of
// ranks.
#include "layered_box.h"

#include "external/linalg.h"
#include "preconditioner/preconditioner.h"
#include "support/hash.h"

// Two planes, with a coplanar line and a slanted slot; a trace over them; vias thin and wide.
#define PLANES(format)                                                                           \
  "format: " format "\nunits: {length: mm, frequency: GHz}\n"                                    \
  "box: {size: [10, 8], cells: [101, 83]}\n"                                                     \
  "layers: [{thickness: 0.5, eps_r: 4}, {thickness: 0.3, eps_r: 4}, {thickness: 0.2, eps_r: 3}," \
  " {thickness: 2, eps_r: 1}]\n"                                                                 \
  "metals: {good: {rs: 0.01}, film: {rs: 30}}\n"                                                 \
  "traces:\n- {level: 1, metal: good, polygon: [[0, 0], [10, 0], [10, 8], [5.6, 8],"             \
  " [4.4, 2.1], [4.1, 2.2], [5.2, 8], [0, 8]]}\n"                                                \
  "- {level: 2, rect: [0, 0, 10, 3.51]}\n- {level: 2, rect: [0, 3.73, 10, 4.29]}\n"              \
  "- {level: 2, rect: [0, 4.52, 10, 8]}\n"                                                       \
  "- {level: 3, metal: good, polygon: [[1, 0], [2.1, 0], [9, 7], [8, 7]]}\n"                     \
  "- {level: 3, metal: film, rect: [0.5, 6, 1, 7]}\n"                                            \
  "vias:\n- {from: 0, to: 2, rect: [4.7, 1, 6.3, 2]}\n"                                          \
  "- {from: 1, to: 2, rect: [2, 3.2, 8, 3.5]}\n- {from: 2, to: 3, rect: [5.3, 3.8, 5.6, 4.1]}\n" \
  "- {from: 1, to: 2, rect: [3, 4.55, 3.1, 4.65]}\n"                                             \
  "ports: [{level: 2, at: [0, 4]}, {level: 2, at: [10, 4]}, {level: 3, at: [1.5, 0]}]\n"

enum { VECTORS = 3 };

// Fills `whole` with the corrections of fixed residuals, and `products` with their products.
static void apply(MPI_Comm handle, const Mesh *mesh, double frequency, double *whole,
                  double *products) {
  Communicator comm = comm_duplicate(handle);
  Pool pool = {0};
  Error error = {0};
  Partition partition;
  Preconditioner inverse;
  Belt belt;
  assert_true(belt_build(&belt, &comm, mesh->layout, false, mesh->box.hole_metals, &error));
  assert_true(partition_init(&partition, &pool, &belt, &error));
  double *residuals = NEW(&pool, double, VECTORS *partition.length);
  double *corrections = NEW(&pool, double, VECTORS *partition.length);
  for (int64_t k = 0; k < VECTORS * mesh->count * mesh->scalar_width; k++)
    whole[k] = (double)(hash_scramble((uint64_t)k + 1) % 201) / 100 - 1;
  partition_select(&partition, whole, VECTORS, residuals);
  assert_true(preconditioner_init(&inverse, &partition, VECTORS, &error));
  assert_true(preconditioner_tune(&inverse, frequency, NULL, &error));
  preconditioner_apply(&inverse, VECTORS, residuals, corrections);
  partition_collect(&partition, corrections, VECTORS, whole);
  partition_products(&partition, 'T', residuals, VECTORS, corrections, VECTORS, products);
  preconditioner_free(&inverse);
  belt_free(&belt);
  pool_free(&pool);
  comm_free(&comm);
}

static void compare(const Mesh *mesh, double frequency) {
  Pool pool = {0};
  int width = mesh->scalar_width;
  int64_t size = VECTORS * mesh->count * width;
  double *alone = NEW(&pool, double, size), *shared = NEW(&pool, double, size), sum = 0;
  double products[2 * VECTORS * VECTORS];
  apply(MPI_COMM_SELF, mesh, frequency, alone, products);
  apply(MPI_COMM_WORLD, mesh, frequency, shared, products);
  for (int64_t k = 0; k < size; k++)
    sum += square(alone[k]);
  assert_true(sum > 0);
  for (int64_t k = 0; k < size; k++)
    assert_close(shared[k], alone[k], 1e-7 * sqrt(sum / (double)size));
  assert_close(scalar_get(products, width, 1), scalar_get(products, width, VECTORS),
               1e-7 * sqrt(sum));
  pool_free(&pool);
}

static void strips_and_vias(void **state) {
  (void)state;
  const char *boards[] = {LOSS_FREE_BOX, LOSSY_BOX};
  for (int k = 0; k < 4; k++) {
    Meshed meshed;
    meshed_read(&meshed, boards[k % 2], k < 2 ? 1 : 8);
    compare(&meshed.mesh, 12e9);
    meshed_free(&meshed);
  }
}

// The film alone makes the matrices complex, on the ranks without it too.
static void planes_by_their_metal_and_by_their_holes(void **state) {
  (void)state;
  const char *boards[] = {PLANES("1"), PLANES("2")};
  for (int exact = 0; exact < 2; exact++) {
    Meshed meshed;
    HoleMesh holes;
    meshed_read(&meshed, boards[exact], 1);
    assert_true(holes_build(&meshed.mesh, false, &holes, &(Error){0}));
    assert_true(meshed.layout.exact == exact && box_by_holes(&holes.mesh.box, 0) &&
                box_by_holes(&holes.mesh.box, 1));
    compare(&meshed.mesh, 5e9);
    compare(&holes.mesh, 5e9);
    mesh_free(&holes.mesh);
    meshed_free(&meshed);
  }
}

int main(int count, char **words) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(strips_and_vias),
                                     cmocka_unit_test(planes_by_their_metal_and_by_their_holes)};
  MPI_Init(&count, &words);
  linalg_limit_threads();
  int failures = cmocka_run_group_tests(tests, NULL, NULL);
  MPI_Finalize();
  return failures;
}
