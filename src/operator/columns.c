// Every step works on the SIMD_WIDTH columns of a block at once. In the FFT, each two neighbouring
// columns are the real and imaginary part of one complex sequence.
#include "operator/columns.h"

#include "external/linalg.h"

#include <string.h>

// Up to this many rows of cells, a matrix product with their sines is faster than the FFT.
static int64_t most_summed(int64_t cells) {
  return (int64_t)(4 * log2((double)cells + 1));
}

// Numbers the rows of cells that a plane's lines touch, from 1, and returns their count.
static int64_t number_rows(const Columns *columns, int64_t plane, Window window, int32_t *numbers) {
  const Mesh *mesh = columns->mesh;
  int32_t count = 0;
  memset(numbers, 0, (size_t)window.rows * sizeof *numbers);
  for (int64_t k = columns->plane_lines[plane]; k < columns->plane_lines[plane + 1]; k++) {
    const Line *line = &mesh->lines[k];
    int64_t row = line->row - window.first;
    bool crosses = plane < mesh->box.sheet_count && line->first[2] > line->first[1];
    for (int64_t cell = max64(0, row - crosses); cell <= min64(row, window.rows - 1); cell++)
      numbers[cell] = numbers[cell] ? numbers[cell] : ++count;
  }
  return count;
}

static void tabulate_waves(Pool *pool, RowWaves *waves, int64_t cells, const int32_t *numbers) {
  waves->sines = NEW(pool, double, waves->count *cells);
  for (int64_t cell = 0; waves->sines && cell < cells; cell++)
    for (int64_t n = 1; numbers[cell] && n <= cells; n++)
      waves->sines[(numbers[cell] - 1) * cells + n - 1] =
          sin(PI * (double)n * ((double)cell + 0.5) / (double)cells);
}

static Targets summed_targets(const int32_t *numbers, int64_t cells, int64_t row, bool on_nodes) {
  Targets targets = {0};
  for (int k = 0; k <= on_nodes; k++)
    if (row - k >= 0 && row - k < cells && numbers[row - k]) {
      targets.cell[k] = numbers[row - k] - 1;
      targets.sign[k] = k ? -1 : 1;
    }
  return targets;
}

static void prepare_window(Columns *columns, Window window, WindowTransform *transform,
                           int32_t *numbers) {
  const Mesh *mesh = columns->mesh;
  Pool *pool = &columns->pool;
  transform->targets = NEW(pool, Targets, 2 * mesh->line_count);
  transform->waves = NEW(pool, RowWaves, mesh->box.plane_count);
  if (!sine_init(&transform->sine, pool, window.rows, (int64_t)mesh->scalar_width * SIMD_WIDTH))
    return;
  for (int64_t plane = 0; plane < mesh->box.plane_count; plane++) {
    RowWaves *waves = &transform->waves[plane];
    waves->count = number_rows(columns, plane, window, numbers);
    if (waves->count <= most_summed(window.rows))
      tabulate_waves(pool, waves, window.rows, numbers);
    for (int64_t k = 2 * columns->plane_lines[plane]; k < 2 * columns->plane_lines[plane + 1];
         k++) {
      int64_t row = mesh->lines[k / 2].row - window.first;
      bool on_nodes = box_on_nodes(&mesh->box, plane, (int)(k % 2), 1);
      transform->targets[k] = waves->sines ? summed_targets(numbers, window.rows, row, on_nodes)
                                           : transform->sine.targets[on_nodes][row];
    }
  }
}

bool columns_init(Columns *columns, const Mesh *mesh, int64_t most_vectors) {
  const Box *box = &mesh->box;
  *columns = (Columns){.mesh = mesh, .windows = windows_of(mesh)};
  Pool *pool = &columns->pool;
  int64_t row_size = 2 * most_vectors * mesh->scalar_width;
  columns->plane_lines = NEW(pool, int64_t, box->plane_count + 1);
  columns->planes = NEW(pool, SimdVector *, box->plane_count);
  columns->cells = NEW(pool, SimdVector, most_summed(box->cells[1]) * row_size);
  columns->work = NEW(pool, SimdVector, spectra_work(box));
  int32_t *numbers = NEW(pool, int32_t, box->cells[1]);
  for (int64_t line = 0; line < mesh->line_count && !pool->failed; line++) {
    int64_t plane = mesh->lines[line].plane;
    if (!columns->planes[plane])
      columns->planes[plane] = NEW(pool, SimdVector, (box->cells[1] + TILE_ROWS) * row_size);
    while (++plane <= box->plane_count)
      columns->plane_lines[plane] = line + 1;
  }
  for (int64_t k = 0; k < columns->windows.count && !pool->failed; k++)
    prepare_window(columns, columns->windows.items[k], &columns->transforms[k], numbers);
  return !pool->failed;
}

void columns_free(Columns *columns) {
  for (int64_t k = 0; k < columns->windows.count; k++)
    sine_free(&columns->transforms[k].sine);
  pool_free(&columns->pool);
  *columns = (Columns){0};
}

// One vector of one plane on its way between its lines and its rows of cells.
typedef struct {
  const Targets *targets;
  int64_t line_count;
  bool is_sheet;
  SimdVector *lines, *cells;
  const int64_t *places; // of the lines
  int64_t cell_stride;
  SimdVector *mean; // order 0 of the spectrum, which only a sheet's current along y has
} Passage;

SIMD_INLINE void lines_to_cells(int width, const Passage *at) {
  SimdVector mean[2] = {{0}, {0}};
  for (int64_t line = 0; line < at->line_count; line++)
    for (int component = 0; component < 2; component++) {
      const Targets *targets = &at->targets[2 * line + component];
      for (int part = 0, k = component * width; part < width; part++, k++) {
        SimdVector value = at->lines[at->places[line] + k];
        at->cells[targets->cell[0] * at->cell_stride + k] += targets->sign[0] * value;
        if (component == AXIS_Y && at->is_sheet) {
          at->cells[targets->cell[1] * at->cell_stride + k] += targets->sign[1] * value;
          mean[part] += targets_weight(targets) * value;
        }
      }
    }
  for (int part = 0; part < width; part++) {
    at->mean[part] = (SimdVector){0};
    at->mean[width + part] = mean[part];
  }
}

SIMD_INLINE void cells_to_lines(int width, const Passage *at) {
  for (int64_t line = 0; line < at->line_count; line++)
    for (int component = 0; component < 2; component++) {
      const Targets *targets = &at->targets[2 * line + component];
      for (int k = component * width; k < (component + 1) * width; k++) {
        SimdVector value = targets->sign[0] * at->cells[targets->cell[0] * at->cell_stride + k];
        if (component == AXIS_Y && at->is_sheet)
          value += targets->sign[1] * at->cells[targets->cell[1] * at->cell_stride + k] +
                   targets_weight(targets) * at->mean[k];
        at->lines[at->places[line] + k] = value;
      }
    }
}

VECTORISED static void pass(int width, const Passage *at, bool forward) {
  if (forward)
    width == 1 ? lines_to_cells(1, at) : lines_to_cells(2, at);
  else
    width == 1 ? cells_to_lines(1, at) : cells_to_lines(2, at);
}

static void transform_plane(const Columns *columns, const WindowTransform *transform, int64_t plane,
                            int64_t count, SimdVector *lines, const int64_t *places, bool forward) {
  const Sine *sine = &transform->sine;
  const RowWaves *waves = &transform->waves[plane];
  const int width = columns->mesh->scalar_width;
  const int64_t first = columns->plane_lines[plane], size = 2 * (int64_t)width, row = count * size;
  const int64_t doubles = SIMD_WIDTH * row;
  SimdVector *spectra = columns->planes[plane];
  if (waves->sines && forward)
    memset(columns->cells, 0, (size_t)(waves->count * row) * sizeof(SimdVector));
  if (waves->sines && !forward)
    linalg_multiply(1, "NN", doubles, waves->count, sine->n, 1, spectra + row, doubles,
                    waves->sines, sine->n, 0, columns->cells, doubles);
  for (int64_t vector = 0; vector < count; vector++) {
    Passage at = {.targets = transform->targets + 2 * first,
                  .line_count = columns->plane_lines[plane + 1] - first,
                  .is_sheet = plane < columns->mesh->box.sheet_count,
                  .lines = lines + vector * size,
                  .cells = columns->cells + vector * size,
                  .places = places + first,
                  .cell_stride = row,
                  .mean = spectra + vector * size};
    if (waves->sines) {
      pass(width, &at, forward);
      continue;
    }
    at.cells = (SimdVector *)(forward ? sine->dft.input : sine->dft.output);
    at.cell_stride = size;
    if (forward)
      memset(at.cells, 0, (size_t)(sine->n * size) * sizeof(SimdVector));
    else
      sine_backward_batch(sine, at.mean, row);
    pass(width, &at, forward);
    if (forward)
      sine_forward_batch(sine, at.mean, row);
  }
  if (waves->sines && forward)
    linalg_multiply(1, "NT", doubles, sine->n, waves->count, 1, columns->cells, doubles,
                    waves->sines, sine->n, 0, spectra + row, doubles);
}

void columns_convolve(Columns *columns, const Spectra *spectra, const SpectraBlock *block,
                      int64_t count, SimdVector *lines, const int64_t *places) {
  const Box *box = &columns->mesh->box;
  const WindowTransform *transform = &columns->transforms[block->window];
  for (int64_t plane = 0; plane < box->plane_count; plane++)
    if (columns->planes[plane])
      transform_plane(columns, transform, plane, count, lines, places, true);
  spectra_apply(spectra, block, box, count, columns->planes, columns->work);
  for (int64_t plane = 0; plane < box->plane_count; plane++)
    if (columns->planes[plane])
      transform_plane(columns, transform, plane, count, lines, places, false);
}
