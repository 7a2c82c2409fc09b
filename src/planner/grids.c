#include "planner/grids.h"

#include "layout/raster.h"
#include "support/limits.h"

#include <string.h>

// Widths and gaps are measured on SCANS lines across the box, at SAMPLES points each. A feature so
// counts by the length of its edges, as its share of the grid's error does.
enum { SCANS = 64, SAMPLES = 2048 };
// The typical feature is wider than this share of all.
static const double NARROW_SHARE = 0.2;
static const double CELLS_PER_FEATURE = 2.5, CELLS_PER_WAVELENGTH = 16;
// The error at a line's end grows with the cells' length, and so do the Krylov steps.
static const double MOST_ASPECT = 1.5;
enum { FEWEST_CELLS = 12 };

// The nearest count without a prime factor above 7, which FFTW transforms fastest.
static int64_t fast_count(double wanted, int64_t least) {
  int64_t below = 0;
  for (int64_t count = least;; count++) {
    int64_t rest = count;
    for (int64_t factor = 2; factor <= 7; factor++)
      while (rest % factor == 0)
        rest /= factor;
    if (rest > 1)
      continue;
    if ((double)count >= fmin(wanted, LIMIT_CELLS_PER_AXIS))
      return (double)(below * count) > square(wanted) ? below : count;
    below = count;
  }
}

// Marks a level's metal in metal[scan][sample], for scans along `axis`.
static bool paint(const Board *board, const Lattice *lattice, int axis, int64_t level, bool *metal,
                  Error *error) {
  bool ok = true;
  for (const Trace *trace = board->traces; ok && trace < board->traces + board->trace_count;
       trace++) {
    Pool pool = {0};
    Runs runs = {0};
    ok = trace->level != level || raster_shape(&pool, lattice, &trace->shape, &runs, error);
    for (int64_t k = 0; ok && k < runs.count; k++)
      for (int64_t x = runs.items[k].column, y = runs.items[k].low; y < runs.items[k].high; y++)
        metal[axis == AXIS_X ? y * SAMPLES + x : x * SAMPLES + y] = trace->role != TRACE_CUT;
    pool_free(&pool);
  }
  return ok;
}

// Counts the stretches of metal and of space by their length, and clears the metal.
static int64_t count_stretches(bool *metal, int64_t *counts) {
  int64_t total = 0;
  for (const bool *scan = metal; scan < metal + (int64_t)SCANS * SAMPLES; scan += SAMPLES)
    for (int64_t start = 0, end = 1; end <= SAMPLES; end++)
      if (end < SAMPLES ? scan[end] != scan[start] : start > 0) {
        counts[end - start]++;
        total++;
        start = end;
      }
  memset(metal, 0, (size_t)SCANS * SAMPLES * sizeof *metal);
  return total;
}

static bool has_traces(const Board *board, int64_t level) {
  for (int64_t k = 0; k < board->trace_count; k++)
    if (board->traces[k].level == level)
      return true;
  return false;
}

// The typical width or gap along an axis, in metres.
static bool typical_feature(const Board *board, int axis, double *size, Error *error) {
  Pool pool = {0};
  Board sampled = *board;
  sampled.cells[axis] = SAMPLES;
  sampled.cells[1 - axis] = SCANS;
  Lattice lattice = lattice_of_cells(&pool, &sampled);
  bool *metal = NEW(&pool, bool, (int64_t)SCANS *SAMPLES);
  int64_t *counts = NEW(&pool, int64_t, SAMPLES + 1), total = 0, length = SAMPLES;
  bool ok = pool_check(&pool, error);
  for (int64_t level = 0; ok && level <= board->layer_count; level++)
    if (has_traces(board, level)) {
      ok = paint(board, &lattice, axis, level, metal, error);
      total += count_stretches(metal, counts);
    }
  for (int64_t wider = 0; ok && total > 0; length--)
    if ((double)(wider += counts[length]) >= (1 - NARROW_SHARE) * (double)total)
      break;
  *size = board->size[axis] * (double)length / SAMPLES;
  pool_free(&pool);
  return ok;
}

bool grid_for_board(const Board *board, double top_frequency, double coarsening, CellCounts *cells,
                    Error *error) {
  double index = 1, steps[2];
  for (int64_t k = 0; k < board->layer_count; k++)
    index = fmax(index, layer_index(&board->layers[k], top_frequency));
  double longest = LIGHT_SPEED / (index * top_frequency) / CELLS_PER_WAVELENGTH;
  for (int axis = 0; axis < 2; axis++) {
    if (!typical_feature(board, axis, &steps[axis], error))
      return false;
    steps[axis] = fmin(coarsening * steps[axis] / CELLS_PER_FEATURE,
                       fmin(longest, board->size[axis] / FEWEST_CELLS));
  }
  for (int axis = 0; axis < 2; axis++)
    cells->along[axis] = fast_count(
        board->size[axis] / fmin(steps[axis], MOST_ASPECT * steps[1 - axis]), FEWEST_CELLS);
  return true;
}

CellCounts grid_refined(CellCounts cells, double factor) {
  for (int axis = 0; axis < 2; axis++)
    cells.along[axis] = fast_count(factor * (double)cells.along[axis], cells.along[axis] + 1);
  return cells;
}
