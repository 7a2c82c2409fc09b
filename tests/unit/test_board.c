// The samples of board format 1 keep their meaning. Expected values are the files' own, in SI.
#include "input/yaml_reader.h"
#include "layout/layout.h"

#include <setjmp.h>
#include <stdarg.h>

#include <cmocka.h>

#define assert_near(value, expected) \
  assert_true(fabs((value) - (expected)) <= 1e-12 * fabs(1.0 * (expected)))

typedef struct {
  Files files;
  Board board;
} Sample;

static void sample_read(Sample *sample, const char *name, Scope overrides) {
  *sample = (Sample){0};
  Error error = {0};
  Pool *pool = &sample->files.pool;
  const char *path = pool_format(pool, "%s/formats/%s", TESTS_FOLDER, name), *text;
  Node *root;
  if (!files_read(&sample->files, path, &text, &error) ||
      !yaml_read(pool, path, text, &root, &error) ||
      !board_read(root, &overrides, &sample->files, NULL, &sample->board, &error))
    fail_msg("%s", error.text);
}

static void sample_free(Sample *sample) {
  board_free(&sample->board);
  pool_free(&sample->files.pool);
}

static int read_every_key(void **state) {
  *state = test_malloc(sizeof(Sample));
  sample_read(*state, "board-1.yaml", (Scope){0});
  return 0;
}

static int free_every_key(void **state) {
  sample_free(*state);
  test_free(*state);
  return 0;
}

static void box_and_layers(void **state) {
  const Board *board = &((Sample *)*state)->board;
  assert_string_equal(board->name, "Every key");
  assert_near(board->size[AXIS_Y], 12e-3);
  assert_int_equal(board->cells[AXIS_X], 32);
  assert_true(board->lids[1].open && !board->lids[0].open);
  assert_string_equal(board->lids[0].metal.name, "copper");
  assert_true(!board->deembed && board->allow_empty_shapes);
  assert_int_equal(board->layer_count, 3);
  const Layer *layers = board->layers;
  assert_near(layers[0].thickness, 0.5e-3);
  assert_near(layers[0].measured_at, 1e9);
  assert_near(layers[0].vertical.tan_delta, 0.02);
  assert_memory_equal(&layers[1].in_plane, (&(Dielectric){3, 0, 0.01}), sizeof(Dielectric));
  assert_memory_equal(&layers[1].vertical, (&(Dielectric){3.2, 0.001, 0.02}), sizeof(Dielectric));
  assert_true(layers[0].mu_r == 1 && layers[2].mu_r == 1.1 && layers[2].mu_tan_delta == 0.003);
}

static void metals(void **state) {
  const Metal *metals = ((Sample *)*state)->board.metals;
  assert_true(metal_is_perfect(&metals[METAL_PEC]));
  assert_near(metals[1].rdc, 1 / (5.8e7 * 35e-6));
  // Equal currents on both faces halve the skin resistance.
  assert_near(metals[1].rrf, sqrt(PI * MU0 / 5.8e7) / 2);
  assert_near(metals[1].roughness, 1e-6);
  assert_true(metals[2].sheets == 2 && metals[2].grows_down);
  assert_true(metals[3].rdc == 10 && metals[3].rrf == 2e-7 && metals[3].ls == 1e-12 &&
              metals[3].xs == -0.5);
}

static void traces_and_vias(void **state) {
  const Board *board = &((Sample *)*state)->board;
  const Trace *traces = board->traces;
  assert_near(traces[0].shape.outline.points[2].at[AXIS_Y], 3e-3);
  assert_true(traces[0].metal == 1 && traces[1].role == TRACE_CUT && traces[3].metal == METAL_PEC);
  assert_true(traces[5].level == 2 && traces[5].shape.hole_count == 3);
  assert_near(traces[6].shape.outline.radius, 1e-3);
  const Via *vias = board->vias;
  assert_near(vias[0].wall, 25e-6);
  assert_true(vias[0].cells == VIA_SOLID && vias[0].pads == PADS_NONE);
  assert_true(vias[1].fill == 0.5 && vias[1].cells == VIA_RING && vias[1].pads == PADS_FULL);
  const Trace *pad = &traces[7];
  assert_true(pad[0].role == TRACE_PAD && pad[0].level == 1 && pad[1].level == 2);
  assert_near(board->metals[pad->metal].rdc, 1 / (5.8e7 * 0.2e-3));
  assert_true(vias[2].from == 1 && vias[2].to == 2 && vias[2].resistance == 2);
  assert_true(vias[2].cells == VIA_VERTICES && vias[3].pads == PADS_CELLS &&
              vias[4].cells == VIA_CENTRE);
}

static void ports_and_components(void **state) {
  const Board *board = &((Sample *)*state)->board;
  const Gap *gaps = board->gaps;
  assert_true(board->port_count == 5 && board->terminal_count == 10 && board->gap_count == 12);
  assert_true(board->ports[0].impedance == 75 && board->ports[1].impedance == 50);
  assert_true(gaps[0].wall == 0 && gaps[0].sign == 1 && gaps[1].wall == 1 && gaps[1].sign == -1);
  assert_true(gaps[3].terminal == 2 && gaps[3].returning && !gaps[2].returning);
  assert_true(gaps[4].wall == -1 && gaps[4].sign == -1 && gaps[5].axis == AXIS_Z);
  assert_near(gaps[4].span[1], 2.5e-3);
  assert_near(gaps[6].point.at[AXIS_X], 10.5e-3);
  const Component *parts = board->components;
  assert_true(parts[0].resistance == 5 && parts[0].inductance == 1e-9 &&
              parts[0].capacitance == 2e-12);
  assert_true(!parts[0].parallel && parts[1].parallel && parts[1].capacitance < 0);
  assert_true(parts[3].pins == 2 && parts[3].first_terminal == 8 && parts[3].data.values[1] == 0.5);
  assert_near(board->planes[0], 0.5e-3);
  assert_near(board->standards[1], 5e-3);
}

static void every_gap_finds_its_metal(void **state) {
  Layout layout;
  Error error = {0};
  if (!layout_build(&((Sample *)*state)->board, 1, 2e9, NULL, &layout, &error))
    fail_msg("%s", error.text);
  // Ten gaps span two cells, one spans one, and the via has four.
  assert_int_equal(layout.feed_count, 25);
  layout_free(&layout);
}

static void sweeps(void **state) {
  (void)state;
  static const struct {
    const char *name;
    double last;
  } cases[] = {{"board-1.yaml", 2e9}, {"board-1-step.yaml", 1.5e9}, {"board-1-list.yaml", 1.5e9}};
  for (int64_t k = 0; k < COUNT_OF(cases); k++) {
    Sample sample;
    sample_read(&sample, cases[k].name, (Scope){0});
    Values frequencies = sample.board.frequencies;
    assert_int_equal(frequencies.count, 3);
    assert_near(frequencies.items[0], 0.5e9);
    assert_near(frequencies.items[1], 1e9);
    assert_near(frequencies.items[2], cases[k].last);
    assert_near(sample.board.size[AXIS_X], k == 0 ? 16e-3 : 10.16e-3);
    sample_free(&sample);
  }
}

static void an_override_reaches_later_parameters(void **state) {
  (void)state;
  Sample sample;
  sample_read(&sample, "board-1.yaml", (Scope){&(Parameter){"w", 0.5}, 1, false});
  assert_near(sample.board.gaps[0].point.at[AXIS_Y], 2.25e-3);
  sample_free(&sample);
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(box_and_layers),
                                     cmocka_unit_test(metals),
                                     cmocka_unit_test(traces_and_vias),
                                     cmocka_unit_test(ports_and_components),
                                     cmocka_unit_test(every_gap_finds_its_metal),
                                     cmocka_unit_test(sweeps),
                                     cmocka_unit_test(an_override_reaches_later_parameters)};
  return cmocka_run_group_tests(tests, read_every_key, free_every_key);
}
