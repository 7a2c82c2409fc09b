// Chooses the sheets that are solved by their holes.
#include "mesh/holes.h"

#include "support/limits.h"

#include <string.h>

// An unknown of a hole costs the preconditioner as much as this many currents.
static const double HOLE_COST = 4;

// Rows and columns of one plane that hold unknowns.
typedef struct {
  bool used[2][LIMIT_CELLS_PER_AXIS + 1];
  int64_t cells, unknowns;
} Usage;

// Boyer and Moore's majority vote, among the cells' values.
static uint16_t commonest(const Layout *layout, int64_t plane) {
  const uint16_t *cells = layout->planes[plane].cells;
  uint16_t leader = 0;
  for (int64_t k = 0, lead = 0; k < layout->cells[0] * layout->cells[1]; k++) {
    leader = lead == 0 ? cells[k] : leader;
    lead += cells[k] == leader ? 1 : -1;
  }
  return leader;
}

// The cells whose value is not `background`. A hole has a rooftop on each of its edges, and metal
// only between two of its cells.
static void measure(const Layout *layout, int64_t plane, uint16_t background, Usage *usage) {
  const int64_t nx = layout->cells[0], ny = layout->cells[1];
  const uint16_t *cell = layout->planes[plane].cells;
  memset(usage->used[0], 0, (size_t)nx + 1);
  memset(usage->used[1], 0, (size_t)ny + 1);
  usage->cells = usage->unknowns = 0;
  for (int64_t j = 0; j < ny; j++)
    for (int64_t i = 0; i < nx; i++, cell++) {
      if (*cell == background)
        continue;
      int64_t rims = (i > 0 && cell[-1] == background) + (j > 0 && cell[-nx] == background);
      usage->cells++;
      usage->unknowns += plane >= layout->sheet_count ? 2 : background ? 2 + rims : 2 - rims;
      usage->used[0][i] = usage->used[1][j] = true;
    }
}

// A cut cell has a voltage and a current on each of its sides.
static void add_cut_cells(const CutSheet *cut, Usage *usage) {
  usage->unknowns += 4 * cut->cell_count;
  for (const CutCell *cell = cut->cells; cell && cell < cut->cells + cut->cell_count; cell++)
    usage->used[0][cell->at[0]] = usage->used[1][cell->at[1]] = true;
}

HoleCensus holes_census(const Layout *layout, int64_t *hole_metals) {
  HoleCensus census = {0};
  Usage usage;
  int64_t lines[2] = {0}, low[2] = {INT64_MAX, INT64_MAX}, high[2] = {0};
  for (int64_t plane = 0; plane < layout->plane_count; plane++) {
    uint16_t metal = plane < layout->sheet_count ? commonest(layout, plane) : 0;
    measure(layout, plane, metal, &usage);
    if (metal)
      add_cut_cells(&layout->planes[plane].cut, &usage);
    int64_t as_metal = 2 * (layout->cells[0] * layout->cells[1] - usage.cells);
    if (metal && HOLE_COST * (double)usage.unknowns > (double)as_metal)
      measure(layout, plane, metal = 0, &usage);
    if (hole_metals && plane < layout->sheet_count)
      hole_metals[plane] = metal - 1;
    census.sheets += metal != 0;
    census.planes += usage.unknowns > 0;
    census.cells += metal ? 0 : usage.cells;
    *(metal ? &census.voltages : &census.unknowns) += usage.unknowns;
    for (int axis = 0; axis < 2; axis++)
      for (int64_t k = 0; k < layout->cells[axis]; k++)
        if (usage.used[axis][k]) {
          lines[axis]++;
          low[axis] = min64(low[axis], k - 1);
          high[axis] = max64(high[axis], k + 1);
        }
  }
  // The work goes as the cells along a line, times the lines and the rows of all planes.
  int64_t work[2];
  for (int axis = 0; axis < 2; axis++)
    work[axis] =
        layout->cells[1 - axis] *
        (lines[axis] + census.planes * max64(0, high[axis] - min64(low[axis], high[axis])));
  census.transposed = work[0] < work[1];
  census.lines = lines[!census.transposed];
  census.high = high[!census.transposed];
  census.low = min64(low[!census.transposed], census.high);
  return census;
}
