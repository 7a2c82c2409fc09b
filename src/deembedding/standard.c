// The spectral-domain method (Itoh and Mittra) on the solver's own grid. Currents along the line go
// as cos(theta i), and all other currents and the charges as the sine, so the Galerkin matrix
// A = Z / j of the standard splits into
//
//   A(theta) = (currents' tables + D' charges' tables D) / (dx b) + sparse terms,
//
// over the functions across the section. dx is a cell's length and b the box's width. D takes
// currents to what flows into each source: a difference across the section, and the factor
// 2 sin(theta / 2), the chord, along it. With B the lines' incidence, Z = j (B' A^-1 B)^-1.
#include "deembedding/standard.h"

#include "deembedding/cut_off.h"
#include "external/linalg.h"
#include "support/hash.h"
#include "support/progress.h"
#include "tables/fold.h"

#include <string.h>

enum { FEWEST_EXACT = 6 };
static const double EXACT_UP_TO = 1.5; // times the largest wavenumber
// The tail has this many nodes, and so many more for each factor e that it spans.
static const double TAIL_NODES = 4, TAIL_DENSITY = 0.7;

// At low frequency rounding erases the loops' terms. No line drives those loops, but they must not
// make the matrix singular.
static const double DIAGONAL_SHIFT = 2e-15;

// An entry of the sparse terms between two basis functions, at one frequency and over j.
typedef struct {
  int32_t row, column, power; // of the chord
  Complex value;
} SparseEntry;

struct Standard {
  const Standards *standards;
  const WaveNodes *nodes;
  Box box;
  Elements elements;
  LowModes low;
  int64_t rows, stride;          // of a table; of a coupling, whose last row and column are zero
  double *sines, *weighted;      // [source][n]; the same times a table
  double *across;                // [n]: a current across the section per charge, squared
  double *column;                // the tables of one wave
  double *couplings[AXIS_Z + 1]; // per family of tables: [part][source][source]
  double *differences;           // two columns of couplings
  double *matrix, *drives, *solution, *products;
  Complex *admittance;
  SparseEntry *sparse;
  int64_t sparse_count, solved;
};

bool standards_init(Standards *standards, Pool *pool, const Model *model, int wall,
                    int scalar_width, int64_t modes, Error *error) {
  *standards = (Standards){.scalar_width = scalar_width,
                           .modes = modes,
                           .removes_lines = model->board->planes[wall] > 0};
  if (!section_build(pool, model->board, model->layout, wall, &standards->section, error))
    return false;
  standards->onset =
      standards->section.gap_count > 0 ? section_onset(&standards->section) : INFINITY;
  // By default the longer standard fills the box, so that a plain line de-embeds exactly.
  double length = model->board->standards[wall];
  standards->cells = max64(2, length > 0 ? llround(length / standards->section.box.size[0])
                                         : ceil_div(model->layout->cells[wall / 2], 2));
  return true;
}

uint64_t standards_fingerprint(const Standards *standards) {
  uint64_t hash =
      hash_number(hash_number(HASH_START, standards->scalar_width), standards->removes_lines);
  hash = hash_number(hash_number(hash, (double)standards->modes), (double)standards->cells);
  return section_fingerprint(hash, &standards->section, &standards->terms);
}

bool wave_nodes_list(Pool *pool, const Standards *standards, double top_frequency,
                     WaveNodes *nodes) {
  const Box *box = &standards->section.box;
  int64_t cells = 2 * standards->cells, refinement = 2;
  // P varies on the scale of the box's width, which the waves of a short standard do not resolve.
  while ((double)(refinement * cells) * box->size[0] < 4 * box->size[1])
    refinement *= 2;
  double theta = green_largest_wavenumber(box->stack, top_frequency) * box->size[0];
  int64_t exact =
      min64(cells, max64(FEWEST_EXACT, (int64_t)ceil(EXACT_UP_TO * theta * (double)cells / PI)));
  *nodes = (WaveNodes){.lattice = refinement * cells,
                       .top_frequency = top_frequency,
                       .propagating = lambda_of(theta)};
  // Higher modes that can propagate need a close look. Otherwise the steps double.
  double across = PI * box->size[0] / box->size[1], per_wave = PI / (double)nodes->lattice;
  for (int64_t wave = 0, step = 1; wave <= exact * refinement; wave += step) {
    PUSH(pool, int64_t, nodes->waves, nodes->count, wave);
    bool close = theta > across && (double)wave * per_wave < theta &&
                 2 * (double)step * per_wave > across / 2;
    if (!close && step < refinement && wave >= 2 * step && wave % (2 * step) == 0)
      step *= 2;
  }
  nodes->tail = nodes->count - 1;
  double first = lambda_of(PI * (double)exact / (double)cells) - nodes->propagating;
  double span = exact < cells ? log((4 - nodes->propagating) / first) : 0;
  int64_t steps = (int64_t)ceil(TAIL_NODES + TAIL_DENSITY * span);
  for (int64_t k = 1, wave = exact * refinement; wave < nodes->lattice; k++) {
    double lambda =
        nodes->propagating + first * exp(span * (0.5 - 0.5 * cos(PI * (double)k / (double)steps)));
    double share = k < steps ? 2 * asin(sqrt(lambda) / 2) / PI : 1;
    wave = max64(wave + 1, llround(share * (double)nodes->lattice));
    PUSH(pool, int64_t, nodes->waves, nodes->count, wave);
  }
  return !pool->failed;
}

Standard *standard_new(Pool *pool, const Standards *standards, const WaveNodes *nodes) {
  const Section *section = &standards->section;
  Standard *standard = NEW(pool, Standard, 1);
  if (!standard || !elements_build(pool, section, nodes->top_frequency, !standards->removes_lines,
                                   &standard->elements))
    return NULL;
  const Elements *elements = &standard->elements;
  int64_t sources = elements->source_count, n = elements->function_count;
  int64_t rows = section->box.cells[1] + 1, width = standards->scalar_width;
  int64_t lines = section->line_count;
  standard->standards = standards;
  standard->nodes = nodes;
  standard->box = section->box;
  standard->box.cells[0] = nodes->lattice;
  standard->box.size[0] *= (double)nodes->lattice;
  standard->rows = rows;
  standard->stride = sources + 1;
  standard->sines = NEW(pool, double, sources *rows);
  standard->weighted = NEW(pool, double, sources *rows);
  standard->across = NEW(pool, double, rows);
  standard->column = NEW(pool, double, table_count(&standard->box) * width * rows);
  for (int family = 0; family <= AXIS_Z; family++)
    standard->couplings[family] = NEW(pool, double, width * standard->stride * standard->stride);
  standard->differences = NEW(pool, double, 2 * standard->stride);
  standard->matrix = NEW(pool, double, width *n *n);
  standard->drives = NEW(pool, double, width *n *lines);
  standard->solution = NEW(pool, double, width *n *lines);
  standard->products = NEW(pool, double, width *lines *lines);
  standard->admittance = NEW(pool, Complex, lines * lines);
  if (!low_modes_list(pool, &standard->box, standards->modes, nodes->top_frequency,
                      &standard->low) ||
      !elements_spectra(pool, elements, standard->sines))
    return NULL;
  for (int64_t k = 1; k < rows; k++)
    standard->across[k] = 1 / lambda_of(PI * (double)k / (double)(rows - 1));
  for (const Element *element = elements->elements;
       element < elements->elements + elements->element_count; element++)
    if (element->strip->line >= 0)
      standard->drives[width * (element->strip->line * n + element->first_source)] = 1;
  return standard;
}

double standard_operations(const Standard *standard) {
  return 2.0 / 3 * square(standard->standards->scalar_width) *
         pow((double)standard->elements.function_count, 3) * (double)standard->nodes->count;
}

// Projects the sparse terms on the basis, for each power of the chord in turn.
static void project_terms(Standard *standard, Pool *pool, double frequency) {
  const SectionTerms *terms = &standard->standards->terms;
  int width = standard->standards->scalar_width;
  int64_t n = standard->elements.function_count;
  standard->sparse = NULL;
  standard->sparse_count = 0;
  for (const SectionEntry *entry = terms->entries; entry < terms->entries + terms->count;) {
    int32_t power = entry->power;
    Complex factor = 0;
    memset(standard->matrix, 0, (size_t)(width * n * n) * sizeof(double));
    for (int64_t term = -1; entry < terms->entries + terms->count && entry->power == power;
         term = entry++->term) {
      if (entry->term != term)
        factor = -J * mesh_term_factor(&terms->mesh, entry->term, frequency);
      Membership a = elements_expand(&standard->elements, entry->row);
      Membership b = elements_expand(&standard->elements, entry->column);
      for (int64_t i = 0; i < a.count; i++)
        for (int64_t j = 0; j < b.count; j++)
          scalar_add(standard->matrix, width, b.functions[j] * n + a.functions[i],
                     factor * (entry->value * a.weights[i] * b.weights[j]));
    }
    for (int64_t k = 0; k < n * n; k++) {
      Complex value = scalar_get(standard->matrix, width, k);
      if (value != 0)
        PUSH(pool, SparseEntry, standard->sparse, standard->sparse_count,
             (SparseEntry){(int32_t)(k % n), (int32_t)(k / n), power, value});
    }
  }
}

// coupling(s, t) = sum over n of e_n table(n) sine_s(n) sine_t(n) / (dx b), with e_n = 1 for n = Ny
// and 2 below, between the sources t of channel b and all sources s of that and later channels. A
// current across the section has the spectrum of its sources over 2 sin(pi n / (2 Ny)).
VECTORISED static void couple(Standard *standard, Axis family, int part, int64_t b) {
  const Box *box = &standard->box;
  const int64_t *starts = standard->elements.channel_starts;
  int64_t rows = standard->rows, stride = standard->stride;
  int64_t channels = family == AXIS_Z ? green_channel_count(box) : box->sheet_count;
  for (int64_t a = b; a < channels; a++) {
    int64_t table =
        family == AXIS_Z ? table_of_charges(box, a, b) : table_of_currents(box, (int)family, a, b);
    double *entries = standard->column + (table * standard->standards->scalar_width + part) * rows;
    entries[rows - 1] /= 2;
    for (int64_t n = 1; family == AXIS_Y && n < rows; n++)
      entries[n] *= standard->across[n];
    for (int64_t s = starts[a]; s < starts[a + 1]; s++) {
      double *restrict weighted = standard->weighted + s * rows;
      for (int64_t n = 0; n < rows; n++)
        weighted[n] = entries[n] * standard->sines[s * rows + n];
    }
  }
  double *coupling = standard->couplings[family] + part * stride * stride;
  linalg_multiply(1, "TN", starts[channels] - starts[b], starts[b + 1] - starts[b], rows,
                  2 / (box_step(box, 0) * box->size[1]), standard->weighted + starts[b] * rows,
                  rows, standard->sines + starts[b] * rows, rows, 0,
                  coupling + starts[b] * (stride + 1), stride);
  for (int64_t s = starts[b]; s < starts[channels]; s++)
    for (int64_t t = starts[b]; t < min64(s, starts[b + 1]); t++)
      coupling[s * stride + t] = coupling[t * stride + s];
}

// Adds what a current across the section meets in the others: their table, and the mode that is
// uniform across the section.
static void add_across(const Standard *standard, int part, const BasisFunction *b, double *out) {
  const Box *box = &standard->box;
  const Elements *elements = &standard->elements;
  int64_t stride = standard->stride, width = standard->standards->scalar_width;
  const double *coupling = standard->couplings[AXIS_Y] + part * stride * stride;
  const double *fed = coupling + b->feeds * stride, *drained = coupling + b->drains * stride;
  double uniform = 0;
  for (int64_t k = elements->along_count, plane = -1;
       k < elements->along_count + elements->across_count; k++) {
    const BasisFunction *a = &elements->functions[k];
    if (a->plane != plane)
      uniform =
          standard->column[(table_of_currents(box, AXIS_Y, a->plane, b->plane) * width + part) *
                           standard->rows] *
          b->sum / (box_step(box, 0) * box->size[1]);
    plane = a->plane;
    out[k * width] += (fed[a->feeds] - drained[a->feeds]) - (fed[a->drains] - drained[a->drains]) +
                      uniform * a->sum;
  }
}

// The real or imaginary part of the fields' matrix, over the first n functions.
static void fill_fields(Standard *standard, int part, int64_t n, double chord) {
  const Elements *elements = &standard->elements;
  int64_t stride = standard->stride, width = standard->standards->scalar_width;
  int64_t along = elements->along_count;
  for (int family = 0; family <= (chord == 0 ? AXIS_X : AXIS_Z); family++)
    for (int64_t b = 0;
         b < (family == AXIS_Z ? green_channel_count(&standard->box) : standard->box.sheet_count);
         b++)
      couple(standard, family, part, b);
  const double *charges = standard->couplings[AXIS_Z] + part * stride * stride;
  const double *currents = standard->couplings[AXIS_X] + part * stride * stride;
  double *potentials = standard->differences;
  for (int64_t k = 0; k < n; k++) {
    const BasisFunction *b = &elements->functions[k];
    double *out = standard->matrix + k * n * width + part, factor = k < along ? chord : 1;
    for (int64_t s = 0; s < stride; s++)
      potentials[s] = factor * (charges[b->feeds * stride + s] - charges[b->drains * stride + s]);
    for (int64_t a = 0; a < along; a++)
      out[a * width] = chord * potentials[a] + (k < along ? currents[k * stride + a] : 0);
    for (int64_t a = along; a < n; a++)
      out[a * width] =
          potentials[elements->functions[a].feeds] - potentials[elements->functions[a].drains];
    if (k >= along && k < along + elements->across_count)
      add_across(standard, part, b, out);
  }
}

static bool solve_wave(Standard *standard, Fold *fold, int64_t node, Complex *impedance) {
  int width = standard->standards->scalar_width;
  int64_t lines = standard->standards->section.line_count, all = standard->elements.function_count;
  // The uniform wave has no other currents than those along the line.
  int64_t n = node == 0 ? standard->elements.along_count : all;
  double powers[TERM_POWERS] = {1, 2 * sin(wave_nodes_theta(standard->nodes, node) / 2)};
  for (int k = 2; k < TERM_POWERS; k++)
    powers[k] = powers[k - 1] * powers[1];
  fold_column(fold, standard->nodes->waves[node], standard->column, standard->rows);
  for (int part = 0; part < width; part++)
    fill_fields(standard, part, n, powers[1]);
  for (const SparseEntry *entry = standard->sparse;
       entry < standard->sparse + standard->sparse_count; entry++)
    if (entry->row < n && entry->column < n)
      scalar_add(standard->matrix, width, entry->column * n + entry->row,
                 entry->value * powers[entry->power]);
  for (int64_t k = 0; k < n * width; k++)
    standard->matrix[k / width * n * width + k] *= 1 - DIAGONAL_SHIFT;
  for (int64_t line = 0; line < lines; line++)
    memcpy(standard->solution + line * n * width, standard->drives + line * all * width,
           (size_t)(n * width) * sizeof(double));
  if (!linalg_solve(width, n, lines, standard->matrix, standard->solution))
    return false;
  linalg_multiply(width, "TN", lines, lines, n, 1, standard->drives, all, standard->solution, n, 0,
                  standard->products, lines);
  for (int64_t k = 0; k < lines * lines; k++)
    standard->admittance[k] =
        -J / 2 *
        (scalar_get(standard->products, width, k) +
         scalar_get(standard->products, width, k % lines * lines + k / lines));
  return linalg_invert(lines, standard->admittance, impedance);
}

bool standard_solve(Standard *standard, double frequency, const Stop *stop, Complex *matrices,
                    Error *error) {
  const Standards *standards = standard->standards;
  int64_t size = standards->section.line_count * standards->section.line_count;
  Complex j_omega = J * 2 * PI * frequency;
  Pool pool = {0};
  project_terms(standard, &pool, frequency);
  Fold *fold = fold_new(&pool, &standard->box, standards->scalar_width, standards->modes, frequency,
                        &standard->low, false);
  bool ok = pool_check(&pool, error);
  for (int64_t node = 0; node < standard->nodes->count && ok; node++) {
    Complex *matrix = matrices + node * size;
    ok = progress_tick(stop, standard->solved, 0, "frequencies of the ports' standards", error) &&
         (solve_wave(standard, fold, node, matrix) ||
          FAIL(error, STATUS_FAILED,
               "a calibration standard is singular at %g Hz; give it another length under "
               "standards, or use --no-deembed",
               frequency));
    double lambda = lambda_of(wave_nodes_theta(standard->nodes, node));
    for (int64_t k = 0; k < size; k++)
      matrix[k] =
          node == 0 ? matrix[k] / j_omega : (matrix[k] - j_omega * matrices[k]) * j_omega / lambda;
  }
  standard->solved++;
  pool_free(&pool);
  return ok;
}
