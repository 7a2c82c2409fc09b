// If S(h) = S(0) + c h^p for cells of size h, the error on a grid is its distance from a coarser
// one over (h_coarse / h)^p - 1. With a margin, that is Roache's grid convergence index.
#include "results/grid_error.h"

// Straight edges leave an error of second order, and corners, slants and vias one of lower order,
// which takes over in the end. So a high observed order is not relied on.
static const double LOWEST_ORDER = 1, HIGHEST_ORDER = 1.5, MARGIN = 1.25;
// A resonance moves with the grid, and its error lies where it will end up. So each point takes the
// largest error of its own and the two adjoining bins of this relative width in frequency.
static const double BIN_WIDTH = 0.01;

static double *row_of(const GridSeries *series, int grid, int64_t row) {
  return results_row(&series->results[grid], 0, row);
}

// The largest |dS| between the finest grid and another.
static double distance(const GridSeries *series, int grid, int64_t row) {
  const Complex *fine = row_s(row_of(series, 0, row)), *coarse = row_s(row_of(series, grid, row));
  double largest = 0;
  for (int64_t entry = 0; entry < series->results->ports * series->results->ports; entry++)
    largest = fmax(largest, abs2(fine[entry] - coarse[entry]));
  return sqrt(largest);
}

// The error on a grid, less that on the finest, in units of the latter.
static double excess(const GridSeries *series, int grid, double order) {
  return pow(series->sizes[grid] / series->sizes[0], order) - 1;
}

// From the distances of three grids, summed over the band.
static double observed_order(const GridSeries *series, int64_t first_row) {
  double near = 0, far = 0, order = HIGHEST_ORDER;
  for (int64_t row = first_row; row < first_row + series->results->points; row++) {
    near += distance(series, 1, row);
    far += distance(series, 2, row);
  }
  while (order > LOWEST_ORDER && near * excess(series, 2, order) > far * excess(series, 1, order))
    order -= 0.01;
  return fmax(order, LOWEST_ORDER);
}

// Where cells cut the edges differs from grid to grid, so two grids can agree by chance. Both
// coarser ones are asked, and the worse answer counts.
static double own_error(const GridSeries *series, int grids, double order, int64_t row) {
  double error = 0;
  for (int grid = 1; grid < grids; grid++)
    error = fmax(error, distance(series, grid, row) / excess(series, grid, order));
  return MARGIN * error;
}

static double bin_of(const Results *results, int64_t point) {
  return floor(log(results->frequencies[point]) / BIN_WIDTH);
}

static void spread(const Results *results, const double *own, double *errors) {
  for (int64_t first = 0, end = 0, low = 0; first < results->points; first = end) {
    double bin = bin_of(results, first), largest = 0;
    while (bin_of(results, low) < bin - 1)
      low++;
    for (int64_t k = low; k < results->points && bin_of(results, k) <= bin + 1; k++)
      largest = fmax(largest, own[k]);
    // No two passive S-parameters are further apart than 2.
    for (; end < results->points && bin_of(results, end) == bin; end++)
      errors[end] = fmin(largest, 2);
  }
}

bool grid_error_estimate(GridSeries *series, GridVerdict *verdict) {
  Results *finest = series->results;
  int64_t points = finest->points;
  double *errors = finest->grid_errors = NEW(&finest->pool, double, finest->cases *points);
  double *own = NEW(&finest->pool, double, points);
  *verdict = (GridVerdict){.error = NAN};
  if (finest->pool.failed)
    return false;
  for (int64_t index = 0, first = 0; index < finest->cases; index++, first += points) {
    int grids = 0;
    while (grids < series->count && !series->results[grids].failures[index])
      grids++;
    double order = grids == GRIDS_COMPARED ? observed_order(series, first) : LOWEST_ORDER;
    for (int64_t point = 0; point < points; point++) {
      errors[first + point] = NAN;
      own[point] = grids > 1 ? own_error(series, grids, order, first + point) : NAN;
      if (grids > 1 && !(fmin(own[point], 2) <= verdict->error))
        *verdict = (GridVerdict){fmin(own[point], 2), first + point};
    }
    if (grids > 1)
      spread(finest, own, errors + first);
  }
  return true;
}
