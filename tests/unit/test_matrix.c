// The tables' lookup and the FFT product against a plain sum over modes, whose overlaps with the
// basis functions come from quadrature. Runs on any number of ranks.
#include "layered_box.h"

#include "external/linalg.h"
#include "operator/fill.h"
#include "solvers/solver.h"

#include <string.h>

enum { MOST_MODES = 16, MOST_UNKNOWNS = 80 };
static const double FREQUENCY = 12e9;

// A basis function along one axis, at a position in cells: a triangle on a node, or a unit pulse.
static double shape(bool on_nodes, int at, double x, bool slope) {
  if (!on_nodes)
    return x > at && x < at + 1;
  return fabs(x - at) >= 1 ? 0 : !slope ? 1 - fabs(x - at) : x < at ? 1 : -1;
}

// Integrals over the box, in cells, by Gauss's two-point rule.
enum { PANELS = 400 };
static double gauss_point(int64_t k) {
  int64_t panel = k / 2;
  return ((double)panel + 0.5 + (k % 2 ? 0.5 : -0.5) / sqrt(3)) / PANELS;
}

// The current meets a cosine along its direction, and all else a sine.
static double overlap(const Box *box, Unknown unknown, int axis, int64_t order, bool slope) {
  bool on_nodes = box_on_nodes(box, unknown.plane, unknown.component, axis);
  double sum = 0, first = (double)max64(0, unknown.at[axis] - 1);
  for (int64_t k = 0; k < 4 * (int64_t)PANELS; k++) {
    double x = first + gauss_point(k), angle = PI * (double)order * x / (double)box->cells[axis];
    if (x < (double)box->cells[axis])
      sum += shape(on_nodes, unknown.at[axis], x, slope) *
             (on_nodes && !slope ? cos(angle) : sin(angle));
  }
  return sum / (2 * PANELS);
}

static double self_overlap(const Box *box, Unknown a, Unknown b, const Layout *layout,
                           int conductor) {
  double sum = 0;
  int axis = a.component;
  if (a.plane != b.plane || a.component != b.component || a.at[1 - axis] != b.at[1 - axis])
    return 0;
  for (int64_t k = 0; k < box->cells[axis] * 2 * PANELS; k++) {
    double x = gauss_point(k);
    if (layout_cell(layout, a.plane, axis == 0 ? (int64_t)x : a.at[0],
                    axis == 0 ? a.at[1] : (int64_t)x) == conductor + 1)
      sum += shape(true, a.at[axis], x, false) * shape(true, b.at[axis], x, false);
  }
  return sum / (2 * PANELS) * box_step(box, axis) / box_step(box, 1 - axis);
}

static Complex metal_entry(const Mesh *mesh, Unknown a, Unknown b) {
  const Box *box = &mesh->box;
  if (a.plane < box->sheet_count)
    return -J * conductor_impedance(&mesh->layout->conductors[1], FREQUENCY) *
           self_overlap(box, a, b, mesh->layout, 1);
  if (memcmp(&a, &b, sizeof a) != 0)
    return 0;
  const Conductor *via =
      &mesh->layout->conductors[layout_cell(mesh->layout, a.plane, a.at[0], a.at[1]) - 1];
  double sum = 0;
  for (int64_t k = 0; k < 2 * (int64_t)PANELS; k++)
    sum += a.component == PULSE ? 1 : square(2 * gauss_point(k) - 1);
  return -J * conductor_impedance(via, FREQUENCY) * box_via_length(box, a.plane) * sum /
         (2 * PANELS);
}

// [axis][order][unknown], of the current and of the inflow.
typedef struct {
  double values[2][7 * MOST_MODES][MOST_UNKNOWNS][2];
} Overlaps;

static void add_mode(const Mesh *mesh, int64_t modes, const Overlaps *overlaps,
                     const int64_t order[2], Green *green, Complex *matrix) {
  const Box *box = &mesh->box;
  double k2 = 0, weight = 1, currents[MOST_UNKNOWNS] = {0}, inflows[MOST_UNKNOWNS] = {0};
  for (int axis = 0; axis < 2; axis++) {
    k2 += square(PI * (double)order[axis] / box->size[axis]);
    weight *= (order[axis] ? 2 : 1) / box->size[axis];
  }
  if (2 * order[0] > modes * box->cells[0] || 2 * order[1] > modes * box->cells[1])
    weight *= 4.0 / 3;
  Complex kernels[64];
  green_evaluate(green, k2, kernels);
  for (int64_t k = 0; k < mesh->count; k++) {
    const double *x = overlaps->values[0][order[0]][k], *y = overlaps->values[1][order[1]][k];
    bool in_sheet = mesh->unknowns[k].plane < box->sheet_count;
    currents[k] = in_sheet ? x[0] * y[0] * box_step(box, mesh->unknowns[k].component) : 0;
    inflows[k] = (in_sheet ? -1 : 1) * x[1] * y[1];
  }
  for (int64_t k = 0; k < mesh->count * mesh->count; k++) {
    int64_t row = k % mesh->count, column = k / mesh->count;
    Unknown a = mesh->unknowns[row], b = mesh->unknowns[column];
    matrix[k] += weight * inflows[row] * inflows[column] *
                 kernels[green_charge_kernel(box, green_channel(box, a.plane, a.component),
                                             green_channel(box, b.plane, b.component))];
    if (a.component == b.component && max64(a.plane, b.plane) < box->sheet_count)
      matrix[k] += weight * currents[row] * currents[column] *
                   kernels[green_current_kernel(a.plane, b.plane)];
  }
}

static Complex *summed_matrix(const Mesh *mesh, int64_t modes, Pool *pool) {
  const Box *box = &mesh->box;
  assert_in_range(mesh->count, 40, MOST_UNKNOWNS);
  Overlaps *overlaps = NEW(pool, Overlaps, 1);
  Complex *matrix = NEW(pool, Complex, mesh->count * mesh->count);
  for (int axis = 0; axis < 2; axis++)
    for (int64_t order = 0; order < modes * box->cells[axis]; order++)
      for (int64_t k = 0; k < 2 * mesh->count; k++)
        overlaps->values[axis][order][k / 2][k % 2] =
            overlap(box, mesh->unknowns[k / 2], axis, order, k % 2);
  Green *green = green_new(pool, box);
  green_tune(green, FREQUENCY);
  for (int64_t m = 0; m < modes * box->cells[0]; m++)
    for (int64_t n = m == 0; n < modes * box->cells[1]; n++)
      add_mode(mesh, modes, overlaps, (int64_t[]){m, n}, green, matrix);
  for (int64_t k = 0; k < mesh->count * mesh->count; k++)
    matrix[k] +=
        metal_entry(mesh, mesh->unknowns[k % mesh->count], mesh->unknowns[k / mesh->count]);
  return matrix;
}

static void compare_entry(const Mesh *mesh, double bound, const Complex *expected, int64_t row,
                          int64_t column, Complex value) {
  int64_t n = mesh->count;
  assert_close(value, expected[column * n + row],
               bound * sqrt(cabs(expected[row * (n + 1)] * expected[column * (n + 1)])));
}

static void compare_matrices(const char *board, int64_t modes, double bound) {
  Meshed meshed;
  meshed_read(&meshed, board, 1);
  const Mesh *mesh = &meshed.mesh;
  const Complex *expected = summed_matrix(mesh, modes, &meshed.files.pool);
  Communicator comm = comm_duplicate(MPI_COMM_WORLD);
  Error error = {0};
  Profile profile = {0};
  Tiles tiles;
  assert_true(tiles_create(&tiles, &comm, mesh->count, mesh->scalar_width, &error));
  assert_true(fill_matrix(&tiles, mesh, modes, FREQUENCY, &profile, &error));
  for (int64_t k = 0; k < tiles.rows.count * tiles.columns.count; k++)
    compare_entry(mesh, bound, expected, tiles_global(&tiles.rows, k % tiles.rows.count),
                  tiles_global(&tiles.columns, k / tiles.rows.count),
                  scalar_get(tiles.values, mesh->scalar_width, k));
  tiles_free(&tiles);

  Solver solver;
  Belt belt;
  assert_true(belt_build(&belt, &comm, mesh->layout, false, false, &error));
  assert_true(
      solver_init(&solver, &belt, (SolverOptions){.modes = modes, .profile = &profile}, &error));
  solver_tune(&solver, FREQUENCY, false);
  for (int64_t column = 0; column < mesh->count; column++) {
    double unit[2 * MOST_UNKNOWNS] = {0}, product[2 * MOST_UNKNOWNS];
    unit[mesh->scalar_width * column] = 1;
    double share[2 * MOST_UNKNOWNS];
    partition_select(&solver.partition, unit, 1, share);
    assert_true(solver_multiply(&solver, 1, share, product, &error));
    for (int64_t k = 0; k < solver.partition.count; k++)
      compare_entry(mesh, bound, expected, partition_number(&solver.partition, k), column,
                    scalar_get(product, mesh->scalar_width, k));
  }
  solver_free(&solver);
  belt_free(&belt);
  comm_free(&comm);
  meshed_free(&meshed);
}

static void every_entry_without_loss(void **state) {
  (void)state;
  compare_matrices(LOSS_FREE_BOX, 8, 1e-7);
}

static void every_entry_with_loss(void **state) {
  (void)state;
  compare_matrices(LOSSY_BOX, 8, 1e-7);
}

// Beyond 8 modes per cell the tables sum by a Gauss rule, which must stay far below the truncation.
static void every_entry_with_more_modes(void **state) {
  (void)state;
  compare_matrices(LOSSY_BOX, MOST_MODES, 1e-5);
}

int main(int count, char **words) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(every_entry_without_loss),
                                     cmocka_unit_test(every_entry_with_loss),
                                     cmocka_unit_test(every_entry_with_more_modes)};
  MPI_Init(&count, &words);
  linalg_limit_threads();
  int failures = cmocka_run_group_tests(tests, NULL, NULL);
  MPI_Finalize();
  return failures;
}
