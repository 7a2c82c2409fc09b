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
static const double MOST_ASPECT = 1.3;
static const double LEAST_GROWTH = 1.2;
enum { FEWEST_CELLS = 12 };
// Edges lie on a lattice if this share of them do, by length, within this part of a cell.
static const double ALIGNED_SHARE = 0.9, ALIGNED_WITHIN = 1e-3;
// A lattice is used if it has at most this multiple of the cells that the first grid needs.
static const double FINEST_LATTICE = 1.5;
enum { MOST_EDGES = 4096 };

static bool has_factors_up_to(int64_t count, int64_t largest) {
  for (int64_t factor = 2; factor <= largest; factor++)
    while (count % factor == 0)
      count /= factor;
  return count == 1;
}

// The nearest multiple of `unit` by a number without a prime factor above 7, which FFTW transforms
// fastest.
static int64_t fast_count(double wanted, int64_t least, int64_t unit) {
  int64_t below = 0;
  for (int64_t count = ceil_div(least, unit) * unit;; count += unit) {
    if (!has_factors_up_to(count / unit, 7))
      continue;
    if ((double)count >= fmin(wanted, LIMIT_CELLS_PER_AXIS))
      return (double)(below * count) > square(wanted) ? below : count;
    below = count;
  }
}

// An edge across an axis.
typedef struct {
  double at, length; // the former as a share of the box
} Crossing;

typedef struct {
  Crossing items[MOST_EDGES];
  int64_t count;
} Crossings;

static void add_crossings(const Board *board, int axis, const Outline *outline, Crossings *list) {
  for (int64_t k = 0; k < outline->count && list->count < MOST_EDGES; k++) {
    const double *from = outline->points[k].at, *to = outline->points[(k + 1) % outline->count].at;
    double at = from[axis] / board->size[axis];
    if (from[axis] == to[axis] && at > 1e-9 && at < 1 - 1e-9)
      list->items[list->count++] = (Crossing){at, fabs(to[1 - axis] - from[1 - axis])};
  }
}

// The fewest cells, up to `most`, on whose borders nearly all edges across an axis lie; or 1.
static int64_t drawing_lattice(const Board *board, int axis, double most) {
  Crossings list = {.count = 0};
  for (const Trace *trace = board->traces; trace < board->traces + board->trace_count; trace++) {
    add_crossings(board, axis, &trace->shape.outline, &list);
    for (int64_t k = 0; k < trace->shape.hole_count; k++)
      add_crossings(board, axis, &trace->shape.holes[k], &list);
  }
  for (int64_t cells = 1; (double)cells <= fmin(most, LIMIT_CELLS_PER_AXIS); cells++) {
    if (!has_factors_up_to(cells, 13))
      continue;
    double aligned = 0, all = 0;
    for (const Crossing *edge = list.items; edge < list.items + list.count; edge++) {
      all += edge->length;
      aligned += fabs(remainder(edge->at * (double)cells, 1)) < ALIGNED_WITHIN ? edge->length : 0;
    }
    if (aligned >= ALIGNED_SHARE * all)
      return cells;
  }
  return 1;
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
                    CellCounts *units, Error *error) {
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
  int finer = steps[AXIS_Y] < steps[AXIS_X];
  for (int axis = finer, turn = 0; turn < 2; axis = 1 - axis, turn++) {
    double wanted = board->size[axis] / steps[axis];
    units->along[axis] = drawing_lattice(board, axis, FINEST_LATTICE * wanted);
    cells->along[axis] = fast_count(wanted, FEWEST_CELLS, units->along[axis]);
    steps[1 - axis] =
        fmin(steps[1 - axis], MOST_ASPECT * board->size[axis] / (double)cells->along[axis]);
  }
  return true;
}

// Both axes must shrink alike, so the one with less choice goes first, and the other follows it.
CellCounts grid_refined(CellCounts cells, CellCounts units, double factor) {
  int first = cells.along[1] / units.along[1] < cells.along[0] / units.along[0];
  for (int axis = first, turn = 0; turn < 2; axis = 1 - axis, turn++) {
    double before = (double)cells.along[axis];
    cells.along[axis] =
        fast_count(factor * before, (int64_t)ceil(LEAST_GROWTH * before), units.along[axis]);
    factor = (double)cells.along[axis] / before;
  }
  return cells;
}
