// Random outlines keep their islands of metal when they are cut into cells: no short and no open.
// The expected areas and contacts with walls come from the merged polygons alone.
#include "edges/artwork.h"
#include "input/yaml_reader.h"
#include "layout/layout.h"
#include "support/disjoint_sets.h"
#include "support/hash.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

enum { SIZE = 40, SHAPES = 90, SEEDS = 12 };
// In cells. An island that is smaller may be left out.
static const double AREA_TOLERANCE = 2e-4;

// With a raster, coordinates meet each other and the lines of the grid.
typedef struct {
  uint64_t state;
  double raster;
} Dice;

static double roll(Dice *dice, double low, double high) {
  return low + (high - low) * ldexp((double)(hash_scramble(++dice->state) >> 11), -53);
}

static double on_raster(const Dice *dice, double x) {
  return dice->raster > 0 ? dice->raster * round(x / dice->raster) : x;
}

// Circles, bars and triangles, down to a fiftieth of a cell wide.
static const char *random_shape(Pool *pool, Dice *dice) {
  double x = on_raster(dice, roll(dice, 0.5, SIZE - 0.5));
  double y = on_raster(dice, roll(dice, 0.5, SIZE - 0.5)), kind = roll(dice, 0, 1);
  double width = fmax(dice->raster, on_raster(dice, exp(roll(dice, -4, 2))));
  double length = on_raster(dice, roll(dice, 1, 14)), angle = roll(dice, 0, 2 * PI);
  if (kind < 0.2)
    return pool_format(pool, "circle: [%.9g, %.9g, %.9g]", x, y, width);
  angle = kind < 0.7 ? round(angle / (PI / 4)) * PI / 4 : angle;
  const double corners[4][2] = {{0, 0}, {length, 0}, {length, width}, {0, width}};
  double scale = dice->raster > 0 ? 1 / fmax(fabs(cos(angle)), fabs(sin(angle))) : 1;
  const char *points = "";
  for (int k = 0; k < (kind > 0.9 ? 3 : 4); k++)
    points = pool_format(pool, "%s%s[%.9g, %.9g]", points, k ? ", " : "",
                         x + scale * (corners[k][0] * cos(angle) - corners[k][1] * sin(angle)),
                         y + scale * (corners[k][0] * sin(angle) + corners[k][1] * cos(angle)));
  return pool_format(pool, "polygon: [%s]", points);
}

// Odd seeds cut into a plane. The port has a level of its own.
static const char *random_board(Pool *pool, int seed) {
  Dice dice = {(uint64_t)seed << 32, seed % 3 ? 0 : 0.25};
  const char *text = pool_format(
      pool,
      "format: 2\nunits: {length: mm, frequency: GHz}\nsweep: {list: [1]}\n"
      "box: {size: [%d, %d], cells: [%d, %d]}\nports: [{level: 2, at: [0, 1]}]\n"
      "layers: [{thickness: %g, eps_r: 4}, {thickness: 9, eps_r: 1}, {thickness: 1, eps_r: 1}]\n"
      "traces:\n- {level: 2, rect: [0, 0.5, 2, 1.5]}\n- {level: 1, rect: [0, 0, %d, %d]}\n",
      SIZE, SIZE, SIZE, seed % 4 ? SIZE : SIZE / 2, exp(roll(&dice, -3, 2)), seed % 2 ? SIZE : 1,
      SIZE);
  for (int k = 0; k < SHAPES; k++) {
    bool cut = roll(&dice, 0, 1) < (seed % 2 ? 0.75 : 0.35);
    text = pool_format(pool, "%s- {level: 1, %s%s}\n", text, random_shape(pool, &dice),
                       cut ? ", cut: true" : "");
  }
  return text;
}

// Areas in cells, negative for an island that touches a wall.
typedef struct {
  double *areas;
  int64_t count;
} Islands;

static void add_island(Pool *pool, Islands *islands, double area, bool grounded) {
  if (area > AREA_TOLERANCE / 4)
    PUSH(pool, double, islands->areas, islands->count, grounded ? -area : area);
}

// Each outer ring is followed by its holes.
static Islands drawn_islands(Pool *pool, const Layout *layout) {
  const Rings *rings = &layout->planes[0].regions[0].rings;
  Islands islands = {0};
  double sum = 0;
  bool grounded = false;
  for (int64_t ring = rings->count - 1; ring >= 0; ring--) {
    double area = 0;
    for (int64_t k = rings->start[ring]; k < rings->start[ring + 1]; k++) {
      const double *p = rings->points[k];
      const double *q = rings->points[k + 1 < rings->start[ring + 1] ? k + 1 : rings->start[ring]];
      area += (p[0] + q[0]) / 2 * (q[1] - p[1]) / layout_step(layout, 0) / layout_step(layout, 1);
      for (int axis = 0; axis < 2; axis++)
        grounded |= p[axis] == 0 || p[axis] == layout->size[axis];
    }
    sum += area;
    if (area > 0) {
      add_island(pool, &islands, sum, grounded);
      sum = 0;
      grounded = false;
    }
  }
  return islands;
}

// Whole cells are numbered by their position, and cut ones after those.
static int64_t node_at(const Layout *layout, const int64_t at[2], int32_t cut) {
  return cut >= 0 ? layout_cell_count(layout) + cut : at[1] * layout->cells[0] + at[0];
}

static bool is_whole(const Layout *layout, const int64_t at[2]) {
  int64_t count;
  cut_cells_at(&layout->planes[0].cut, at, &count);
  return count == 0 && layout_cell(layout, 0, at[0], at[1]);
}

static void join_whole(const Layout *layout, int64_t *parent, double *areas, bool *grounded) {
  for (int64_t k = 0; k < layout_cell_count(layout); k++) {
    const int64_t at[2] = {k % layout->cells[0], k / layout->cells[0]};
    areas[k] = is_whole(layout, at);
    for (int axis = 0; axis < 2 && areas[k] > 0; axis++) {
      const int64_t next[2] = {at[0] + !axis, at[1] + axis};
      grounded[k] |= at[axis] == 0 || next[axis] == layout->cells[axis];
      if (is_whole(layout, next))
        sets_join(parent, k, node_at(layout, next, WHOLE_CELL));
    }
  }
}

static void join_cut(const Layout *layout, int64_t *parent, bool *grounded) {
  const CutSheet *cut = &layout->planes[0].cut;
  for (const CutRooftop *rooftop = cut->rooftops; rooftop < cut->rooftops + cut->rooftop_count;
       rooftop++) {
    assert_true(isfinite(rooftop->inductance) && rooftop->inductance >= rooftop->mutual);
    assert_true(rooftop->mutual >= 0 && rooftop->conducting > 0 && rooftop->conducting <= 1);
    int64_t nodes[2];
    for (int end = 0; end < 2; end++) {
      int64_t at[2] = {rooftop->at[0], rooftop->at[1]};
      at[rooftop->axis] -= !end;
      assert_true(rooftop->ends[end] != WHOLE_CELL || is_whole(layout, at));
      nodes[end] = node_at(layout, at, rooftop->ends[end]);
    }
    if (rooftop->ends[0] == BEYOND_WALL || rooftop->ends[1] == BEYOND_WALL)
      grounded[nodes[rooftop->ends[0] == BEYOND_WALL]] = true;
    else
      sets_join(parent, nodes[0], nodes[1]);
  }
}

static Islands cut_islands(Pool *pool, const Layout *layout) {
  const CutSheet *cut = &layout->planes[0].cut;
  int64_t count = layout_cell_count(layout) + cut->cell_count, *parent = sets_new(pool, count);
  double *areas = NEW(pool, double, count);
  bool *grounded = NEW(pool, bool, count);
  join_whole(layout, parent, areas, grounded);
  join_cut(layout, parent, grounded);
  for (int64_t k = 0; k < cut->cell_count; k++) {
    assert_true(isfinite(cut->cells[k].elastance) && cut->cells[k].elastance >= 0);
    areas[layout_cell_count(layout) + k] = cut->cells[k].area;
  }
  Islands islands = {0};
  for (int64_t k = count - 1; k >= 0; k--) {
    int64_t root = sets_find(parent, k);
    if (root == k)
      add_island(pool, &islands, areas[k], grounded[k]);
    areas[root] += areas[k];
    grounded[root] |= grounded[k];
  }
  return islands;
}

// Pairs off equal islands, and returns the area of the first that is left; or 0.
static double odd_island(Islands drawn, Islands cut) {
  for (double *a = drawn.areas; a < drawn.areas + drawn.count; a++)
    for (double *b = cut.areas; b < cut.areas + cut.count && *a != 0; b++)
      if (*b != 0 && fabs(*a - *b) < AREA_TOLERANCE)
        *a = *b = 0;
  for (int64_t k = 0; k < drawn.count + cut.count; k++) {
    double area = k < drawn.count ? drawn.areas[k] : cut.areas[k - drawn.count];
    if (fabs(area) > AREA_TOLERANCE)
      return area;
  }
  return 0;
}

static void islands_are_kept(void **state) {
  const int *seeds = *state;
  int failures = 0;
  for (int seed = 0; seed < *seeds; seed++) {
    Files files = {0};
    Board board = {0};
    Layout layout = {0};
    Error error = {0};
    Node *root;
    Pool *pool = &files.pool;
    if (!yaml_read(pool, "random.yaml", random_board(pool, seed), &root, &error) ||
        !board_read(root, &(Scope){0}, &files, NULL, &board, &error) ||
        !layout_build(&board, 1, 1e9, NULL, &layout, &error))
      fail_msg("seed %d: %s", seed, error.text);
    Islands drawn = drawn_islands(pool, &layout);
    assert_true(drawn.count > 0);
    double odd = odd_island(drawn, cut_islands(pool, &layout));
    if (odd != 0)
      print_message("seed %d: an island of %g cells has changed\n", seed, odd);
    failures += odd != 0;
    layout_free(&layout);
    board_free(&board);
    pool_free(pool);
  }
  assert_int_equal(failures, 0);
}

// An argument gives the number of boards.
int main(int count, char **words) {
  int seeds = count > 1 ? (int)strtol(words[1], NULL, 10) : SEEDS;
  const struct CMUnitTest tests[] = {cmocka_unit_test_prestate(islands_are_kept, &seeds)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
