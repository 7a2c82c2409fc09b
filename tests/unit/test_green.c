// The kernels against finite elements along z, which know nothing of waves or scattering matrices.
// Both orders of each pair are solved separately, so this also shows that the kernels are
// symmetric.
#include "layered_box.h"

#include "external/linalg.h"
#include "green/green.h"

// One mode at one frequency, with `steps` linear elements per layer.
typedef struct {
  const Box *box;
  double frequency, k;
  int64_t steps, nodes;
} Column;

typedef struct {
  double h;
  Complex eps, eps_z, mu; // times j w
} Element;

static Element element_of(const Column *column, int64_t index) {
  const Layer *layer = &column->box->stack->layers[index / column->steps];
  Complex j_omega = J * 2 * PI * column->frequency;
  return (Element){layer->thickness / (double)column->steps,
                   j_omega * EPS0 * layer_permittivity(layer, &layer->in_plane, column->frequency),
                   j_omega * EPS0 * layer_permittivity(layer, &layer->vertical, column->frequency),
                   j_omega * MU0 * layer->mu_r};
}

static Complex lid_impedance(const Column *column, int side, bool tm) {
  const Lid *lid = &column->box->stack->lids[side];
  Element e = element_of(column, side ? column->nodes - 2 : 0);
  Complex gamma = csqrt(e.eps * e.mu + square(column->k) * (tm ? e.eps / e.eps_z : 1) + 1e-30 * J);
  if (lid->open)
    return tm ? gamma / e.eps : e.mu / gamma;
  return metal_sheet_impedance(&lid->metal, column->frequency) + 1e-13;
}

static Complex mass(const Complex *a, const Complex *b) {
  return (2 * a[0] * b[0] + a[0] * b[1] + a[1] * b[0] + 2 * a[1] * b[1]) / 6;
}

// Solves for the nodes' values under the loads in `values`.
static void solve(const Column *column, bool tm, Complex *values) {
  int64_t n = column->nodes;
  Complex *matrix = test_calloc((size_t)(n * n), sizeof *matrix);
  for (int64_t k = 0; k + 1 < n; k++) {
    Element e = element_of(column, k);
    Complex stiff = 1 / ((tm ? e.eps : e.mu) * e.h);
    Complex heavy =
        e.h * (tm ? e.mu + square(column->k) / e.eps_z : e.eps + square(column->k) / e.mu);
    for (int64_t at = 0; at < 4; at++)
      matrix[(k + at / 2) * n + k + at % 2] += at % 3 ? heavy / 6 - stiff : heavy / 3 + stiff;
  }
  for (int side = 0; side < 2; side++)
    matrix[side * (n * n - 1)] += cpow(lid_impedance(column, side, tm), tm ? 1 : -1);
  assert_true(linalg_solve(2, n, 1, matrix, values));
  test_free(matrix);
}

static Complex te_impedance(const Column *column, int64_t sheet, int64_t other) {
  Complex voltages[256] = {0};
  voltages[column->box->planes[sheet].low * column->steps] = 1;
  solve(column, false, voltages);
  return voltages[column->box->planes[other].low * column->steps];
}

// At the ends of an element: the step that a sheet's current puts into the magnetic field, and the
// vertical current.
typedef struct {
  Complex field[2], current[2];
} Source;

static Source source_of(const Column *column, int64_t channel, int64_t element) {
  const Box *box = column->box;
  Source source = {0};
  if (channel < box->sheet_count) {
    if (element >= box->planes[channel].low * column->steps)
      source.field[0] = source.field[1] = -1 / column->k;
    return source;
  }
  int64_t plane = (channel + box->sheet_count) / 2, layer = element / column->steps;
  double h = element_of(column, element).h;
  double z = stack_height(box->stack, layer) - stack_height(box->stack, box->planes[plane].low) +
             h * (double)(element % column->steps);
  for (int end = 0; end < 2 && layer >= box->planes[plane].low && layer < box->planes[plane].high;
       end++)
    source.current[end] = (channel - box->sheet_count) % 2 == PULSE
                              ? 1
                              : 2 * (z + end * h) / box_via_length(box, plane) - 1;
  return source;
}

// One element's part of the magnetic and electric reaction between two fields with their currents.
static Complex reaction(const Column *column, int64_t element, Source a, Source b) {
  Element e = element_of(column, element);
  Complex a_z[2], b_z[2], lids = 0;
  for (int end = 0; end < 2; end++) {
    a_z[end] = column->k * a.field[end] + a.current[end];
    b_z[end] = column->k * b.field[end] + b.current[end];
    if (element + end == end * (column->nodes - 1))
      lids += lid_impedance(column, end, true) * a.field[end] * b.field[end];
  }
  return e.h * (e.mu * mass(a.field, b.field) + mass(a_z, b_z) / e.eps_z) + lids +
         (a.field[1] - a.field[0]) * (b.field[1] - b.field[0]) / (e.eps * e.h);
}

static Complex tm_reaction(const Column *column, int64_t channel, int64_t other) {
  Complex field[256] = {0}, sum = 0;
  for (int64_t k = 0; k + 1 < column->nodes; k++)
    for (int end = 0; end < 2; end++)
      field[k + end] -=
          reaction(column, k, source_of(column, channel, k), (Source){.field = {1 - end, end}});
  solve(column, true, field);
  for (int64_t k = 0; k + 1 < column->nodes; k++) {
    Source total = source_of(column, channel, k);
    total.field[0] += field[k];
    total.field[1] += field[k + 1];
    sum += reaction(column, k, total, source_of(column, other, k));
  }
  return sum;
}

// The elements' error falls as the square of their size, and is extrapolated away.
static Complex expected_kernel(const Box *box, double frequency, double k, bool charge, int64_t a,
                               int64_t b) {
  Complex values[2];
  for (int fine = 0; fine < 2; fine++) {
    Column column = {box, frequency, k, 32 << fine, (32 << fine) * box->stack->count + 1};
    bool sheets = max64(a, b) < box->sheet_count;
    Complex te = sheets ? te_impedance(&column, a, b) : 0;
    values[fine] = -J * (charge ? tm_reaction(&column, a, b) - te / (k * k) : te);
  }
  return (4 * values[1] - values[0]) / 3;
}

static void compare_kernels(const char *board, double frequency, double k) {
  Meshed meshed;
  meshed_read(&meshed, board, 1);
  const Box *box = &meshed.mesh.box;
  assert_int_equal(green_channel_count(box), 8);
  Green *green = green_new(&meshed.files.pool, box);
  Complex kernels[64];
  green_tune(green, frequency);
  green_evaluate(green, k * k, kernels);
  for (int charge = 0; charge < 2; charge++) {
    int64_t count = charge ? green_channel_count(box) : box->sheet_count;
    const Complex *table = kernels + (charge ? green_charge_kernel(box, 0, 0) : 0);
    for (int64_t a = 0; a < count; a++)
      for (int64_t b = 0; b < count; b++)
        assert_close(table[pair_index(a, b)], expected_kernel(box, frequency, k, charge, a, b),
                     1e-6 * sqrt(cabs(table[pair_index(a, a)] * table[pair_index(b, b)])));
  }
  meshed_free(&meshed);
}

static void evanescent_and_propagating_modes(void **state) {
  (void)state;
  const double wavenumbers[] = {150, 520, 2500};
  for (int64_t k = 0; k < COUNT_OF(wavenumbers); k++) {
    compare_kernels(LOSS_FREE_BOX, 20e9, wavenumbers[k]);
    compare_kernels(LOSSY_BOX, 20e9, wavenumbers[k]);
  }
}

static void a_mode_exactly_at_cut_off_in_one_layer(void **state) {
  (void)state;
  for (int index = 1; index <= 2; index++)
    compare_kernels(LOSS_FREE_BOX, 20e9, index * 2 * PI * 20e9 / LIGHT_SPEED);
}

static void low_frequency(void **state) {
  (void)state;
  compare_kernels(LOSS_FREE_BOX, 1e8, 900);
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(evanescent_and_propagating_modes),
                                     cmocka_unit_test(a_mode_exactly_at_cut_off_in_one_layer),
                                     cmocka_unit_test(low_frequency)};
  linalg_limit_threads();
  return cmocka_run_group_tests(tests, NULL, NULL);
}
