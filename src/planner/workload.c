#include "planner/workload.h"

#include "lowfrequency/statics.h"
#include "mesh/holes.h"
#include "operator/spectra.h"

// Krylov steps of a direct solve: for strips and planes, and where sheets are closer together than
// CLOSE cells, as in thick metal and on chips; and for each wavelength across the box.
static const double STEPS = 14, CLOSE_STEPS = 26, CLOSE = 2, STEPS_PER_WAVELENGTH = 5;
// A hole's voltage brings the cavities' nodes with it.
static const double NODES_PER_VOLTAGE = 1.5;
// So many columns of modes stand for all.
enum { SAMPLED_COLUMNS = 32 };

// Between the nearest levels of two planes; 0 if they meet.
static double separation(const Box *box, const Plane *a, const Plane *b) {
  return fmax(0, stack_height(box->stack, max64(a->low, b->low)) -
                     stack_height(box->stack, min64(a->high, b->high)));
}

// Pairs of channels per mode in a column. A coupling falls as exp(-k separation), and is dropped
// once it is negligible.
static double column_couplings(const Box *box, bool pivoted, int64_t column) {
  double pairs = 0, kx = PI * (double)column / box->size[0];
  for (int64_t a = 0; a < box->plane_count; a++)
    for (int64_t b = 0; b <= a; b++) {
      double reach = -log(NEGLIGIBLE_COUPLING) / separation(box, box->planes + a, box->planes + b);
      double rows = fmin(1, sqrt(fmax(0, square(reach) - square(kx))) * box_step(box, 1) / PI);
      int sheets = (a < box->sheet_count) + (b < box->sheet_count);
      pairs += rows * (a == b ? 3 : pivoted || sheets == 0 ? 4 : 1 + sheets);
    }
  return pairs;
}

static void count_modes(const Box *box, const Windows *windows, bool pivoted, double k2,
                        SolveSize *size) {
  double columns = (double)(SIMD_WIDTH * spectra_blocks(box));
  // A plane that is all metal has no channels.
  double occupied = square(size->planes / (double)box->plane_count);
  for (int k = 0; k < SAMPLED_COLUMNS; k++) {
    int64_t column = k * box->cells[0] / SAMPLED_COLUMNS;
    double rows =
        (double)(windows->items[windows_choose(windows, box, column, k2)].rows + TILE_ROWS);
    size->modes += rows * columns / SAMPLED_COLUMNS;
    size->couplings +=
        rows * columns / SAMPLED_COLUMNS * occupied * column_couplings(box, pivoted, column);
  }
}

static void measure_fft(const Model *model, const MeshChoice *choice, Workload *work) {
  const Layout *layout = model->layout;
  const Census *census = &choice->metal;
  const HoleCensus holes = choice->holes;
  const bool by_holes = choice->by_holes, transposed = choice->transposed;
  Box box = box_of(layout);
  for (int axis = 0; axis < 2; axis++) {
    box.cells[axis] = layout->cells[axis ^ transposed];
    box.size[axis] = layout->size[axis ^ transposed];
  }
  SolveSize *size = &work->fft;
  work->hole_sheets = by_holes ? holes.sheets : 0;
  size->unknowns = (double)(by_holes ? holes.unknowns + holes.voltages : census->unknowns);
  size->nodes = by_holes ? (double)holes.cells + NODES_PER_VOLTAGE * (double)holes.voltages
                         : (double)census->cells;
  size->line_values = (double)((by_holes ? holes.lines : census->lines[transposed]) * box.cells[0]);
  size->planes = (double)(by_holes ? holes.planes : box.plane_count);
  bool same_rows = by_holes || (holes.sheets == 0 && holes.transposed == transposed);
  Windows windows = windows_around(same_rows ? holes.low : 0, same_rows ? holes.high : box.cells[1],
                                   box.cells[1]);
  double top = model->frequencies.items[model->frequencies.count - 1];
  count_modes(&box, &windows, by_holes, square(2 * green_largest_wavenumber(box.stack, top)), size);
}

static double wavelengths(const Box *box, double frequency) {
  return green_largest_wavenumber(box->stack, frequency) * hypot(box->size[0], box->size[1]) /
         (2 * PI);
}

static double small_board_steps(const Box *box) {
  double cell = fmax(box_step(box, 0), box_step(box, 1));
  for (const Plane *sheet = box->planes + 1; sheet < box->planes + box->sheet_count; sheet++)
    if (separation(box, sheet - 1, sheet) < CLOSE * cell)
      return CLOSE_STEPS;
  return STEPS;
}

// By bisection: they are the lowest.
static int64_t count_static_points(const Model *model) {
  int64_t low = 0, high = model->frequencies.count;
  if (!statics_needed(model->layout, model->frequencies.items[0]))
    return 0;
  while (high - low > 1) {
    int64_t middle = (low + high) / 2;
    *(statics_needed(model->layout, model->frequencies.items[middle]) ? &low : &high) = middle;
  }
  return high;
}

Workload workload_measure(const Model *model, const Settings *settings, int64_t cases) {
  const Layout *layout = model->layout;
  const Values band = model->frequencies;
  MeshChoice choice = mesh_choose(layout, !settings->by_metal);
  Census census = choice.metal;
  Box box = box_of(layout);
  int64_t statics = count_static_points(model);
  double low = band.items[min64(statics, band.count - 1)], high = band.items[band.count - 1];
  double turns = wavelengths(&box, high) - wavelengths(&box, low);
  Workload work = {.unknowns = (double)census.unknowns,
                   .scalar_width = census.lossy ? 2 : 1,
                   .grid = (double)((box.cells[0] + 1) * (box.cells[1] + 1)),
                   .planes = (double)box.plane_count,
                   .tables = (double)table_count(&box),
                   .gaps = (double)layout->gap_count,
                   .block_width = (double)solver_block_width(layout->gap_count, 0),
                   .ports = (double)model->board->port_count,
                   .points = (double)band.count,
                   .cases = (double)cases,
                   .steps =
                       small_board_steps(&box) + STEPS_PER_WAVELENGTH * wavelengths(&box, high),
                   .low_modes = low_modes_estimate(&box, high),
                   .static_points = (double)statics};
  work.samples = fmin(work.points - work.static_points,
                      5 + 0.3 * log(high / low) + 3 * turns / sqrt(work.gaps));
  for (int64_t sheet = 0; sheet < layout->sheet_count; sheet++)
    work.cut_cells += (double)layout->planes[sheet].cut.cell_count;
  measure_fft(model, &choice, &work);
  // Loss and pivoting each add terms to the kernels' series in the frequency.
  work.table_nodes =
      fmin(work.points, 6 + census.lossy * (2 + 0.6 * log(high / low)) + (work.hole_sheets > 0));
  if (settings->deembed)
    work.standards = standards_cost(model, (int)work.scalar_width, settings->modes);
  return work;
}
