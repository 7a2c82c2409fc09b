// The product transforms the flow of a rooftop into its cells, whose spectrum is that of the current
// times 2 sin(theta / 2). Current tables are divided by the square of that, except at theta = 0,
// where the transform holds the mean current instead and no charge exists.
#include "solvers/spectra.h"

#include "external/fft.h"

#include <string.h>

// Per family of tables, the factor at each position along an axis.
static void axis_factors(const Box *box, int axis, int64_t at, double factors[3]) {
  double copies = (at == 0 || at == box->cells[axis] ? 1 : 2) / box->size[axis];
  double chord = 2 * sin(PI * (double)at / (double)(2 * box->cells[axis]));
  factors[AXIS_Z] = factors[1 - axis] = at == 0 ? 0 : copies;
  factors[axis] = at == 0 ? copies : copies / square(chord);
}

VECTORISED static void scale_lane(double *restrict lane, const double *restrict along_y,
                                  double along_x, int64_t count) {
  for (int64_t n = 0; n < count; n++)
    lane[n] *= along_x * along_y[n];
}

static void fold_columns(Spectra *spectra, const Box *box, Fold *fold, double *along_y) {
  int64_t stride = spectra->stride;
  double factors[3];
  for (int64_t n = 0; n <= box->cells[1]; n++) {
    axis_factors(box, 1, n, factors);
    for (int family = 0; family < 3; family++)
      along_y[family * stride + n] = factors[family];
  }
  for (int64_t k = 0; k < spectra->columns; k++) {
    double *column = spectra->values + k * spectra->lanes * stride;
    fold_column(fold, spectra->first_column + k, column, stride);
    axis_factors(box, 0, spectra->first_column + k, factors);
    for (int64_t lane = 0; lane < spectra->lanes; lane++) {
      Axis family = table_family(box, lane / spectra->parts);
      scale_lane(column + lane * stride, along_y + family * stride, factors[family], stride);
    }
  }
}

bool spectra_fill(Spectra *spectra, const Team *team, const Box *box, int parts, int64_t modes,
                  double frequency, const LowModes *omitted, Error *error) {
  if (!spectra->values) {
    pool_free(&spectra->pool);
    spectra->parts = parts;
    spectra->first_column = fft_slab_start(box->cells[0] + 1, team->size, team->rank);
    spectra->columns =
        fft_slab_start(box->cells[0] + 1, team->size, team->rank + 1) - spectra->first_column;
    spectra->stride = spectra_stride(box);
    spectra->lanes = parts * table_count(box);
    spectra->values =
        NEW(&spectra->pool, double, spectra->columns * spectra->lanes * spectra->stride);
  }
  Pool pool = {0};
  LowModes low;
  Fold *fold = NULL;
  double *along_y = NEW(&pool, double, 3 * spectra->stride);
  if (spectra->values && (omitted || low_modes_list(&pool, box, modes, frequency, &low)))
    fold = fold_new(&pool, box, parts, modes, frequency, omitted ? omitted : &low, omitted);
  if (fold && fold_select(fold, 0, table_count(box)))
    fold_columns(spectra, box, fold, along_y);
  bool ok = pool_check(&spectra->pool, error) && pool_check(&pool, error);
  pool_free(&pool);
  return ok;
}

// Lanes are padded to whole pieces, which the compiler maps to the widest registers at hand.
enum { PIECE = 8 };
typedef double Piece __attribute__((vector_size(PIECE * sizeof(double))));

// out[a] (+)= sum over b of table(a, b) in[b], for `count` channels whose lanes are `step` apart.
// `add_to` gives a start value for each channel, or is NULL.
static inline __attribute__((always_inline)) void
multiply(int parts, int64_t pieces, const Piece *tables, int64_t count, int64_t step,
         const Piece *in, const Piece *add_to, Piece *out) {
  for (int64_t a = 0; a < count; a++)
    for (int64_t k = 0; k < pieces; k++) {
      Piece re = {0}, im = {0};
      if (add_to) {
        re = add_to[a * parts * pieces + k];
        im = add_to[(a * parts + parts - 1) * pieces + k];
      }
      for (int64_t b = 0; b < count; b++) {
        const Piece *table = tables + pair_index(a, b) * parts * pieces + k;
        const Piece *value = in + b * step + k;
        re += table[0] * value[0];
        if (parts == 2) {
          re -= table[pieces] * value[pieces];
          im += table[0] * value[pieces] + table[pieces] * value[0];
        }
      }
      out[a * step + k] = re;
      if (parts == 2)
        out[a * step + pieces + k] = im;
    }
}

static inline __attribute__((always_inline)) void apply(int parts, const Box *box, int64_t pieces,
                                                        const Piece *tables, const Piece *in,
                                                        Piece *work, Piece *out) {
  int64_t sheets = box->sheet_count, channels = green_channel_count(box), size = parts * pieces;
  // Laid out so that the vias' potentials land where their results belong.
  Piece *charges = work, *potentials = out + sheets * size;
  for (int64_t sheet = 0; sheet < sheets; sheet++)
    for (int64_t k = 0; k < size; k++)
      charges[sheet * size + k] = in[2 * sheet * size + k] + in[(2 * sheet + 1) * size + k];
  memcpy(charges + sheets * size, in + 2 * sheets * size,
         (size_t)((channels - sheets) * size) * sizeof *in);
  multiply(parts, pieces, tables + table_of_charges(box, 0, 0) * size, channels, size, charges,
           NULL, potentials);
  memcpy(work, potentials, (size_t)(sheets * size) * sizeof *work);
  for (int axis = 0; axis < 2; axis++)
    multiply(parts, pieces, tables + table_of_currents(box, axis, 0, 0) * size, sheets, 2 * size,
             in + axis * size, work, out + axis * size);
}

VECTORISED void spectra_apply(const Spectra *spectra, const Box *box, int64_t column,
                              const double *in, double *work, double *out) {
  int64_t pieces = spectra->stride / PIECE;
  const Piece *tables = (const Piece *)spectra->values +
                        (column - spectra->first_column) * spectra->lanes * pieces;
  if (spectra->parts == 1)
    apply(1, box, pieces, tables, (const Piece *)in, (Piece *)work, (Piece *)out);
  else
    apply(2, box, pieces, tables, (const Piece *)in, (Piece *)work, (Piece *)out);
}
