// The spectral-domain method (Itoh and Mittra) on the solver's own grid. Wave m has the phase
// theta = pi m / cells per cell. Currents along the line go as cos(theta i), and all other currents
// and the charges as the sine, so the Galerkin matrix A = Z / j of the standard splits into
//
//   A(theta) = (currents' tables + D' charges' tables D) / (dx b) + metal,
//
// over the functions across the section. dx is a cell's length and b the box's width. D takes
// currents to what flows into each strip: a difference across the section, and the factor
// 2 sin(theta / 2), the chord, along it. With B the lines' incidence, Y(theta) = -j B' A^-1 B.
#include "deembedding/standard.h"

#include "external/linalg.h"
#include "support/chebyshev.h"
#include "tables/fold.h"

#include <string.h>

// Waves too short to propagate in any layer are solved at a few nodes per panel and interpolated.
enum { FEWEST_EXACT = 8, PANEL_NODES = 7, PANEL_RATIO = 4 };
static const double EXACT_UP_TO = 1.5; // times the largest wavenumber

// At low frequency rounding erases the loops' terms. No line drives those loops, but they must not
// make the matrix singular.
static const double DIAGONAL_SHIFT = 2e-15;

// The strips of one channel: those of a sheet, or of a via with its pulse or its linear function.
typedef struct {
  int64_t first_strip, count, first_source;
} Channel;

// A source is a strip in one channel. A basis function feeds one and drains another; -1 for none.
typedef struct {
  Axis axis;
  int64_t strip[2], source[2];
} BasisFunction;

typedef struct {
  Pool pool;
  const Section *section;
  Box box;
  int scalar_width;
  double frequency;
  Fold *fold;
  Channel *channels;
  BasisFunction *functions; // those along the line come first
  int64_t rows, source_count, function_count, along_count;
  double *sines;                 // [strip][n]: the mean of the mode's sine over the strip
  double *across;                // [n]: a current across the section per charge, squared
  double *column, *weighted;     // the tables of one wave; sines times one of them
  double *couplings[AXIS_Z + 1]; // per family of tables: [part][source][source]
  double *matrix, *solution;
  Complex *impedances; // per strip, over j
} Standard;

static void list_channels(Standard *standard) {
  const Section *section = standard->section;
  const Box *box = &standard->box;
  for (int64_t k = section->strip_count - 1; k >= 0; k--)
    for (int component = 0; component < 2; component++) {
      int64_t plane = section->strips[k].plane;
      Channel *channel = &standard->channels[green_channel(box, plane, component)];
      channel->count += component == 0 || plane >= box->sheet_count;
      channel->first_strip = k;
    }
  for (int64_t k = 0; k < green_channel_count(box); k++) {
    standard->channels[k].first_source = standard->source_count;
    standard->source_count += standard->channels[k].count;
  }
}

// A sheet's sources are numbered like its strips.
static void list_functions(Standard *standard) {
  const Strip *strips = standard->section->strips;
  const Box *box = &standard->box;
  BasisFunction *next = standard->functions;
  int64_t count = 0;
  for (; count < standard->section->strip_count && strips[count].plane < box->sheet_count; count++)
    *next++ = (BasisFunction){AXIS_X, {count, -1}, {count, -1}};
  standard->along_count = count;
  for (int64_t k = 0; k < count; k++) {
    bool joined =
        k > 0 && strips[k - 1].plane == strips[k].plane && strips[k - 1].end == strips[k].begin;
    if (joined || strips[k].begin == 0)
      *next++ = (BasisFunction){AXIS_Y, {k, joined ? k - 1 : -1}, {k, joined ? k - 1 : -1}};
    if (strips[k].end == box->cells[1])
      *next++ = (BasisFunction){AXIS_Y, {-1, k}, {-1, k}};
  }
  for (int64_t k = box->sheet_count; k < green_channel_count(box); k++) {
    const Channel *channel = &standard->channels[k];
    for (int64_t at = 0; at < channel->count; at++)
      *next++ = (BasisFunction){
          AXIS_Z, {channel->first_strip + at, -1}, {channel->first_source + at, -1}};
  }
  standard->function_count = next - standard->functions;
}

static double strip_cells(const Standard *standard, int64_t strip) {
  const Strip *strips = standard->section->strips;
  return strip < 0 ? 0 : (double)(strips[strip].end - strips[strip].begin);
}

// With h = pi n / (2 Ny), the mean of sin(h (2 j + 1)) over the w cells from j = begin is
// sin(h (begin + end)) sin(h w) / (w sin h).
static void prepare_strips(Standard *standard) {
  const Section *section = standard->section;
  double angle = PI / (double)(2 * standard->box.cells[1]);
  for (int64_t n = 1; n < standard->rows; n++)
    standard->across[n] = 1 / square(2 * sin(angle * (double)n));
  for (int64_t k = 0; k < section->strip_count; k++) {
    const Strip *strip = &section->strips[k];
    standard->impedances[k] =
        -J * conductor_impedance(&section->conductors[strip->conductor], standard->frequency);
    for (int64_t n = 1; n < standard->rows; n++) {
      double half = angle * (double)n;
      double cells = strip_cells(standard, k),
             mean = sin(half * (double)(strip->begin + strip->end));
      standard->sines[k * standard->rows + n] =
          cells == 1 ? mean : mean * sin(half * cells) / (cells * sin(half));
    }
  }
}

static bool prepare(Standard *standard, int64_t modes, LowModes *low) {
  Pool *pool = &standard->pool;
  const Box *box = &standard->box;
  int64_t strips = standard->section->strip_count, rows = standard->rows,
          scalar_width = standard->scalar_width;
  standard->channels = NEW(pool, Channel, green_channel_count(box));
  standard->functions = NEW(pool, BasisFunction, 2 * strips + box->sheet_count);
  standard->sines = NEW(pool, double, strips *rows);
  standard->across = NEW(pool, double, rows);
  standard->weighted = NEW(pool, double, strips *rows);
  standard->column = NEW(pool, double, table_count(box) * scalar_width * rows);
  standard->impedances = NEW(pool, Complex, strips);
  if (!low_modes_list(pool, box, modes, standard->frequency, low))
    return false;
  list_channels(standard);
  list_functions(standard);
  prepare_strips(standard);
  int64_t sources = standard->source_count, functions = standard->function_count;
  for (int family = 0; family <= AXIS_Z; family++)
    standard->couplings[family] = NEW(pool, double, scalar_width *sources *sources);
  standard->matrix = NEW(pool, double, scalar_width *functions *functions);
  standard->solution = NEW(pool, double, scalar_width *functions * standard->section->line_count);
  standard->fold =
      fold_new(pool, box, standard->scalar_width, modes, standard->frequency, low, false);
  return standard->fold;
}

// coupling(s, t) = sum over n of e_n table(n) sine_s(n) sine_t(n), with e_n = 1 for n = Ny and 2
// below. A current across the section has the spectrum of its charges over 2 sin(pi n / (2 Ny)).
static void couple(Standard *standard, Axis family, int64_t a, int64_t b) {
  const Box *box = &standard->box;
  const Channel *first = &standard->channels[a], *second = &standard->channels[b];
  int64_t rows = standard->rows, sources = standard->source_count;
  int64_t table =
      family == AXIS_Z ? table_of_charges(box, a, b) : table_of_currents(box, (int)family, a, b);
  const double *sines = standard->sines + second->first_strip * rows;
  for (int part = 0; part < standard->scalar_width; part++) {
    double *entries = standard->column + (table * standard->scalar_width + part) * rows;
    entries[rows - 1] /= 2;
    for (int64_t n = 1; family == AXIS_Y && n < rows; n++)
      entries[n] *= standard->across[n];
    for (int64_t k = 0; k < second->count; k++)
      for (int64_t n = 0; n < rows; n++)
        standard->weighted[k * rows + n] = entries[n] * sines[k * rows + n];
    linalg_multiply(1, "TN", first->count, second->count, rows, 2,
                    standard->sines + first->first_strip * rows, rows, standard->weighted, rows, 0,
                    standard->couplings[family] +
                        (part * sources + second->first_source) * sources + first->first_source,
                    sources);
  }
}

// An entry of D' coupling D, without the chords.
static Complex coupling(const Standard *standard, Axis family, const BasisFunction *a,
                        const BasisFunction *b) {
  int64_t sources = standard->source_count;
  Complex sum = 0;
  for (int k = 0; k < 4; k++) {
    int64_t row = a->source[k / 2], column = b->source[k % 2];
    if (row < 0 || column < 0)
      continue;
    const double *at =
        standard->couplings[family] + min64(row, column) * sources + max64(row, column);
    Complex value = standard->scalar_width == 1 ? at[0] : at[0] + J * at[sources * sources];
    sum += k / 2 == k % 2 ? value : -value;
  }
  return sum;
}

static int64_t plane_of(const Standard *standard, const BasisFunction *function) {
  return standard->section->strips[max64(function->strip[0], function->strip[1])].plane;
}

// Currents across the section also meet the mode that is uniform across it.
static Complex uniform_coupling(const Standard *standard, const BasisFunction *a,
                                const BasisFunction *b) {
  int64_t table =
      table_of_currents(&standard->box, AXIS_Y, plane_of(standard, a), plane_of(standard, b));
  const double *at = standard->column + table * standard->scalar_width * standard->rows;
  return (standard->scalar_width == 1 ? at[0] : at[0] + J * at[standard->rows]) / 4 *
         (strip_cells(standard, a->strip[0]) + strip_cells(standard, a->strip[1])) *
         (strip_cells(standard, b->strip[0]) + strip_cells(standard, b->strip[1]));
}

// The metal's impedance times the overlap of two functions. Along the line the rooftops' overlaps
// 1/6, 2/3, 1/6 have the spectrum (2 + cos theta) / 3. Across it, two ramps on one strip give 1/3
// or 1/6. A via's pulse gives its length, and its linear function a third of that.
static Complex metal_term(const Standard *standard, const BasisFunction *a, const BasisFunction *b,
                          double theta) {
  const Box *box = &standard->box;
  double aspect = box_step(box, 0) / box_step(box, 1);
  Complex sum = 0;
  for (int k = 0; k < 4 && a->axis == b->axis; k++) {
    int64_t strip = a->strip[k / 2];
    if (strip < 0 || a->source[k / 2] != b->source[k % 2])
      continue;
    double cells = strip_cells(standard, strip), overlap = cells / aspect / (a == b ? 3 : 6);
    if (a->axis == AXIS_X)
      overlap = aspect / cells * (2 + cos(theta)) / 3;
    if (a->axis == AXIS_Z) {
      int64_t plane = plane_of(standard, a);
      bool linear =
          a->source[0] >= standard->channels[green_channel(box, plane, LINEAR)].first_source;
      overlap = box_via_length(box, plane) / (linear ? 3 : 1);
    }
    sum += standard->impedances[strip] * overlap;
  }
  return sum;
}

static Complex entry(const Standard *standard, const BasisFunction *a, const BasisFunction *b,
                     double theta, double chord) {
  Complex field = coupling(standard, AXIS_Z, a, b) * (a->axis == AXIS_X ? chord : 1) *
                  (b->axis == AXIS_X ? chord : 1);
  if (a->axis == b->axis && a->axis != AXIS_Z)
    field += coupling(standard, a->axis, a, b);
  if (a->axis == AXIS_Y && b->axis == AXIS_Y)
    field += uniform_coupling(standard, a, b);
  return field / (box_step(&standard->box, 0) * standard->box.size[1]) +
         metal_term(standard, a, b, theta);
}

static double angle_of(const Standard *standard, int64_t m) {
  return PI * (double)m / (double)standard->box.cells[0];
}

static double chord_of(const Standard *standard, int64_t m) {
  return 2 * sin(angle_of(standard, m) / 2);
}

// Y(theta) = -j B' A(theta)^-1 B.
static bool solve_wave(Standard *standard, int64_t m, Complex *admittance) {
  const Strip *strips = standard->section->strips;
  int scalar_width = standard->scalar_width;
  fold_column(standard->fold, m, standard->column, standard->rows);
  for (int64_t a = 0; a < green_channel_count(&standard->box); a++)
    for (int64_t b = 0; b <= a; b++)
      for (int family = a < standard->box.sheet_count ? AXIS_X : AXIS_Z; family <= AXIS_Z; family++)
        couple(standard, family, a, b);
  // The uniform wave has no other currents than those along the line.
  int64_t n = m == 0 ? standard->along_count : standard->function_count;
  int64_t lines = standard->section->line_count;
  double theta = angle_of(standard, m), chord = chord_of(standard, m);
  for (int64_t a = 0; a < n; a++)
    for (int64_t b = 0; b <= a; b++) {
      Complex value =
          entry(standard, standard->functions + a, standard->functions + b, theta, chord);
      value *= a == b ? 1 - DIAGONAL_SHIFT : 1;
      scalar_set(standard->matrix, scalar_width, a * n + b, value);
      scalar_set(standard->matrix, scalar_width, b * n + a, value);
    }
  memset(standard->solution, 0, (size_t)(scalar_width * n * lines) * sizeof(double));
  for (int64_t k = 0; k < standard->along_count; k++)
    if (strips[k].line >= 0)
      scalar_set(standard->solution, scalar_width, strips[k].line * n + k, 1);
  if (!linalg_solve(scalar_width, n, lines, standard->matrix, standard->solution))
    return false;
  memset(admittance, 0, (size_t)(lines * lines) * sizeof *admittance);
  for (int64_t k = 0; k < standard->along_count; k++)
    for (int64_t line = 0; strips[k].line >= 0 && line < lines; line++)
      admittance[line * lines + strips[k].line] -=
          J * scalar_get(standard->solution, scalar_width, line * n + k);
  return true;
}

// From the solved wave `first` to `last`. A slow line's admittance can have a pole here, so it is
// Y^-1 / chord^2 that is interpolated: a Lagrange polynomial in log m, on the whole numbers
// nearest to the Chebyshev-Lobatto points.
static bool fill_panel(Standard *standard, int64_t first, int64_t last, Complex *admittances,
                       Complex *work) {
  int64_t lines = standard->section->line_count, size = lines * lines, count = 0;
  double nodes[PANEL_NODES], weights[PANEL_NODES];
  for (int64_t m = first - 1; m < last; count++) {
    double share = 0.5 - 0.5 * cos(PI * (double)count / (PANEL_NODES - 1));
    m = max64(m + 1, llround((double)first * pow((double)last / (double)first, share)));
    nodes[count] = log((double)m);
    Complex *impedance = work + (count + 1) * size;
    if ((m > first && !solve_wave(standard, m, admittances + m * size)) ||
        !linalg_invert(lines, memcpy(work, admittances + m * size, (size_t)size * sizeof *work),
                       impedance))
      return false;
    double scale = 1 / square(chord_of(standard, m));
    for (int64_t k = 0; k < size; k++)
      impedance[k] *= scale;
  }
  for (int64_t m = first + 1; m < last; m++) {
    lagrange_weights(nodes, count, log((double)m), weights);
    double scale = square(chord_of(standard, m));
    memset(work, 0, (size_t)size * sizeof *work);
    for (int64_t node = 0; node < count; node++)
      for (int64_t k = 0; k < size; k++)
        work[k] += scale * weights[node] * work[(node + 1) * size + k];
    if (!linalg_invert(lines, work, admittances + m * size))
      return false;
  }
  return true;
}

static bool solve_waves(Standard *standard, Complex *admittances) {
  const Box *box = &standard->box;
  int64_t cells = box->cells[0],
          size = standard->section->line_count * standard->section->line_count;
  double propagating =
      green_largest_wavenumber(box->stack, standard->frequency) * box->size[0] / PI;
  int64_t exact = min64(cells, max64(FEWEST_EXACT, (int64_t)ceil(EXACT_UP_TO * propagating)));
  Complex *work = NEW(&standard->pool, Complex, (PANEL_NODES + 1) * size);
  bool ok = work;
  for (int64_t m = 0; m <= exact && ok; m++)
    ok = solve_wave(standard, m, admittances + m * size);
  // The grid's own ripple makes the last octave a panel by itself.
  for (int64_t first = exact, last; first < cells && ok; first = last) {
    last = first < cells / 2 ? min64(PANEL_RATIO * first, cells / 2) : cells;
    ok = fill_panel(standard, first, last, admittances, work);
  }
  return ok;
}

bool standard_solve(const Section *section, int scalar_width, int64_t modes, int64_t cells,
                    double frequency, Complex *admittances, Error *error) {
  Standard standard = {.section = section,
                       .box = section->box,
                       .scalar_width = scalar_width,
                       .frequency = frequency,
                       .rows = section->box.cells[1] + 1};
  standard.box.cells[0] = cells;
  standard.box.size[0] *= (double)cells;
  LowModes low;
  bool ok = prepare(&standard, modes, &low) && solve_waves(&standard, admittances);
  ok = pool_check(&standard.pool, error) &&
       (ok || FAIL(error, STATUS_FAILED,
                   "a calibration standard is singular at %g Hz; give it another length under "
                   "standards, or use --no-deembed",
                   frequency));
  pool_free(&standard.pool);
  return ok;
}
