// The product transforms the flow of a rooftop into its cells, whose spectrum is that of the
// current times 2 sin(theta / 2). Current tables are divided by the square of that, except at theta
// = 0, where the transform holds the mean current instead and no charge exists.
//
// With a and b the spectra of a sheet's flows along x and y, pivoting works on the loop l = b and
// the charge q = a + b. That keeps the terms in w apart from those in 1 / w, which dwarf them. The
// rows of that matrix are the sheets' loops, and then the charges.
#include "operator/couplings.h"

#include "mesh/holes.h"
#include "support/hash.h"

void axis_factors_set(AxisFactors *factors, int mode, int64_t order, int64_t cells, double step) {
  double theta = PI * (double)order / (double)cells, exists = order <= cells;
  factors->copies[mode] = exists * (order % cells == 0 ? 1 : 2) / ((double)cells * step);
  factors->varies[mode] = exists * (order > 0);
  factors->over_flow[mode] = order == 0 || !exists ? exists : 1 / square(2 * sin(theta / 2));
  factors->overlap[mode] = exists * (2 + cos(theta)) / 3;
}

static int64_t plane_of_row(const Box *box, int64_t row) {
  int64_t sheets = box->sheet_count;
  return row < 2 * sheets ? row % sheets : row / 2;
}

// The dual of (l, q) is (b - a, a). The product negates a on such a sheet, and so finds both among
// its channels.
static int32_t channel_of_row(const Box *box, int64_t row) {
  int64_t sheets = box->sheet_count;
  if (!box_by_holes(box, plane_of_row(box, row)))
    return (int32_t)(sheets + row);
  return (int32_t)(row < sheets ? 2 * sheets + row : row - sheets);
}

// Adds the pairs of a packed triangle whose row k belongs to planes[k] and is channels[k].
static void add_triangle(Couplings *couplings, const int32_t *planes, const int32_t *channels,
                         int64_t count, int64_t first_source) {
  int64_t first = couplings->pair_count;
  for (int64_t a = 0, kept_a = 0; a < count; kept_a += couplings->occupied[planes[a++]])
    for (int64_t b = 0, kept_b = 0; b <= a; kept_b += couplings->occupied[planes[b++]])
      if (couplings->occupied[planes[a]] && couplings->occupied[planes[b]])
        couplings->pairs[couplings->pair_count++] =
            (ChannelPair){{channels[a], channels[b]},
                          {(int32_t)(first + pair_index(kept_a, kept_a)),
                           (int32_t)(first + pair_index(kept_b, kept_b))},
                          (int32_t)(first_source + pair_index(a, b))};
}

bool couplings_init(Couplings *couplings, Pool *pool, const Mesh *mesh) {
  const Box *box = &mesh->box;
  int64_t sheets = box->sheet_count, rows = 2 * box->plane_count;
  *couplings = (Couplings){.box = box,
                           .conductors = mesh->layout->conductors,
                           .scalar_width = mesh->scalar_width,
                           .pivoted = box->hole_metals != NULL,
                           .occupied = NEW(pool, bool, box->plane_count),
                           .pairs = NEW(pool, ChannelPair, pair_count(rows) + pair_count(sheets)),
                           .channel_count = sheets + rows,
                           .impedances = NEW(pool, Complex, sheets),
                           .matrix = NEW(pool, SimdComplex, pair_count(rows)),
                           .column = NEW(pool, SimdComplex, rows)};
  int32_t *planes = NEW(pool, int32_t, rows), *channels = NEW(pool, int32_t, sheets + rows);
  if (pool->failed)
    return false;
  for (int64_t line = 0; line < mesh->line_count; line++)
    couplings->occupied[mesh->lines[line].plane] = true;
  for (int64_t row = -sheets; row < rows; row++)
    channels[sheets + row] = row < 0 ? (int32_t)(sheets + row) : channel_of_row(box, row);
  for (int64_t row = 0; row < rows; row++)
    planes[row] = (int32_t)plane_of_row(box, row);
  if (couplings->pivoted) {
    add_triangle(couplings, planes, channels + sheets, rows, 0);
    return true;
  }
  for (int axis = 0; axis < 2; axis++)
    add_triangle(couplings, planes, channels + axis * sheets, sheets,
                 table_of_currents(box, axis, 0, 0));
  add_triangle(couplings, planes + sheets, channels + 2 * sheets, rows - sheets,
               table_of_charges(box, 0, 0));
  return true;
}

void couplings_tune(Couplings *couplings, double frequency) {
  const Box *box = couplings->box;
  for (int64_t sheet = 0; sheet < box->sheet_count; sheet++)
    if (box_by_holes(box, sheet))
      couplings->impedances[sheet] =
          -J * conductor_impedance(&couplings->conductors[box->hole_metals[sheet]], frequency);
}

uint64_t couplings_fingerprint(uint64_t hash, const Couplings *couplings) {
  const Box *box = couplings->box;
  hash = hash_number(hash, couplings->scalar_width);
  hash = hash_bytes(hash, couplings->occupied, (size_t)box->plane_count * sizeof(bool));
  for (int64_t sheet = 0; sheet < box->sheet_count; sheet++)
    if (box_by_holes(box, sheet))
      hash = conductor_fingerprint(hash_number(hash, (double)sheet),
                                   &couplings->conductors[box->hole_metals[sheet]]);
  return hash;
}

SIMD_INLINE void load(const Couplings *couplings, const SimdVector *tables, int64_t table,
                      const SimdVector *scale, SimdComplex *value) {
  value->re = tables[couplings->scalar_width * table] * *scale;
  value->im = couplings->scalar_width == 2 ? tables[2 * table + 1] * *scale : (SimdVector){0};
}

// With X, Y and Q the tables: X a^2 + Y b^2 + Q q^2 = (X + Y) l^2 - 2 X l q + (X + Q) q^2. A
// plane's own impedance joins X and Y, since it is the same on every rooftop. Where the mode is
// uniform along x there is no b, and so no loop.
SIMD_INLINE void to_loops_and_charges(const Couplings *couplings, const AxisFactors *const axes[2],
                                      const SimdVector scales[3], const SimdVector *tables) {
  const Box *box = couplings->box;
  int64_t sheets = box->sheet_count;
  SimdComplex *matrix = couplings->matrix;
  const SimdVector loops = axes[0]->varies;
  for (int64_t a = 0; a < green_channel_count(box); a++) {
    for (int64_t b = 0; b <= a; b++)
      load(couplings, tables, table_of_charges(box, a, b), &scales[AXIS_Z],
           &matrix[pair_index(sheets + a, sheets + b)]);
    for (int64_t b = 0; b < sheets; b++)
      matrix[pair_index(sheets + a, b)] = (SimdComplex){{0}, {0}};
  }
  for (int64_t a = 0; a < sheets; a++)
    for (int64_t b = 0; b <= a; b++) {
      SimdComplex along[2];
      for (int axis = 0; axis < 2; axis++) {
        load(couplings, tables, table_of_currents(box, axis, a, b), &scales[axis], &along[axis]);
        if (a == b && box_by_holes(box, a)) {
          SimdVector overlap = square(box_step(box, axis)) * axes[axis]->overlap * scales[axis];
          along[axis].re += creal(couplings->impedances[a]) * overlap;
          along[axis].im += cimag(couplings->impedances[a]) * overlap;
        }
      }
      matrix[pair_index(a, b)] =
          (SimdComplex){loops * (along[0].re + along[1].re), loops * (along[0].im + along[1].im)};
      matrix[pair_index(sheets + a, b)] = matrix[pair_index(sheets + b, a)] =
          (SimdComplex){-loops * along[0].re, -loops * along[0].im};
      matrix[pair_index(sheets + a, sheets + b)].re += along[0].re;
      matrix[pair_index(sheets + a, sheets + b)].im += along[0].im;
    }
}

// Goodnight's symmetric sweep operator, on row p, whose new unknown is scaled by s:
//   T[a][b] -= T[a][p] T[p][b] / T[p][p],  T[a][p] *= s / T[p][p],  T[p][p] = -s^2 / T[p][p].
// A mode that the row lacks has only zeros there, and keeps them.
SIMD_INLINE void pivot(const Couplings *couplings, int64_t p, const SimdVector *scale) {
  int64_t rows = 2 * couplings->box->plane_count;
  SimdComplex *matrix = couplings->matrix, *column = couplings->column;
  for (int64_t a = 0; a < rows; a++)
    column[a] = matrix[pair_index(a, p)];
  SimdVector size = 1 / (column[p].re * column[p].re + column[p].im * column[p].im + 1e-300);
  SimdComplex inverse = {column[p].re * size, -column[p].im * size};
  for (int64_t a = 0; a < rows; a++) {
    SimdVector re = column[a].re * inverse.re - column[a].im * inverse.im;
    SimdVector im = column[a].re * inverse.im + column[a].im * inverse.re;
    SimdComplex *row = matrix + pair_index(a, 0);
    for (int64_t b = 0; b <= a && a != p; b++) {
      row[b].re -= re * column[b].re - im * column[b].im;
      row[b].im -= re * column[b].im + im * column[b].re;
    }
    matrix[pair_index(a, p)] = (SimdComplex){re * *scale, im * *scale};
  }
  matrix[pair_index(p, p)] =
      (SimdComplex){-inverse.re * *scale * *scale, -inverse.im * *scale * *scale};
}

VECTORISED void couplings_evaluate(const Couplings *couplings, const AxisFactors *x,
                                   const AxisFactors *y, const SimdVector *tables,
                                   SimdVector *values) {
  const Box *box = couplings->box;
  const int width = couplings->scalar_width;
  const SimdVector copies = x->copies * y->copies;
  const SimdVector scales[3] = {copies * x->over_flow * y->varies,
                                copies * x->varies * y->over_flow, copies * x->varies * y->varies};
  if (!couplings->pivoted) {
    for (int64_t k = 0; k < couplings->pair_count; k++) {
      int64_t table = couplings->pairs[k].source;
      for (int part = 0; part < width; part++)
        values[width * k + part] = tables[width * table + part] * scales[table_family(box, table)];
    }
    return;
  }
  to_loops_and_charges(couplings, (const AxisFactors *const[]){x, y}, scales, tables);
  // A voltage's spectrum is its transform over the mode's squared length. Of that, `over_flow`
  // differs between x and y, and is left to the product.
  const SimdVector scale = HOLE_OHMS * box_step(box, 0) * box_step(box, 1) * copies, minus = -scale;
  for (int64_t sheet = 0; sheet < box->sheet_count; sheet++)
    if (box_by_holes(box, sheet)) {
      pivot(couplings, sheet, &scale);
      pivot(couplings, box->sheet_count + sheet, &minus);
    }
  for (int64_t k = 0; k < couplings->pair_count; k++) {
    const SimdComplex *value = &couplings->matrix[couplings->pairs[k].source];
    values[width * k + width - 1] = value->im;
    values[width * k] = value->re;
  }
}
