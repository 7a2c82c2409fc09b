// The product transforms the flow of a rooftop into its cells, whose spectrum is that of the
// current times 2 sin(theta / 2). Current tables are divided by the square of that, except at theta
// = 0, where the transform holds the mean current instead and no charge exists.
#include "operator/spectra.h"

#include "external/fft.h"

// Per family of tables, the factor at each position along an axis.
static void axis_factors(const Box *box, int axis, int64_t at, double factors[3]) {
  double copies = (at == 0 || at == box->cells[axis] ? 1 : 2) / box->size[axis];
  double chord = 2 * sin(PI * (double)at / (double)(2 * box->cells[axis]));
  factors[AXIS_Z] = factors[1 - axis] = at == 0 ? 0 : copies;
  factors[axis] = at == 0 ? copies : copies / square(chord);
}

// The compiler maps a piece to the widest registers at hand.
typedef double SimdVector __attribute__((vector_size(SIMD_WIDTH * sizeof(double))));

VECTORISED static void store_lane(const Spectra *spectra, const SimdVector *lane,
                                  const SimdVector *along_y, double along_x, SimdVector *out) {
  for (int64_t k = 0; k < spectra->stride / SIMD_WIDTH; k++)
    out[k * spectra->lanes] = lane[k] * along_y[k] * along_x;
}

// `along_y` has room for three lanes, and `column` for all.
static void fold_columns(Spectra *spectra, const Box *box, Fold *fold, double *along_y,
                         double *column) {
  int64_t stride = spectra->stride;
  double factors[3];
  for (int64_t n = 0; n <= box->cells[1]; n++) {
    axis_factors(box, 1, n, factors);
    for (int family = 0; family < 3; family++)
      along_y[family * stride + n] = factors[family];
  }
  for (int64_t k = 0; k < spectra->columns; k++) {
    fold_column(fold, spectra->first_column + k, column, stride);
    axis_factors(box, 0, spectra->first_column + k, factors);
    for (int64_t lane = 0; lane < spectra->lanes; lane++) {
      Axis family = table_family(box, lane / spectra->scalar_width);
      store_lane(spectra, (const SimdVector *)(column + lane * stride),
                 (const SimdVector *)(along_y + family * stride), factors[family],
                 (SimdVector *)(spectra->values + k * spectra->lanes * stride) + lane);
    }
  }
}

bool spectra_fill(Spectra *spectra, const Communicator *comm, const Box *box, int scalar_width,
                  int64_t modes, double frequency, const LowModes *omitted, Error *error) {
  if (!spectra->values) {
    pool_free(&spectra->pool);
    spectra->scalar_width = scalar_width;
    spectra->first_column = fft_slab_start(box->cells[0] + 1, comm->size, comm->rank);
    spectra->columns =
        fft_slab_start(box->cells[0] + 1, comm->size, comm->rank + 1) - spectra->first_column;
    spectra->stride = spectra_stride(box);
    spectra->lanes = scalar_width * table_count(box);
    spectra->values =
        NEW(&spectra->pool, double, spectra->columns * spectra->lanes * spectra->stride);
  }
  Pool pool = {0};
  LowModes low;
  Fold *fold = NULL;
  double *along_y = NEW(&pool, double, 3 * spectra->stride);
  double *column = NEW(&pool, double, spectra->lanes * spectra->stride);
  if (spectra->values && (omitted || low_modes_list(&pool, box, modes, frequency, &low)))
    fold = fold_new(&pool, box, scalar_width, modes, frequency, omitted ? omitted : &low, omitted);
  if (fold)
    fold_columns(spectra, box, fold, along_y, column);
  bool ok = pool_check(&spectra->pool, error) && pool_check(&pool, error);
  pool_free(&pool);
  return ok;
}

// y += tables x, for a packed symmetric matrix of `count` rows. Returns the next tables.
static inline __attribute__((always_inline)) const SimdVector *
multiply(int scalar_width, const SimdVector *table, int64_t count, const SimdVector *restrict x,
         SimdVector *restrict y) {
  for (int64_t a = 0; a < count; a++) {
    SimdVector re = y[a * scalar_width], im = y[a * scalar_width + scalar_width - 1];
    SimdVector x_re = x[a * scalar_width], x_im = x[a * scalar_width + scalar_width - 1];
    for (int64_t b = 0; b <= a; b++, table += scalar_width)
      if (scalar_width == 1) {
        re += table[0] * x[b];
        y[b] += table[0] * x_re;
      } else {
        re += table[0] * x[2 * b] - table[1] * x[2 * b + 1];
        im += table[0] * x[2 * b + 1] + table[1] * x[2 * b];
        y[2 * b] += table[0] * x_re - table[1] * x_im;
        y[2 * b + 1] += table[0] * x_im + table[1] * x_re;
      }
    // This also undoes the diagonal's second count.
    y[a * scalar_width + scalar_width - 1] = im;
    y[a * scalar_width] = re;
  }
  return table;
}

// x and y list the sheets' currents along x, then along y, and then the channels' charges.
static inline __attribute__((always_inline)) void
apply_piece(int scalar_width, const Box *box, const SimdVector *tables, int64_t pieces,
            int64_t step, SimdVector *values, SimdVector *restrict x, SimdVector *restrict y) {
  int64_t sheets = box->sheet_count, channels = green_channel_count(box),
          size = scalar_width * sheets;
  for (int64_t k = 0; k < size; k++) {
    const SimdVector *value = values + 2 * (k / scalar_width) * step + k % scalar_width * pieces;
    x[k] = value[0];
    x[size + k] = value[step];
    x[2 * size + k] = value[0] + value[step];
    y[k] = y[size + k] = y[2 * size + k] = (SimdVector){0};
  }
  for (int64_t k = size; k < scalar_width * channels; k++) {
    x[2 * size + k] = values[(sheets + k / scalar_width) * step + k % scalar_width * pieces];
    y[2 * size + k] = (SimdVector){0};
  }
  tables = multiply(scalar_width, tables, sheets, x, y);
  tables = multiply(scalar_width, tables, sheets, x + size, y + size);
  multiply(scalar_width, tables, channels, x + 2 * size, y + 2 * size);
  for (int64_t k = 0; k < size; k++) {
    SimdVector *value = values + 2 * (k / scalar_width) * step + k % scalar_width * pieces;
    value[0] = y[k] + y[2 * size + k];
    value[step] = y[size + k] + y[2 * size + k];
  }
  for (int64_t k = size; k < scalar_width * channels; k++)
    values[(sheets + k / scalar_width) * step + k % scalar_width * pieces] = y[2 * size + k];
}

VECTORISED void spectra_apply(const Spectra *spectra, const Box *box, int64_t column, int64_t count,
                              int64_t step, double *values, double *work) {
  int64_t pieces = spectra->stride / SIMD_WIDTH;
  const SimdVector *tables = (const SimdVector *)spectra->values +
                             (column - spectra->first_column) * spectra->lanes * pieces;
  SimdVector *x = (SimdVector *)work, *y = x + spectra_work(box) / 2 / SIMD_WIDTH;
  for (int64_t piece = 0; piece < pieces; piece++, tables += spectra->lanes)
    for (int64_t k = 0; k < count; k++) {
      SimdVector *at = (SimdVector *)values + k * spectra->scalar_width * pieces + piece;
      if (spectra->scalar_width == 1)
        apply_piece(1, box, tables, pieces, step / SIMD_WIDTH, at, x, y);
      else
        apply_piece(2, box, tables, pieces, step / SIMD_WIDTH, at, x, y);
    }
}
