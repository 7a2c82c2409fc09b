// A line or column has 2 parts real sequences per plane: its two components, or their real and
// imaginary parts. They go through the complex FFT in pairs.
#include "operator/product.h"

#include "external/linalg.h"

#include <string.h>

// Sequences that are transformed together: along y, and along x.
enum { PANEL_LANES = 16, TILE_LANES = 16 };

// Up to this many lines, a matrix product with their waves is faster than the FFT.
static int64_t most_summed(const Box *box) {
  return (int64_t)(12 * log2((double)box->cells[1] + 1));
}

static void tabulate_waves(Product *product, int64_t plane) {
  const Mesh *mesh = product->partition->mesh;
  const Line *lines = mesh->lines + product->plane_lines[plane];
  int64_t count = product->plane_lines[plane + 1] - product->plane_lines[plane];
  int64_t stride = spectra_stride(&mesh->box), cells = mesh->box.cells[1];
  if (count > most_summed(&mesh->box))
    return;
  double *waves = product->waves[plane] = NEW(&product->pool, double, 2 * count * stride);
  for (int64_t k = 0; waves && k < 2 * count; k++) {
    int64_t row = lines[k % count].row;
    bool on_nodes = box_on_nodes(&mesh->box, plane, (int)(k / count), 1);
    for (int64_t n = 1; n <= cells; n++) {
      double angle = PI * (double)n / (double)cells;
      waves[k * stride + n] = (row < cells ? sin(angle * ((double)row + 0.5)) : 0) -
                              (on_nodes && row > 0 ? sin(angle * ((double)row - 0.5)) : 0);
    }
    waves[k * stride] = !on_nodes ? 0 : row % cells == 0 ? 0.5 : 1;
  }
}

bool product_init(Product *product, const Partition *partition, int64_t batch, Error *error) {
  const Mesh *mesh = partition->mesh;
  const Box *box = &mesh->box;
  *product =
      (Product){.partition = partition, .batch = batch, .width = 2 * batch * mesh->scalar_width};
  Pool *pool = &product->pool;
  product->panel_items = max64(batch, PANEL_LANES / mesh->scalar_width);
  // The odd piece keeps the components apart in the cache.
  product->panel_step =
      product->panel_items * mesh->scalar_width * spectra_stride(box) + SIMD_WIDTH;
  product->panel = NEW(pool, double, 2 * box->plane_count * product->panel_step);
  product->packed = NEW(pool, double, product->panel_items * mesh->scalar_width * most_summed(box));
  product->work = NEW(pool, double, spectra_work(box));
  product->tile_lines = ceil_div(TILE_LANES, product->width);
  // An odd number of pieces keeps the sequences apart in the cache.
  product->tile_step = (ceil_div(box->cells[0] + 1, SIMD_WIDTH) | 1) * SIMD_WIDTH;
  product->tile = NEW(pool, double, product->tile_lines * product->width * product->tile_step);
  product->waves = NEW(pool, double *, box->plane_count);
  product->plane_lines = NEW(pool, int64_t, box->plane_count + 1);
  if (sine_init(&product->sines[0], pool, box->cells[0]) &&
      sine_init(&product->sines[1], pool, box->cells[1]))
    for (int64_t line = 0; line < mesh->line_count; line++)
      for (int64_t plane = mesh->lines[line].plane + 1; plane <= box->plane_count; plane++)
        product->plane_lines[plane] = line + 1;
  for (int64_t plane = 0; plane < box->plane_count && !pool->failed; plane++)
    tabulate_waves(product, plane);
  if (!comm_all_ok(partition->comm, pool_check(pool, error), error))
    return false;
  product->exchange =
      fft_plan_exchange(partition->comm, mesh->line_count, box->cells[0] + 1, product->width);
  return product->exchange || FAIL(error, STATUS_FAILED, "out of memory");
}

void product_free(Product *product) {
  fft_free(product->exchange);
  sine_free(&product->sines[0]);
  sine_free(&product->sines[1]);
  pool_free(&product->pool);
  *product = (Product){0};
}

// A rooftop at a wall is half of one.
static inline double node_weight(const Targets *targets) {
  return (fabs(targets->sign[0]) + fabs(targets->sign[1])) / 2;
}

// One real sequence of a line or column, and its place in the FFT's complex values.
typedef struct {
  const Targets *targets;
  double *cells;
  bool on_nodes;
} Sequence;

static inline Sequence sequence_of(const Product *product, int axis, int64_t plane, int lane,
                                   bool forward) {
  const Sine *sine = &product->sines[axis];
  const Mesh *mesh = product->partition->mesh;
  bool on_nodes = box_on_nodes(&mesh->box, plane, lane / mesh->scalar_width, axis);
  return (Sequence){sine->targets[on_nodes],
                    (double *)(forward ? sine->dft.input : sine->dft.output) + lane % 2, on_nodes};
}

// Returns the value's part in the mean, which stands at order 0 of a sequence on nodes.
static inline double put(Sequence sequence, int64_t at, double value) {
  const Targets *targets = &sequence.targets[at];
  sequence.cells[2 * (int64_t)targets->cell[0]] += targets->sign[0] * value;
  if (!sequence.on_nodes)
    return 0;
  sequence.cells[2 * (int64_t)targets->cell[1]] += targets->sign[1] * value;
  return node_weight(targets) * value;
}

static inline double take(Sequence sequence, int64_t at, double mean) {
  const Targets *targets = &sequence.targets[at];
  double value = targets->sign[0] * sequence.cells[2 * (int64_t)targets->cell[0]];
  return !sequence.on_nodes
             ? value
             : value + targets->sign[1] * sequence.cells[2 * (int64_t)targets->cell[1]] +
                   node_weight(targets) * mean;
}

static void clear(const Sine *sine) {
  memset(sine->dft.input, 0, (size_t)sine->n * sizeof *sine->dft.input);
}

// `lanes` is the line's first sequence in the tile.
static void line_forward(Product *product, const Line *line, const double *x, double *lanes) {
  const Mesh *mesh = product->partition->mesh;
  const Sine *sine = &product->sines[0];
  int scalar_width = mesh->scalar_width;
  for (int pair = 0; pair < 2 * scalar_width; pair += 2) {
    double *spectrum[2] = {lanes + pair * product->tile_step,
                           lanes + (pair + 1) * product->tile_step};
    clear(sine);
    for (int lane = pair; lane < pair + 2; lane++) {
      Sequence sequence = sequence_of(product, 0, line->plane, lane, true);
      double mean = 0;
      for (int64_t k = line->first[lane / scalar_width]; k < line->first[lane / scalar_width + 1];
           k++)
        mean += put(sequence, mesh->unknowns[k].at[0],
                    x[(k - product->partition->begin) * scalar_width + lane % scalar_width]);
      spectrum[lane % 2][0] = mean;
    }
    sine_forward(sine, spectrum[0], spectrum[1]);
  }
}

static void line_backward(Product *product, const Line *line, const double *lanes, double *y) {
  const Mesh *mesh = product->partition->mesh;
  const Sine *sine = &product->sines[0];
  int scalar_width = mesh->scalar_width;
  for (int pair = 0; pair < 2 * scalar_width; pair += 2) {
    const double *spectrum[2] = {lanes + pair * product->tile_step,
                                 lanes + (pair + 1) * product->tile_step};
    sine_backward(sine, spectrum[0], spectrum[1]);
    for (int lane = pair; lane < pair + 2; lane++) {
      Sequence sequence = sequence_of(product, 0, line->plane, lane, false);
      for (int64_t k = line->first[lane / scalar_width]; k < line->first[lane / scalar_width + 1];
           k++)
        y[(k - product->partition->begin) * scalar_width + lane % scalar_width] =
            take(sequence, mesh->unknowns[k].at[0], spectrum[lane % 2][0]);
    }
  }
}

// Some columns of some vectors, which are transformed along y together.
typedef struct {
  double *first;          // line 0 of the first column and vector, in the exchange
  int64_t vectors, count; // per column; columns times vectors
  int64_t step;           // from line to line
} Panel;

static double *panel_slot(const Product *product, const Panel *panel, int64_t item) {
  const Mesh *mesh = product->partition->mesh;
  return panel->first + item / panel->vectors * mesh->line_count * panel->step +
         item % panel->vectors * 2 * mesh->scalar_width;
}

static double *panel_lane(const Product *product, int64_t plane, int64_t item, int lane) {
  const Mesh *mesh = product->partition->mesh;
  return product->panel + (2 * plane + lane / mesh->scalar_width) * product->panel_step +
         (item * mesh->scalar_width + lane % mesh->scalar_width) * spectra_stride(&mesh->box);
}

static void column_forward(Product *product, const Panel *panel, int64_t plane, int64_t item,
                           int pair) {
  const Line *lines = product->partition->mesh->lines;
  const double *slot = panel_slot(product, panel, item) + pair;
  Sequence first = sequence_of(product, 1, plane, pair, true);
  Sequence second = sequence_of(product, 1, plane, pair + 1, true);
  double *spectra[2] = {panel_lane(product, plane, item, pair),
                        panel_lane(product, plane, item, pair + 1)};
  double means[2] = {0};
  clear(&product->sines[1]);
  for (int64_t k = product->plane_lines[plane]; k < product->plane_lines[plane + 1]; k++) {
    means[0] += put(first, lines[k].row, slot[k * panel->step]);
    means[1] += put(second, lines[k].row, slot[k * panel->step + 1]);
  }
  sine_forward(&product->sines[1], spectra[0], spectra[1]);
  spectra[0][0] = means[0];
  spectra[1][0] = means[1];
}

static void column_backward(Product *product, const Panel *panel, int64_t plane, int64_t item,
                            int pair) {
  const Line *lines = product->partition->mesh->lines;
  double *slot = panel_slot(product, panel, item) + pair;
  Sequence first = sequence_of(product, 1, plane, pair, false);
  Sequence second = sequence_of(product, 1, plane, pair + 1, false);
  const double *spectra[2] = {panel_lane(product, plane, item, pair),
                              panel_lane(product, plane, item, pair + 1)};
  sine_backward(&product->sines[1], spectra[0], spectra[1]);
  for (int64_t k = product->plane_lines[plane]; k < product->plane_lines[plane + 1]; k++) {
    slot[k * panel->step] = take(first, lines[k].row, spectra[0][0]);
    slot[k * panel->step + 1] = take(second, lines[k].row, spectra[1][0]);
  }
}

// The same transforms of one component, as a product with its lines' waves.
static void sum_waves(Product *product, const Panel *panel, int64_t plane, int component,
                      bool forward) {
  const Mesh *mesh = product->partition->mesh;
  int scalar_width = mesh->scalar_width;
  int64_t first = product->plane_lines[plane], count = product->plane_lines[plane + 1] - first;
  int64_t stride = spectra_stride(&mesh->box), columns = panel->count * scalar_width;
  const double *waves = product->waves[plane] + component * count * stride;
  double *spectra = panel_lane(product, plane, 0, component * scalar_width),
         *packed = product->packed;
  if (!forward)
    linalg_multiply(1, "TN", count, columns, stride, 1, waves, stride, spectra, stride, 0, packed,
                    count);
  for (int64_t column = 0; column < columns; column++) {
    double *slot = panel_slot(product, panel, column / scalar_width) + first * panel->step +
                   (int64_t)component * scalar_width + column % scalar_width;
    for (int64_t k = 0; k < count && forward; k++)
      packed[column * count + k] = slot[k * panel->step];
    for (int64_t k = 0; k < count && !forward; k++)
      slot[k * panel->step] = packed[column * count + k];
  }
  if (forward)
    linalg_multiply(1, "NN", stride, columns, count, 1, waves, stride, packed, count, 0, spectra,
                    stride);
}

static void transform_panel(Product *product, const Panel *panel, bool forward) {
  const Mesh *mesh = product->partition->mesh;
  for (int64_t plane = 0; plane < mesh->box.plane_count; plane++) {
    for (int component = 0; component < 2 && product->waves[plane]; component++)
      sum_waves(product, panel, plane, component, forward);
    for (int64_t k = 0; k < panel->count * mesh->scalar_width && !product->waves[plane]; k++)
      (forward ? column_forward : column_backward)(product, panel, plane, k / mesh->scalar_width,
                                                   2 * (int)(k % mesh->scalar_width));
  }
}

// `panel` starts as the first column of all.
static void convolve_columns(Product *product, const Spectra *spectra, Panel panel) {
  const Mesh *mesh = product->partition->mesh;
  int64_t most = product->panel_items / panel.vectors;
  for (int64_t first = 0; first < spectra->columns; first += most) {
    panel.count = min64(most, spectra->columns - first) * panel.vectors;
    transform_panel(product, &panel, true);
    for (int64_t item = 0; item < panel.count; item += panel.vectors)
      spectra_apply(spectra, &mesh->box, spectra->first_column + first + item / panel.vectors,
                    panel.vectors, product->panel_step, panel_lane(product, 0, item, 0),
                    product->work);
    transform_panel(product, &panel, false);
    panel.first = panel_slot(product, &panel, panel.count);
  }
}

// Copies `count` sequences between the tile and their place in column 0 of the exchange. Taken
// alone, a sequence would use a fraction of each cache line there.
static void transpose_tile(Product *product, int64_t count, double *slot, bool forward) {
  int64_t step = product->partition->line_count * product->width;
  for (int64_t m = 0; m <= product->sines[0].n; m++, slot += step) {
    double *restrict tile = product->tile + m;
    for (int64_t k = 0; k < count && forward; k++)
      slot[k] = tile[k * product->tile_step];
    for (int64_t k = 0; k < count && !forward; k++)
      tile[k * product->tile_step] = slot[k];
  }
}

// Forward from x to the exchange, or if x is NULL back from there to y.
static void transform_lines(Product *product, int64_t count, const double *x, double *y) {
  const Partition *partition = product->partition;
  int64_t lanes = 2 * (int64_t)partition->mesh->scalar_width, width = product->width;
  for (int64_t first = 0; first < partition->line_count; first += product->tile_lines) {
    const Line *lines = partition->mesh->lines + partition->line_begin + first;
    int64_t line_count = min64(product->tile_lines, partition->line_count - first);
    int64_t used = (line_count - 1) * width + count * lanes;
    double *slot = fft_input(product->exchange) + first * width;
    if (!x)
      transpose_tile(product, used, slot, false);
    for (int64_t item = 0; item < line_count * count; item++) {
      int64_t line = item / count, k = item % count;
      double *tile = product->tile + (line * width + k * lanes) * product->tile_step;
      if (x)
        line_forward(product, &lines[line], x + k * partition->length, tile);
      else
        line_backward(product, &lines[line], tile, y + k * partition->length);
    }
    if (x)
      transpose_tile(product, used, slot, true);
  }
}

static void apply_batch(Product *product, const Spectra *spectra, int64_t count, const double *x,
                        double *y) {
  transform_lines(product, count, x, NULL);
  fft_run(product->exchange);
  convolve_columns(product, spectra,
                   (Panel){fft_output(product->exchange), count, 0, product->width});
  fft_run_back(product->exchange);
  transform_lines(product, count, NULL, y);
}

void product_apply(Product *product, const Spectra *spectra, int64_t count, const double *x,
                   double *y) {
  for (int64_t first = 0; first < count; first += product->batch)
    apply_batch(product, spectra, min64(product->batch, count - first),
                x + first * product->partition->length, y + first * product->partition->length);
}
