#include "sweep/reduced.h"

#include "external/linalg.h"
#include "support/hash.h"

#include <string.h>

// Vectors go through the product this many at a time.
enum { BATCH = 8 };
static const double TUNING_BYTES = 2e8;

void node_tables_free(NodeTables *tables) {
  for (int k = 0; k < MOST_NODES; k++)
    spectra_free(&tables->spectra[k]);
  pool_free(&tables->pool);
  *tables = (NodeTables){0};
}

static const Mesh *mesh_of(const Reduced *reduced) {
  return reduced->solver->partition.mesh;
}

static int64_t test_count(const Reduced *reduced) {
  return REDUCED_PROBES + reduced->basis.count;
}

static double *term_column(const Reduced *reduced, int64_t real_term, int64_t column) {
  return reduced->terms + (real_term * reduced->capacity + column) * reduced->capacity;
}

static void *grown(Pool *pool, void *old, int64_t old_count, int64_t count) {
  void *values = NEW(pool, double, count);
  if (values && old)
    memcpy(values, old, (size_t)old_count * sizeof(double));
  pool_release(pool, old);
  return values;
}

// The terms are copied to their new strides; the rest keeps its start or is scratch.
static bool make_room(Reduced *reduced, int64_t tests) {
  if (tests <= reduced->capacity)
    return true;
  Pool *pool = &reduced->pool;
  int64_t old = reduced->capacity, room = tests + tests / 4 + 8,
          scalar_width = mesh_of(reduced)->scalar_width;
  int64_t gaps = mesh_of(reduced)->layout->gap_count, rows = reduced->modal.rows;
  double *terms = NEW(pool, double, reduced->term_count *scalar_width *room *room);
  for (int64_t k = 0; terms && k < reduced->term_count * scalar_width * old; k++)
    memcpy(terms + (k / old * room + k % old) * room, reduced->terms + k * old,
           (size_t)old * sizeof *terms);
  pool_release(pool, reduced->terms);
  reduced->terms = terms;
  reduced->capacity = room;
  reduced->amplitudes = grown(pool, reduced->amplitudes, old * rows, room * rows);
  reduced->drives = grown(pool, reduced->drives, old * gaps, room * gaps);
  reduced->fields = grown(pool, reduced->fields, 0, scalar_width * room * rows);
  reduced->planar = grown(pool, reduced->planar, 0, scalar_width * room * room);
  reduced->matrix = grown(pool, reduced->matrix, 0, scalar_width * room * room);
  reduced->solution = grown(pool, reduced->solution, 0, scalar_width * room * gaps);
  return !pool->failed;
}

// The amplitudes and the gaps' currents of the tests from `first` on. Collective over the group.
static void describe_tests(Reduced *reduced, int64_t first, const double *vectors, int64_t count) {
  const Partition *partition = &reduced->solver->partition;
  const Mesh *mesh = partition->mesh;
  int64_t gaps = mesh->layout->gap_count, rows = reduced->modal.rows;
  for (int64_t k = 0; k < count; k++) {
    const double *vector = vectors + k * partition->count;
    modal_amplitudes(&reduced->modal, vector,
                     (SimdVector *)(reduced->amplitudes + (first + k) * rows));
    for (const Drive *drive = mesh->drives; drive < mesh->drives + mesh->drive_count; drive++) {
      int64_t place = partition_place(partition, drive->unknown);
      if (place >= 0)
        reduced->drives[(first + k) * gaps + drive->gap] += drive->sign * vector[place];
    }
  }
  comm_sum(partition->comm, reduced->amplitudes + first * rows, count * rows);
  comm_sum(partition->comm, reduced->drives + first * gaps, count * gaps);
}

static int64_t node_count(const Reduced *reduced) {
  return reduced->expansion.fit->count;
}

static void list_sparse_terms(Reduced *reduced) {
  const SparseTerms *sparse = &reduced->solver->sparse;
  for (int64_t k = 0; k < sparse->count; k++)
    if (sparse->terms[k].used)
      PUSH(&reduced->pool, int64_t, reduced->sparse_terms, reduced->sparse_count, k);
}

// Signs from a hash of the unknown's number, so that they do not depend on the ranks.
static bool add_probes(Reduced *reduced) {
  const Partition *partition = &reduced->solver->partition;
  double *probes = NEW(&reduced->pool, double, REDUCED_PROBES * partition->count);
  for (int64_t k = 0; probes && k < partition->count; k++) {
    uint64_t bits = hash_scramble((uint64_t)partition_number(partition, k));
    for (int probe = 0; probe < REDUCED_PROBES; probe++)
      probes[probe * partition->count + k] = (bits >> probe & 1 ? 1 : -1) / sqrt(REDUCED_PROBES);
  }
  reduced->pool.failed |= !probes || !basis_append(&reduced->probes, probes, REDUCED_PROBES);
  pool_release(&reduced->pool, probes);
  return !reduced->pool.failed;
}

// In SimdVectors. A tuning holds the low modes' couplings, then the error and the nodes' weights.
static int64_t tuning_size(const Reduced *reduced) {
  return expansion_low_size(&reduced->expansion) +
         ceil_div(2 + 2 * node_count(reduced), SIMD_WIDTH);
}

// Keeps the tables of an earlier model if this one would compute the same.
static void claim_tables(Reduced *reduced) {
  const Mesh *mesh = mesh_of(reduced);
  const Expansion *expansion = &reduced->expansion;
  Windows windows = windows_of(mesh);
  uint64_t key =
      couplings_fingerprint(box_fingerprint(HASH_START, &mesh->box), &expansion->couplings);
  key = hash_number(hash_number(key, (double)reduced->solver->options.modes),
                    expansion->low.k2_limit);
  key = hash_bytes(key, expansion->fit->nodes, sizeof expansion->fit->nodes);
  key = hash_bytes(key, &windows, sizeof windows);
  NodeTables *tables = reduced->tables;
  if (key == tables->key)
    return;
  node_tables_free(tables);
  tables->tuning_count =
      1 + min64(REDUCED_SLOTS, (int64_t)(TUNING_BYTES / sizeof(SimdVector)) / tuning_size(reduced));
  tables->tunings = NEW(&tables->pool, SimdVector, tables->tuning_count * tuning_size(reduced));
  tables->tuned_to = NEW(&tables->pool, double, tables->tuning_count);
  reduced->pool.failed |= tables->pool.failed;
  tables->key = tables->pool.failed ? 0 : key;
}

bool reduced_init(Reduced *reduced, const RankGroups *groups, Solver *solver, NodeTables *tables,
                  int64_t kept_tables, Values frequencies, double accuracy, Error *error) {
  const Partition *partition = &solver->partition;
  *reduced =
      (Reduced){.groups = groups, .solver = solver, .tables = tables, .kept_tables = kept_tables};
  reduced->accuracy = accuracy;
  reduced->probes.partition = reduced->basis.partition = partition;
  Pool *pool = &reduced->pool;
  reduced->sketch = NEW(pool, Complex, REDUCED_PROBES * partition->mesh->layout->gap_count);
  list_sparse_terms(reduced);
  if (!expansion_init(&reduced->expansion, pool, &groups->all, partition->mesh,
                      solver->options.modes, frequencies, accuracy, solver->options.stop, error))
    return false;
  if (modal_init(&reduced->modal, pool, partition, &reduced->expansion))
    add_probes(reduced);
  reduced->term_count = node_count(reduced) + reduced->sparse_count;
  reduced->weights = NEW(pool, Complex, reduced->term_count);
  claim_tables(reduced);
  make_room(reduced, REDUCED_PROBES);
  if (!comm_all_ok(&groups->all, pool_check(pool, error), error))
    return false;
  describe_tests(reduced, 0, reduced->probes.blocks[0].vectors, REDUCED_PROBES);
  return true;
}

void reduced_free(Reduced *reduced) {
  pool_free(&reduced->probes.pool);
  pool_free(&reduced->basis.pool);
  pool_free(&reduced->pool);
}

static bool prepare_node(Reduced *reduced, int64_t node, Error *error) {
  Solver *solver = reduced->solver;
  Spectra *spectra = &reduced->tables->spectra[node];
  const Expansion *expansion = &reduced->expansion;
  double since = clock_seconds();
  bool ok = spectra->blocks ||
            spectra_fill(spectra, solver->partition.comm, mesh_of(reduced), solver->options.modes,
                         expansion->fit->nodes[node], &expansion->low, solver->options.stop, error);
  profile_lap(solver->options.profile, STAGE_TABLES, &since);
  ok = comm_all_ok(solver->partition.comm, ok, error);
  if (!ok)
    node_tables_free(reduced->tables);
  return ok;
}

// This rank's part of one term, T V, for the newest block of the basis, tested:
// columns[vector][part][test]. A sparse term is real, and leaves the imaginary parts at 0.
static bool project_term(Reduced *reduced, int64_t term, double *x, double *y, double *columns,
                         Error *error) {
  Solver *solver = reduced->solver;
  const Partition *partition = &solver->partition;
  const BasisBlock *block = &reduced->basis.blocks[reduced->basis.block_count - 1];
  int64_t tests = test_count(reduced), width = partition->mesh->scalar_width;
  int64_t nodes = node_count(reduced), reals = term < nodes ? width : 1;
  if (term < nodes && !prepare_node(reduced, term, error))
    return false;
  for (int64_t first = 0; first < block->count; first += BATCH) {
    int64_t count = min64(BATCH, block->count - first);
    const double *vectors = block->vectors + first * partition->count;
    bool goes_on = progress_tick(solver->options.stop, term, reduced->term_count,
                                 "terms of the reduced model", error);
    if (!comm_all_ok(partition->comm, goes_on, error))
      return false;
    if (term < nodes) {
      basis_widen(partition, vectors, count, x);
      if (!solver_convolve(solver, &reduced->tables->spectra[term], count, x, y, error))
        return false;
      basis_split(partition, y, count, x);
    } else {
      sparse_terms_apply(&solver->sparse, reduced->sparse_terms[term - nodes], count, vectors, x);
    }
    double *out = columns + first * width * tests;
    basis_products(&reduced->probes, x, count * reals, out, tests * width / reals);
    basis_products(&reduced->basis, x, count * reals, out + REDUCED_PROBES, tests * width / reals);
  }
  if (term < nodes && term / reduced->groups->count >= reduced->kept_tables)
    spectra_free(&reduced->tables->spectra[term]);
  return true;
}

// Each term is symmetric, so the new columns give the new rows of the old columns too.
static void store_terms(Reduced *reduced, const double *columns, int64_t count) {
  int64_t tests = test_count(reduced), scalar_width = mesh_of(reduced)->scalar_width;
  for (int64_t k = 0; k < reduced->term_count * count * scalar_width; k++, columns += tests) {
    int64_t real_term = k / (count * scalar_width) * scalar_width + k % scalar_width;
    int64_t column = reduced->basis.count - count + k / scalar_width % count;
    memcpy(term_column(reduced, real_term, column), columns, (size_t)tests * sizeof *columns);
    for (int64_t row = 0; row < column; row++)
      term_column(reduced, real_term, row)[REDUCED_PROBES + column] = columns[REDUCED_PROBES + row];
  }
}

// The groups share out the terms.
static bool project(Reduced *reduced, int64_t count, Error *error) {
  const RankGroups *groups = reduced->groups;
  const Partition *partition = &reduced->solver->partition;
  Pool pool = {0};
  int64_t size = count * partition->mesh->scalar_width * test_count(reduced);
  double *x = NEW(&pool, double, min64(count, BATCH) * partition->length);
  double *y = NEW(&pool, double, min64(count, BATCH) * partition->length);
  double *columns = NEW(&pool, double, reduced->term_count *size);
  bool ok = comm_all_ok(&groups->all, pool_check(&pool, error), error);
  for (int64_t term = groups->index; term < reduced->term_count && ok; term += groups->count)
    ok = project_term(reduced, term, x, y, columns + term * size, error);
  ok = comm_all_ok(&groups->all, ok, error);
  if (ok) {
    comm_sum(&groups->all, columns, reduced->term_count * size);
    store_terms(reduced, columns, count);
  }
  pool_free(&pool);
  return ok;
}

// The first group decides what is new, so that all groups have the very same basis.
static bool sift(Reduced *reduced, const double *block, double *real, int64_t *count, double *work,
                 Error *error) {
  const RankGroups *groups = reduced->groups;
  const Partition *partition = &reduced->solver->partition;
  bool decides = groups->index == 0;
  if (decides) {
    basis_split(partition, block, partition->mesh->layout->gap_count, real);
    basis_sift(&reduced->basis, real, count, work);
  }
  comm_broadcast(&groups->all, 0, count, sizeof *count);
  return groups->count == 1 ||
         partition_move(&groups->all, partition->mesh->box.plane_count, decides ? partition : NULL,
                        decides ? NULL : partition, 1, *count, real, real, error);
}

bool reduced_extend(Reduced *reduced, const double *block, Error *error) {
  const Partition *partition = &reduced->solver->partition;
  const Communicator *all = &reduced->groups->all;
  int64_t gaps = partition->mesh->layout->gap_count, count = gaps * partition->mesh->scalar_width;
  Pool pool = {0};
  double *real = NEW(&pool, double, gaps * partition->length);
  double *work = NEW(&pool, double, count *(reduced->basis.count + count));
  pool.failed |= !make_room(reduced, test_count(reduced) + count);
  bool ok = comm_all_ok(all, pool_check(&pool, error), error) &&
            sift(reduced, block, real, &count, work, error);
  if (ok) {
    describe_tests(reduced, test_count(reduced), real, count);
    pool.failed = !basis_append(&reduced->basis, real, count);
    ok = comm_all_ok(all, pool_check(&pool, error), error);
  }
  pool_free(&pool);
  return ok && project(reduced, count, error);
}

double reduced_tune(Reduced *reduced, double frequency, int64_t slot) {
  const NodeTables *tables = reduced->tables;
  int64_t nodes = node_count(reduced);
  slot = min64(slot, tables->tuning_count - 1);
  SimdVector *low_couplings = tables->tunings + slot * tuning_size(reduced);
  Complex *tuning = (Complex *)(low_couplings + expansion_low_size(&reduced->expansion));
  if (tables->tuned_to[slot] != frequency) {
    tuning[0] = expansion_evaluate(&reduced->expansion, frequency, tuning + 1, low_couplings);
    tables->tuned_to[slot] = frequency;
  }
  reduced->low_couplings = low_couplings;
  memcpy(reduced->weights, tuning + 1, (size_t)nodes * sizeof *tuning);
  for (int64_t k = 0; k < reduced->sparse_count; k++)
    reduced->weights[nodes + k] =
        -J * mesh_term_factor(mesh_of(reduced), reduced->sparse_terms[k], frequency);
  return creal(tuning[0]);
}

// Adds the weighted terms to one column of the projection.
VECTORISED static void add_terms(const Reduced *reduced, int64_t column) {
  int64_t tests = test_count(reduced), scalar_width = mesh_of(reduced)->scalar_width;
  for (int64_t part = 0; part < scalar_width; part++) {
    double *restrict out = reduced->planar + (column * scalar_width + part) * tests;
    for (int64_t real_term = 0; real_term < reduced->term_count * scalar_width; real_term++) {
      Complex weight =
          reduced->weights[real_term / scalar_width] * (real_term % scalar_width ? J : 1);
      double factor = part ? cimag(weight) : creal(weight);
      const double *restrict in = term_column(reduced, real_term, column);
      for (int64_t k = 0; k < tests; k++)
        out[k] += factor * in[k];
    }
  }
}

static Complex projected(const Reduced *reduced, int64_t test, int64_t column) {
  int64_t tests = test_count(reduced);
  return mesh_of(reduced)->scalar_width == 1
             ? reduced->planar[column * tests + test]
             : reduced->planar[2 * column * tests + test] +
                   J * reduced->planar[(2 * column + 1) * tests + test];
}

// The low modes give U'G U, with U the tests' amplitudes and G the couplings.
static void assemble(Reduced *reduced) {
  int scalar_width = mesh_of(reduced)->scalar_width;
  int64_t n = reduced->basis.count, rows = reduced->modal.rows, tests = test_count(reduced);
  for (int64_t column = 0; column < n; column++)
    modal_fields(&reduced->modal, reduced->low_couplings,
                 (const SimdVector *)(reduced->amplitudes + (REDUCED_PROBES + column) * rows),
                 (SimdVector *)(reduced->fields + column * scalar_width * rows));
  linalg_multiply(1, "TN", tests, scalar_width * n, rows, 1, reduced->amplitudes, rows,
                  reduced->fields, rows, 0, reduced->planar, tests);
  for (int64_t column = 0; column < n; column++) {
    add_terms(reduced, column);
    // One triangle serves for both, so that rounding cannot break reciprocity.
    for (int64_t row = 0; row <= column; row++) {
      Complex value = projected(reduced, REDUCED_PROBES + row, column);
      scalar_set(reduced->matrix, scalar_width, column * n + row, value);
      scalar_set(reduced->matrix, scalar_width, row * n + column, value);
    }
  }
}

// The gaps' currents are -j (V'B)'y, and with P the probes the sketch is P'B - (P'A V) y.
bool reduced_solve(Reduced *reduced, GapStates states) {
  int scalar_width = mesh_of(reduced)->scalar_width;
  int64_t n = reduced->basis.count, gaps = mesh_of(reduced)->layout->gap_count;
  const double *drives = reduced->drives + REDUCED_PROBES * gaps;
  assemble(reduced);
  for (int64_t k = 0; k < n * gaps; k++)
    scalar_set(reduced->solution, scalar_width, k, drives[k % n * gaps + k / n]);
  if (!linalg_solve(scalar_width, n, gaps, reduced->matrix, reduced->solution))
    return false;
  for (int64_t gap = 0; gap < gaps; gap++) {
    Complex *sketch = reduced->sketch + gap * REDUCED_PROBES;
    for (int64_t other = 0; other < gaps; other++) {
      states.voltages[gap * gaps + other] = gap == other;
      states.currents[gap * gaps + other] = 0;
    }
    for (int probe = 0; probe < REDUCED_PROBES; probe++)
      sketch[probe] = reduced->drives[probe * gaps + gap];
    for (int64_t k = 0; k < n; k++) {
      Complex weight = scalar_get(reduced->solution, scalar_width, gap * n + k);
      for (int64_t other = 0; other < gaps; other++)
        states.currents[gap * gaps + other] -= J * weight * drives[k * gaps + other];
      for (int probe = 0; probe < REDUCED_PROBES; probe++)
        sketch[probe] -= projected(reduced, probe, k) * weight;
    }
  }
  return true;
}

double reduced_residual(const Reduced *reduced, const Complex *weights) {
  double sum = 0;
  for (int probe = 0; probe < REDUCED_PROBES; probe++) {
    Complex value = 0;
    for (int64_t gap = 0; gap < mesh_of(reduced)->layout->gap_count; gap++)
      value += reduced->sketch[gap * REDUCED_PROBES + probe] * weights[gap];
    sum += abs2(value);
  }
  return sum;
}
