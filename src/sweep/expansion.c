#include "sweep/expansion.h"

#include <string.h>

// Samples lie on rays from the low modes' rim to the table's, at these angles in quarter turns.
static const double RAYS[] = {0.5, 0.04, 0.96, 0.5};
enum { SAMPLES_PER_RAY = 5 };

static int64_t real_tables(const Expansion *expansion) {
  return expansion->couplings.scalar_width * table_count(expansion->couplings.box);
}

static void add_mode(Expansion *expansion, int64_t place, const int64_t at[2]) {
  const Box *box = expansion->couplings.box;
  ModeGroup *group = &expansion->groups[place / SIMD_WIDTH];
  for (int axis = 0; axis < 2; axis++) {
    group->at[place % SIMD_WIDTH][axis] = at[axis];
    axis_factors_set(&group->along[axis], (int)(place % SIMD_WIDTH), at[axis], box->cells[axis],
                     box_step(box, axis));
  }
}

// A mode on the rim of the low ones is pushed out along y, or else left out.
static void add_samples(Expansion *expansion) {
  const Box *box = expansion->couplings.box;
  double rim = fmax(sqrt(expansion->low.k2_limit), PI / fmax(box->size[0], box->size[1]));
  double reach = PI * hypot(1 / box_step(box, 0), 1 / box_step(box, 1));
  int64_t count = COUNT_OF(RAYS) * SAMPLES_PER_RAY;
  for (int64_t k = 0; k < count; k++) {
    double wavenumber = rim * pow(reach / rim, pow((double)k / (double)(count - 1), 1.5));
    double angle = PI / 2 * RAYS[k % COUNT_OF(RAYS)];
    int64_t at[2];
    for (int axis = 0; axis < 2; axis++)
      at[axis] =
          min64(box->cells[axis], (int64_t)ceil(wavenumber * (axis ? sin(angle) : cos(angle)) *
                                                box->size[axis] / PI));
    at[1] = max64(at[1], low_modes_rows(&expansion->low, at[0]));
    if (at[1] <= box->cells[1])
      add_mode(expansion, SIMD_WIDTH * expansion->low_groups + k, at);
  }
}

// A low mode beyond the table lands on one that is low too.
static bool list_modes(Expansion *expansion, Pool *pool) {
  const Box *box = expansion->couplings.box;
  const LowModes *low = &expansion->low;
  int64_t columns = min64(low->columns, box->cells[0] + 1);
  int64_t *first = NEW(pool, int64_t, columns + 1);
  for (int64_t m = 0; first && m < columns; m++)
    first[m + 1] = first[m] + min64(low->below[m], box->cells[1] + 1);
  expansion->low_groups = first ? ceil_div(first[columns], SIMD_WIDTH) : 0;
  expansion->group_count =
      expansion->low_groups +
      (expansion->couplings.pivoted ? ceil_div(COUNT_OF(RAYS) * SAMPLES_PER_RAY, SIMD_WIDTH) : 0);
  expansion->groups = NEW(pool, ModeGroup, expansion->group_count);
  expansion->landings = NEW(pool, int64_t, low->count);
  expansion->tables = NEW(pool, SimdVector, expansion->group_count * real_tables(expansion) + 2);
  expansion->values = NEW(pool, SimdVector, 2 * expansion->couplings.pair_count);
  expansion->kernels = NEW(pool, Complex, green_kernel_count(box));
  if (pool->failed)
    return false;
  for (int64_t m = 0; m < columns; m++)
    for (int64_t place = first[m]; place < first[m + 1]; place++)
      add_mode(expansion, place, (const int64_t[]){m, place - first[m]});
  for (int64_t k = 0; k < low->count; k++) {
    Landing landing = fold_landing(box, &low->items[k]);
    expansion->landings[k] = first[landing.at[0]] + landing.at[1];
  }
  if (expansion->couplings.pivoted)
    add_samples(expansion);
  return true;
}

static bool fold_high_modes(Expansion *expansion, int64_t node, int64_t modes, Error *error) {
  const Box *box = expansion->couplings.box;
  int64_t tables = real_tables(expansion), rows = box->cells[1] + 1;
  Pool pool = {0};
  double *column = NEW(&pool, double, tables *rows);
  Fold *fold = fold_new(&pool, box, expansion->couplings.scalar_width, modes,
                        expansion->band.fit.nodes[node], &expansion->low, true);
  for (int64_t place = 0, folded = -1; fold && place < SIMD_WIDTH * expansion->group_count;
       place++) {
    const int64_t *at = expansion->groups[place / SIMD_WIDTH].at[place % SIMD_WIDTH];
    if (at[0] != folded)
      fold_column(fold, folded = at[0], column, rows);
    SimdVector *out =
        expansion->high + (node * expansion->group_count + place / SIMD_WIDTH) * tables;
    for (int64_t table = 0; table < tables; table++)
      out[table][place % SIMD_WIDTH] = column[table * rows + at[1]];
  }
  bool ok = pool_check(&pool, error);
  pool_free(&pool);
  return ok;
}

// Sets the tables of the groups from `first` on to the high modes' part.
VECTORISED static void combine_nodes(const Expansion *expansion, const Complex *weights,
                                     int64_t first) {
  const int64_t size = expansion->group_count * real_tables(expansion);
  const int64_t begin = first * real_tables(expansion);
  SimdVector *out = expansion->tables;
  memset(out + begin, 0, (size_t)(size - begin) * sizeof *out);
  for (int64_t node = 0; expansion->high && node < expansion->band.fit.count; node++) {
    const SimdVector *in = expansion->high + node * size;
    const double re = creal(weights[node]), im = cimag(weights[node]);
    for (int64_t k = begin; k < size; k++)
      out[k] += re * in[k];
    for (int64_t k = begin; expansion->couplings.scalar_width == 2 && k < size; k += 2) {
      out[k] -= im * in[k + 1];
      out[k + 1] += im * in[k];
    }
  }
}

static void add_low_modes(const Expansion *expansion) {
  const Box *box = expansion->couplings.box;
  const int width = expansion->couplings.scalar_width;
  for (int64_t k = 0; k < expansion->low.count; k++) {
    const Mode *mode = &expansion->low.items[k];
    Landing landing = fold_landing(box, mode);
    green_evaluate(expansion->band.green, mode->k2, expansion->kernels);
    int64_t place = expansion->landings[k];
    SimdVector *out = expansion->tables + place / SIMD_WIDTH * real_tables(expansion);
    for (int64_t table = 0; table < table_count(box); table++) {
      Complex value =
          landing.weight[table_family(box, table)] * expansion->kernels[table_kernel(box, table)];
      for (int part = 0; part < width; part++)
        out[width * table + part][place % SIMD_WIDTH] += part ? cimag(value) : creal(value);
    }
  }
}

static void evaluate_group(const Expansion *expansion, int64_t index, SimdVector *values) {
  const ModeGroup *group = &expansion->groups[index];
  couplings_evaluate(&expansion->couplings, &group->along[0], &group->along[1],
                     expansion->tables + index * real_tables(expansion), values);
}

static void evaluate_samples(const Expansion *expansion, const FitSample *sample) {
  const Couplings *couplings = &expansion->couplings;
  const int64_t pairs = couplings->pair_count, width = couplings->scalar_width;
  Complex *values = sample->values;
  double *scales = sample->scales;
  for (int64_t group = expansion->low_groups; group < expansion->group_count; group++) {
    evaluate_group(expansion, group, expansion->values);
    for (int mode = 0; mode < SIMD_WIDTH; mode++, values += pairs, scales += pairs) {
      for (int64_t k = 0; k < pairs; k++)
        values[k] = expansion->values[width * k][mode] +
                    (width == 2 ? J * expansion->values[2 * k + 1][mode] : 0);
      for (int64_t k = 0; k < pairs; k++)
        scales[k] = node_fit_scale(values[couplings->pairs[k].diagonals[0]],
                                   values[couplings->pairs[k].diagonals[1]]);
    }
  }
}

// Nodes of different processors may round differently, and must still agree.
static void agree(const Communicator *comm, NodeFit *fit) {
  comm_broadcast(comm, 0, &fit->count, sizeof fit->count);
  comm_broadcast(comm, 0, fit->nodes, sizeof fit->nodes);
  comm_broadcast(comm, 0, fit->at_nodes, fit->count * fit->rows * (int64_t)sizeof(Complex));
}

static bool fit_pivoted(Expansion *expansion, Pool *pool, int64_t modes, Values frequencies,
                        double accuracy, const Stop *stop, Error *error) {
  int64_t nodes = expansion->band.fit.count, count = 0;
  int64_t samples = SIMD_WIDTH * (expansion->group_count - expansion->low_groups);
  expansion->high = NEW(pool, SimdVector, nodes * expansion->group_count * real_tables(expansion));
  node_fit_init(&expansion->pivoted, pool, samples * expansion->couplings.pair_count);
  Pool scratch = {0};
  const FitSample *candidates =
      node_fit_candidates(&expansion->pivoted, &scratch, frequencies, &count);
  bool ok = pool_check(pool, error) && pool_check(&scratch, error);
  for (int64_t node = 0; node < nodes && ok; node++)
    ok = progress_tick(stop, node, nodes, "tables of the low modes", error) &&
         fold_high_modes(expansion, node, modes, error);
  for (int64_t k = 0; k < count && ok; k++) {
    Complex weights[MOST_NODES];
    band_weights(&expansion->band, candidates[k].frequency, weights);
    couplings_tune(&expansion->couplings, candidates[k].frequency);
    combine_nodes(expansion, weights, expansion->low_groups);
    evaluate_samples(expansion, &candidates[k]);
  }
  if (ok)
    node_fit_choose(&expansion->pivoted, candidates, count, accuracy);
  pool_free(&scratch);
  return ok;
}

bool expansion_init(Expansion *expansion, Pool *pool, const Communicator *comm, const Mesh *mesh,
                    int64_t modes, Values frequencies, double accuracy, const Stop *stop,
                    Error *error) {
  const Box *box = &mesh->box;
  *expansion = (Expansion){.fit = box->hole_metals ? &expansion->pivoted : &expansion->band.fit};
  // The first step's error is noise to the second, so it is kept well below.
  double kernel_accuracy = box->hole_metals ? accuracy / 30 : accuracy;
  bool ok =
      low_modes_list(pool, box, modes, frequencies.items[frequencies.count - 1], &expansion->low) &&
      band_init(&expansion->band, pool, box, modes, &expansion->low, frequencies,
                kernel_accuracy) &&
      couplings_init(&expansion->couplings, pool, mesh) && list_modes(expansion, pool);
  if (!comm_all_ok(comm, pool_check(pool, error) && ok, error))
    return false;
  agree(comm, &expansion->band.fit);
  if (!box->hole_metals)
    return true;
  if (!comm_all_ok(comm, fit_pivoted(expansion, pool, modes, frequencies, accuracy, stop, error),
                   error))
    return false;
  agree(comm, &expansion->pivoted);
  return true;
}

double expansion_evaluate(Expansion *expansion, double frequency, Complex *weights,
                          SimdVector *low_values) {
  const Couplings *couplings = &expansion->couplings;
  Complex band[MOST_NODES];
  double error = band_weights(&expansion->band, frequency, couplings->pivoted ? band : weights);
  couplings_tune(&expansion->couplings, frequency);
  combine_nodes(expansion, band, 0);
  add_low_modes(expansion);
  for (int64_t group = 0; group < expansion->low_groups; group++)
    evaluate_group(expansion, group,
                   low_values + group * couplings->pair_count * couplings->scalar_width);
  if (!couplings->pivoted)
    return error;
  evaluate_samples(expansion, &expansion->pivoted.sample);
  return error + node_fit_weights(&expansion->pivoted, &expansion->pivoted.sample, weights);
}
