// Chooses the sheets that are solved by their holes.
#include "mesh/holes.h"

#include "support/limits.h"

#include <string.h>

// An unknown of a hole costs the preconditioner as much as this many currents.
static const double HOLE_COST = 4;

// Rows and columns of one plane that hold unknowns.
typedef struct {
  bool used[2][LIMIT_CELLS_PER_AXIS + 1];
  int32_t reach[LIMIT_CELLS_PER_AXIS]; // per column: the farthest end of a span that starts there
  int64_t cells, unknowns;
} Usage;

// Boyer and Moore's majority vote, among the cells' values.
static uint16_t commonest(const CellMap *map) {
  uint16_t leader = 0;
  int64_t lead = 0;
  for (const Span *span = map->spans; span < cell_map_end(map); span++) {
    lead += span->value == leader ? span->high - span->low : span->low - span->high;
    leader = lead < 0 ? span->value : leader;
    lead = max64(lead, -lead);
  }
  return leader;
}

// The cells whose value is not `background`. A hole has a rooftop on each of its edges, and metal
// only between two of its cells.
static void measure(const Layout *layout, int64_t plane, uint16_t background, Usage *usage) {
  const CellMap *map = &layout->planes[plane].cells;
  memset(usage->reach, 0, (size_t)map->width * sizeof *usage->reach);
  memset(usage->used[1], 0, (size_t)map->rows + 1);
  int64_t rims = usage->cells = 0;
  for (int64_t j = 0; j < map->rows; j++) {
    rims += j > 0 ? cell_map_rises(map, j, background) : 0;
    for (const Span *span = cell_map_row(map, j); span < cell_map_row(map, j + 1); span++) {
      if (span->value == background)
        continue;
      rims += span->low > 0 && span[-1].value == background;
      usage->cells += span->high - span->low;
      usage->reach[span->low] = (int32_t)max64(usage->reach[span->low], span->high);
      usage->used[1][j] = true;
    }
  }
  for (int64_t i = 0, reach = 0; i < map->width; i++) {
    reach = max64(reach, usage->reach[i]);
    usage->used[0][i] = i < reach;
  }
  usage->unknowns = 2 * usage->cells + (plane >= layout->sheet_count ? 0
                                        : background                 ? rims
                                                                     : -rims);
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
    uint16_t metal = plane < layout->sheet_count ? commonest(&layout->planes[plane].cells) : 0;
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

MeshChoice mesh_choose(const Layout *layout, bool may_use_holes) {
  MeshChoice choice = {.metal = mesh_census(layout), .holes = holes_census(layout, NULL)};
  choice.by_holes = may_use_holes && choice.holes.sheets > 0;
  choice.transposed =
      choice.by_holes ? choice.holes.transposed : census_prefers_transposed(&choice.metal, layout);
  return choice;
}
