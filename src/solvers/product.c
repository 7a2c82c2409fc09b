// A line or column has 2 parts real sequences per plane: its two components, or their real and
// imaginary parts. They go through the complex FFT in pairs.
#include "solvers/product.h"

#include <string.h>

bool product_init(Product *product, const Share *share, int64_t batch, Error *error) {
  const Mesh *mesh = share->mesh;
  const Box *box = &mesh->box;
  *product = (Product){.share = share, .batch = batch};
  Pool *pool = &product->pool;
  int64_t room = 2 * mesh->parts * max64(box->plane_count * spectra_stride(box), box->cells[0] + 1);
  product->in = NEW(pool, double, room);
  product->work = NEW(pool, double, room);
  product->out = NEW(pool, double, room);
  product->plane_lines = NEW(pool, int64_t, box->plane_count + 1);
  if (sine_init(&product->sines[0], pool, box->cells[0]) &&
      sine_init(&product->sines[1], pool, box->cells[1]))
    for (int64_t line = 0; line < mesh->line_count; line++)
      for (int64_t plane = mesh->lines[line].plane + 1; plane <= box->plane_count; plane++)
        product->plane_lines[plane] = line + 1;
  if (!team_all_ok(share->team, pool_check(pool, error), error))
    return false;
  product->exchange =
      fft_plan_exchange(share->team, mesh->line_count, box->cells[0] + 1, 2 * batch * mesh->parts);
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
  const Mesh *mesh = product->share->mesh;
  bool on_nodes = box_on_nodes(&mesh->box, plane, lane / mesh->parts, axis);
  return (Sequence){sine->targets[on_nodes],
                    (double *)(forward ? sine->input : sine->output) + lane % 2, on_nodes};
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
  memset(sine->input, 0, (size_t)sine->n * sizeof *sine->input);
}

// `slot` is the line's place in column 0 of the exchange, and `step` leads to the next column.
static void line_forward(Product *product, const Line *line, const double *x, double *slot,
                         int64_t step) {
  const Mesh *mesh = product->share->mesh;
  const Sine *sine = &product->sines[0];
  int parts = mesh->parts;
  double *spectrum[2] = {product->in, product->work};
  for (int pair = 0; pair < 2 * parts; pair += 2) {
    clear(sine);
    for (int lane = pair; lane < pair + 2; lane++) {
      Sequence sequence = sequence_of(product, 0, line->plane, lane, true);
      double mean = 0;
      for (int64_t k = line->first[lane / parts]; k < line->first[lane / parts + 1]; k++)
        mean += put(sequence, mesh->unknowns[k].at[0],
                    x[(k - product->share->begin) * parts + lane % parts]);
      spectrum[lane % 2][0] = mean;
    }
    sine_forward(sine, spectrum[0], spectrum[1]);
    for (int64_t m = 0; m <= sine->n; m++) {
      slot[m * step + pair] = spectrum[0][m];
      slot[m * step + pair + 1] = spectrum[1][m];
    }
  }
}

static void line_backward(Product *product, const Line *line, const double *slot, int64_t step,
                          double *y) {
  const Mesh *mesh = product->share->mesh;
  const Sine *sine = &product->sines[0];
  int parts = mesh->parts;
  double *spectrum[2] = {product->in, product->work};
  for (int pair = 0; pair < 2 * parts; pair += 2) {
    for (int64_t m = 0; m <= sine->n; m++) {
      spectrum[0][m] = slot[m * step + pair];
      spectrum[1][m] = slot[m * step + pair + 1];
    }
    sine_backward(sine, spectrum[0], spectrum[1]);
    for (int lane = pair; lane < pair + 2; lane++) {
      Sequence sequence = sequence_of(product, 0, line->plane, lane, false);
      for (int64_t k = line->first[lane / parts]; k < line->first[lane / parts + 1]; k++)
        y[(k - product->share->begin) * parts + lane % parts] =
            take(sequence, mesh->unknowns[k].at[0], spectrum[lane % 2][0]);
    }
  }
}

// `slot` is the place of line 0 in this column, and `step` leads to the next line.
static void convolve_column(Product *product, const Spectra *spectra, int64_t column, double *slot,
                            int64_t step) {
  const Mesh *mesh = product->share->mesh;
  const Sine *sine = &product->sines[1];
  const Line *lines = mesh->lines;
  int lanes = 2 * mesh->parts;
  int64_t stride = spectra->stride;
  for (int64_t plane = 0; plane < mesh->box.plane_count; plane++)
    for (int pair = 0; pair < lanes; pair += 2) {
      double *spectrum = product->in + (plane * lanes + pair) * stride, means[2] = {0};
      Sequence first = sequence_of(product, 1, plane, pair, true);
      Sequence second = sequence_of(product, 1, plane, pair + 1, true);
      clear(sine);
      for (int64_t k = product->plane_lines[plane]; k < product->plane_lines[plane + 1]; k++) {
        means[0] += put(first, lines[k].row, slot[k * step + pair]);
        means[1] += put(second, lines[k].row, slot[k * step + pair + 1]);
      }
      sine_forward(sine, spectrum, spectrum + stride);
      spectrum[0] = means[0];
      spectrum[stride] = means[1];
    }
  spectra_apply(spectra, &mesh->box, column, product->in, product->work, product->out);
  for (int64_t plane = 0; plane < mesh->box.plane_count; plane++)
    for (int pair = 0; pair < lanes; pair += 2) {
      const double *spectrum = product->out + (plane * lanes + pair) * stride;
      Sequence first = sequence_of(product, 1, plane, pair, false);
      Sequence second = sequence_of(product, 1, plane, pair + 1, false);
      sine_backward(sine, spectrum, spectrum + stride);
      for (int64_t k = product->plane_lines[plane]; k < product->plane_lines[plane + 1]; k++) {
        slot[k * step + pair] = take(first, lines[k].row, spectrum[0]);
        slot[k * step + pair + 1] = take(second, lines[k].row, spectrum[stride]);
      }
    }
}

static void apply_batch(Product *product, const Spectra *spectra, int64_t count, const double *x,
                        double *y) {
  const Share *share = product->share;
  const Mesh *mesh = share->mesh;
  const Line *lines = mesh->lines + share->line_begin;
  int64_t lanes = 2 * (int64_t)mesh->parts, width = lanes * product->batch;
  double *by_lines = fft_input(product->exchange), *by_columns = fft_output(product->exchange);
  for (int64_t line = 0; line < share->line_count; line++)
    for (int64_t k = 0; k < count; k++)
      line_forward(product, &lines[line], x + k * share->length,
                   by_lines + line * width + k * lanes, share->line_count * width);
  fft_run(product->exchange);
  for (int64_t column = 0; column < spectra->columns; column++)
    for (int64_t k = 0; k < count; k++)
      convolve_column(product, spectra, spectra->first_column + column,
                      by_columns + column * mesh->line_count * width + k * lanes, width);
  fft_run_back(product->exchange);
  for (int64_t line = 0; line < share->line_count; line++)
    for (int64_t k = 0; k < count; k++)
      line_backward(product, &lines[line], by_lines + line * width + k * lanes,
                    share->line_count * width, y + k * share->length);
}

void product_apply(Product *product, const Spectra *spectra, int64_t count, const double *x,
                   double *y) {
  for (int64_t first = 0; first < count; first += product->batch)
    apply_batch(product, spectra, min64(product->batch, count - first),
                x + first * product->share->length, y + first * product->share->length);
}
