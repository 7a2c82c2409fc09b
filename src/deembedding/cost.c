// The rates are those of one core of the machine in docs/performance.md.
#include "deembedding/cost.h"

#include "deembedding/calibration.h"
#include "deembedding/fixture_band.h"
#include "tables/fold.h"

static const double FLOPS = 2.5e10;
// Per real value: of the matrix; of a wave's tables; per table, of the sums of the far modes.
static const double FILL_SECONDS = 1e-8, COLUMN_SECONDS = 3e-8, FOLD_SECONDS = 2e-4;
// Per wave and squared line, of one point's calibration.
static const double SUM_SECONDS = 1.5e-7;
// Of a fixture's standard at one frequency: in any case, and per real value of a cell. The latter
// time is for each gap, and each of at most FIXTURE_PLANES.
static const double FIXTURE_SECONDS = 0.02, FIXTURE_CELL_SECONDS = 4e-7, FIXTURE_CELL_BYTES = 600;
enum { FIXTURE_PLANES = 4 };

// More are needed for a wide band, and for each higher mode that can propagate across the box.
static double expected_solves(const Model *model, const Box *box) {
  Values band = model->frequencies;
  double top = band.items[band.count - 1];
  double half_waves = green_largest_wavenumber(box->stack, top) * box->size[1] / PI;
  return fmin((double)band.count, 6 + 1.5 * log10(top / band.items[0]) + 2 * half_waves);
}

static void add_wall(Pool *pool, const Model *model, const Standards *standards,
                     StandardsCost *cost) {
  const Box *box = &standards->section.box;
  double top = model->frequencies.items[model->frequencies.count - 1];
  Elements elements;
  WaveNodes nodes;
  if (!elements_build(pool, &standards->section, top, !standards->removes_lines, &elements) ||
      !wave_nodes_list(pool, standards, top, &nodes))
    return;
  double width = standards->scalar_width, n = (double)elements.function_count;
  double sources = (double)elements.source_count, rows = (double)box->cells[1] + 1;
  double lanes = width * (double)table_count(box), waves = (double)nodes.count;
  double size = square((double)standards->section.line_count);
  double flops = square(width) * 2 * n * n * n / 3 + 4 * width * square(sources) * rows;
  double wave = flops / FLOPS + FILL_SECONDS * width * n * n + COLUMN_SECONDS * (lanes + 8) * rows;
  double solves = expected_solves(model, box), points = (double)model->frequencies.count;
  solves += steady_weight(standards, top) > 0;
  cost->solves += solves;
  cost->seconds += solves * (waves * wave + FOLD_SECONDS * (lanes + 8)) +
                   fmin(points, 20 * solves) * SUM_SECONDS * size * 5 * (double)standards->cells;
  double transient = 8 * (width * (n * n + 3 * square(sources)) + (2 * sources + lanes) * rows);
  cost->bytes += transient + 16 * 2 * solves * waves * size +
                 16 * points * (double)calibration_width(standards->section.gap_count);
}

static void add_fixtures(const Model *model, int scalar_width, StandardsCost *cost) {
  const Board *board = model->board;
  double refinement = (double)model->layout->cells[0] / (double)board->cells[0], most = 0;
  for (const Fixture *fixture = board->fixtures; fixture < board->fixtures + board->fixture_count;
       fixture++) {
    const Board *standard = fixture->standard;
    double values = square(refinement) * (double)(standard->cells[0] * standard->cells[1]) *
                    scalar_width * (fixture->kind == FIXTURE_GROUNDED ? 2 : 1);
    double passes =
        (double)(standard->gap_count * min64(model->layout->plane_count, FIXTURE_PLANES));
    cost->seconds += (double)fixture_expected_solves(model->frequencies) *
                     (FIXTURE_SECONDS + FIXTURE_CELL_SECONDS * passes * values);
    most = fmax(most, FIXTURE_CELL_BYTES * values);
  }
  cost->bytes += most;
}

StandardsCost standards_cost(const Model *model, int scalar_width, int64_t modes) {
  StandardsCost cost = {0};
  Pool pool = {0};
  uint64_t before = 0;
  for (int wall = 0; wall < WALL_COUNT; wall++) {
    Standards standards;
    if (!standards_init(&standards, &pool, model, wall, scalar_width, modes, &(Error){0}) ||
        standards.section.gap_count == 0)
      continue;
    uint64_t key = standards_fingerprint(&standards);
    if (key != before)
      add_wall(&pool, model, &standards, &cost);
    before = key;
  }
  add_fixtures(model, scalar_width, &cost);
  pool_free(&pool);
  return cost;
}
