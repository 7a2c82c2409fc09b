// A line has 2 scalar_width real sequences: its two components, or their real and imaginary parts.
// They go through the complex FFT in pairs.
#include "operator/product.h"

#include <string.h>

bool product_init(Product *product, const Partition *partition, int64_t batch, Error *error) {
  const Mesh *mesh = partition->mesh;
  *product =
      (Product){.partition = partition, .batch = batch, .width = 2 * batch * mesh->scalar_width};
  Pool *pool = &product->pool;
  int64_t blocks = spectra_blocks(&mesh->box);
  exchange_init(&product->exchange, pool, partition, blocks, product->width);
  product->places = NEW(pool, int64_t, blocks);
  product->spectra = NEW(pool, SimdVector, 2 * blocks * mesh->scalar_width);
  for (int64_t block = 0; product->places && block < blocks; block++)
    product->places[block] = exchange_place(&product->exchange, block);
  pool->failed |= !sine_init(&product->sine, pool, mesh->box.cells[0], 1) ||
                  !columns_init(&product->columns, mesh, batch);
  return taps_init(&product->taps, pool, partition, batch, error);
}

void product_free(Product *product) {
  sine_free(&product->sine);
  columns_free(&product->columns);
  pool_free(&product->pool);
  *product = (Product){0};
}

// One line of one vector, and that vector's values at the first tap's slot.
typedef struct {
  const Line *line;
  const LineTap *taps, *end;
  double *values;
} LineWork;

// Adds one component of a line to the FFT's input: as its complex values, or without loss as their
// real or imaginary parts. Order 0 of rooftops along x is their weighted sum, which goes to `mean`.
SIMD_INLINE void put(int width, const Product *product, const LineWork *work, int component,
                     const double *x, double *mean) {
  const Partition *partition = product->partition;
  const Mesh *mesh = partition->mesh;
  const Line *line = work->line;
  const bool on_nodes = box_on_nodes(&mesh->box, line->plane, component, 0);
  double *cells = (double *)product->sine.dft.input + (width == 1 ? component : 0), sum[2] = {0};
  for (int64_t k = line->first[component]; k < line->first[component + 1]; k++) {
    const Targets *targets = &product->sine.targets[on_nodes][partition->positions[k]];
    const double *value = x + k * width;
    const double values[2] = {value[0], value[width - 1]};
    for (int side = 0; side <= on_nodes; side++)
      for (int part = 0; part < width; part++)
        cells[2 * targets->cell[side] + part] += targets->sign[side] * values[part];
    for (int part = 0; part < width && on_nodes; part++)
      sum[part] += targets_weight(targets) * values[part];
  }
  for (const LineTap *tap = work->taps; tap < work->end; tap++) {
    const Targets *targets = &product->sine.targets[false][tap->position];
    for (int part = 0; part < width; part++)
      cells[2 * targets->cell[0] + part] +=
          targets->sign[0] *
          work->values[tap->slot * product->taps.size + component * width + part];
  }
  memcpy(mean, sum, (size_t)width * sizeof *mean);
}

// The transpose of that, from the FFT's output.
SIMD_INLINE void take(int width, const Product *product, const LineWork *work, int component,
                      const double *mean, double *y) {
  const Partition *partition = product->partition;
  const Mesh *mesh = partition->mesh;
  const Line *line = work->line;
  const bool on_nodes = box_on_nodes(&mesh->box, line->plane, component, 0);
  const double *cells = (const double *)product->sine.dft.output + (width == 1 ? component : 0);
  for (int64_t k = line->first[component]; k < line->first[component + 1]; k++) {
    const Targets *targets = &product->sine.targets[on_nodes][partition->positions[k]];
    double values[2];
    for (int part = 0; part < width; part++) {
      values[part] = targets->sign[0] * cells[2 * targets->cell[0] + part];
      if (on_nodes)
        values[part] += targets->sign[1] * cells[2 * targets->cell[1] + part] +
                        targets_weight(targets) * mean[part];
    }
    memcpy(y + k * width, values, (size_t)width * sizeof *y);
  }
  for (const LineTap *tap = work->taps; tap < work->end; tap++) {
    const Targets *targets = &product->sine.targets[false][tap->position];
    for (int part = 0; part < width; part++)
      work->values[tap->slot * product->taps.size + component * width + part] =
          targets->sign[0] * cells[2 * targets->cell[0] + part];
  }
}

// `slot` is the place of the line and vector in the exchange's first block.
SIMD_INLINE void line_forward(int width, const Product *product, const LineWork *work,
                              const double *x, SimdVector *slot) {
  const Sine *sine = &product->sine;
  const int64_t blocks = spectra_blocks(&product->partition->mesh->box);
  for (int64_t pair = 0; pair < width; pair++) {
    double *first = (double *)(product->spectra + 2 * pair * blocks), mean[2];
    double *second = first + blocks * SIMD_WIDTH;
    memset(sine->dft.input, 0, (size_t)sine->n * sizeof *sine->dft.input);
    put(width, product, work, (int)pair, x, mean);
    if (width == 1)
      put(width, product, work, 1, x, mean + 1);
    sine_forward(sine, first, second);
    first[0] = mean[0];
    second[0] = mean[1];
  }
  for (int64_t block = 0; block < blocks; block++)
    for (int k = 0; k < 2 * width; k++)
      slot[product->places[block] + k] = product->spectra[k * blocks + block];
}

SIMD_INLINE void line_backward(int width, const Product *product, const LineWork *work,
                               const SimdVector *slot, double *y) {
  const int64_t blocks = spectra_blocks(&product->partition->mesh->box);
  for (int64_t block = 0; block < blocks; block++)
    for (int k = 0; k < 2 * width; k++)
      product->spectra[k * blocks + block] = slot[product->places[block] + k];
  for (int64_t pair = 0; pair < width; pair++) {
    const double *first = (const double *)(product->spectra + 2 * pair * blocks);
    const double *second = first + blocks * SIMD_WIDTH, mean[2] = {first[0], second[0]};
    sine_backward(&product->sine, first, second);
    take(width, product, work, (int)pair, mean, y);
    if (width == 1)
      take(width, product, work, 1, mean + 1, y);
  }
}

// Forward from x to the exchange, or if x is NULL back from there to y.
VECTORISED static void transform_lines(const Product *product, int64_t count, const double *x,
                                       double *y) {
  const Partition *partition = product->partition;
  const Taps *taps = &product->taps;
  const int width = partition->mesh->scalar_width;
  for (int64_t k = 0; k < partition->line_count; k++)
    for (int64_t vector = 0; vector < count; vector++) {
      const LineWork work = {partition->lines + k, taps->taps + taps->first[k],
                             taps->taps + taps->first[k + 1], taps->values + 2 * vector * width};
      SimdVector *slot = product->exchange.values + k * product->width + 2 * vector * width;
      int64_t first = vector * partition->length;
      if (x)
        width == 1 ? line_forward(1, product, &work, x + first, slot)
                   : line_forward(2, product, &work, x + first, slot);
      else
        width == 1 ? line_backward(1, product, &work, slot, y + first)
                   : line_backward(2, product, &work, slot, y + first);
    }
}

static void apply_batch(Product *product, const Spectra *spectra, int64_t count, const double *x,
                        double *y) {
  const Mesh *mesh = product->partition->mesh;
  taps_spread(&product->taps, count, x);
  transform_lines(product, count, x, NULL);
  exchange_swap(&product->exchange, false);
  for (int64_t k = 0; k < spectra->block_count; k++)
    columns_convolve(&product->columns, spectra, &spectra->blocks[k], count,
                     exchange_turn(&product->exchange, k), product->exchange.lines);
  exchange_swap(&product->exchange, true);
  if (mesh->box.hole_metals)
    memset(y, 0, (size_t)(count * product->partition->length) * sizeof *y);
  transform_lines(product, count, NULL, y);
  taps_gather(&product->taps, count, y);
}

void product_apply(Product *product, const Spectra *spectra, int64_t count, const double *x,
                   double *y) {
  for (int64_t first = 0; first < count; first += product->batch)
    apply_batch(product, spectra, min64(product->batch, count - first),
                x + first * product->partition->length, y + first * product->partition->length);
}
