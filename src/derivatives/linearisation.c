#include "derivatives/linearisation.h"

#include "external/linalg.h"
#include "support/hash.h"

#include <string.h>

static const Solver *solver_of(const Linearisation *base) {
  return base->reduced->solver;
}

// As basis_products, adding to `out`, for vectors that are zero on all but a few rows.
static void add_sparse_products(const Basis *basis, const double *vectors, int64_t count,
                                double *out) {
  int64_t rows = basis->partition->count;
  for (int64_t column = 0; column < count; column++)
    for (int64_t row = 0; row < rows; row++) {
      double value = vectors[column * rows + row];
      for (int64_t b = 0; value != 0 && b < basis->block_count; b++)
        for (int64_t k = 0; k < basis->blocks[b].count; k++)
          out[column * basis->count + basis->blocks[b].first + k] +=
              value * basis->blocks[b].vectors[k * rows + row];
    }
}

// Collective over the group. out = V'(T - S)V for one term of two meshes, where `less` may be NULL.
// The rows that both share cancel exactly. `work` holds two of the basis's blocks.
static void project_term(const Linearisation *base, const SparseTerms *sparse,
                         const SparseTerms *less, int64_t term, double *work, double *out) {
  const Basis *basis = &base->reduced->basis;
  for (const BasisBlock *block = basis->blocks; block < basis->blocks + basis->block_count;
       block++) {
    int64_t length = block->count * basis->partition->count;
    sparse_terms_apply(sparse, term, block->count, block->vectors, work);
    if (!less) {
      basis_products(basis, work, block->count, out + block->first * base->size, base->size);
      continue;
    }
    sparse_terms_apply(less, term, block->count, block->vectors, work + length);
    for (int64_t k = 0; k < length; k++)
      work[k] -= work[length + k];
    add_sparse_products(basis, work, block->count, out + block->first * base->size);
  }
  comm_sum(basis->partition->comm, out, base->size * base->size);
}

// [term][basis][basis], in the pool. NULL on failure.
static double *project_terms(const Linearisation *base, const SparseTerms *sparse,
                             const SparseTerms *less, Pool *pool, Error *error) {
  const Partition *partition = sparse->partition;
  int64_t area = base->size * base->size;
  double *terms = NEW(pool, double, sparse->count *area);
  double *work = NEW(pool, double, 2 * base->gaps * partition->length);
  if (!comm_all_ok(&base->reduced->groups->all, pool_check(pool, error), error))
    return NULL;
  for (int64_t term = 0; term < sparse->count; term++)
    if (sparse->terms[term].used || (less && less->terms[term].used))
      project_term(base, sparse, less, term, work, terms + term * area);
  pool_release(pool, work);
  return terms;
}

// Local. Leaves the model solved at the point.
static bool solve_point(const Linearisation *base, Reduced *reduced, int64_t point,
                        GapStates states, Error *error) {
  double frequency = base->frequencies.items[point];
  reduced_tune(reduced, frequency, point / reduced->groups->all.size);
  return progress_tick(reduced->solver->options.stop, point, base->frequencies.count,
                       "points of a derivative", error) &&
         (reduced_solve(reduced, states) ||
          FAIL(error, STATUS_FAILED, "the matrix is singular at %g Hz", frequency));
}

bool linearisation_init(Linearisation *base, Reduced *reduced, Values frequencies, Error *error) {
  const Communicator *all = &reduced->groups->all;
  const Mesh *mesh = reduced->solver->partition.mesh;
  int64_t gaps = mesh->layout->gap_count, size = reduced->basis.count;
  int64_t own = ceil_div(frequencies.count, all->size);
  *base =
      (Linearisation){.reduced = reduced, .frequencies = frequencies, .gaps = gaps, .size = size};
  base->admittances = NEW(&base->pool, Complex, own * gaps * gaps);
  base->solutions = NEW(&base->pool, Complex, own * gaps * size);
  Complex *voltages = NEW(&base->pool, Complex, gaps * gaps);
  base->terms = project_terms(base, &reduced->solver->sparse, NULL, &base->pool, error);
  bool ok = base->terms;
  for (int64_t point = all->rank; ok && point < frequencies.count; point += all->size) {
    GapStates states = {voltages, base->admittances + linearisation_place(base, point)};
    ok = solve_point(base, reduced, point, states, error);
    for (int64_t k = 0; k < gaps * size; k++)
      base->solutions[point / all->size * gaps * size + k] =
          scalar_get(reduced->solution, mesh->scalar_width, k);
  }
  return comm_all_ok(all, ok, error);
}

static bool same_unknowns(const Belt *first, const Belt *second) {
  const Mesh *a = &first->outline, *b = &second->outline;
  bool same = a->count == b->count && first->unknowns_print == second->unknowns_print &&
              a->transposed == b->transposed && a->scalar_width == b->scalar_width &&
              a->layout->gap_count == b->layout->gap_count &&
              a->box.plane_count == b->box.plane_count;
  for (int64_t plane = 0; same && plane < a->box.plane_count; plane++)
    same = box_by_holes(&a->box, plane) == box_by_holes(&b->box, plane);
  return same;
}

// Of all that the tables and the partition depend on.
static uint64_t field_fingerprint(const Mesh *mesh) {
  uint64_t hash = hash_number(box_fingerprint(HASH_START, &mesh->box), (double)mesh->line_count);
  for (int64_t sheet = 0; sheet < mesh->box.sheet_count; sheet++)
    if (box_by_holes(&mesh->box, sheet))
      hash = conductor_fingerprint(hash, &mesh->layout->conductors[mesh->box.hole_metals[sheet]]);
  return hash;
}

Change linearisation_change(const Linearisation *base, const Belt *other) {
  const Belt *own = solver_of(base)->partition.belt;
  if (!same_unknowns(own, other))
    return CHANGE_OF_UNKNOWNS;
  if (own->taps_print != other->taps_print)
    return CHANGE_OF_VIAS;
  return field_fingerprint(&own->outline) == field_fingerprint(&other->outline) &&
                 mesh_term_count(&own->outline) == mesh_term_count(&other->outline)
             ? CHANGE_OF_TERMS
             : CHANGE_OF_FIELD;
}

// j dA is the change of the impedances: the sum over the terms of z' (T' - T) + (z' - z) T.
static void sum_terms(const Linearisation *base, const Solver *other, const double *differences,
                      double frequency, Complex *sum) {
  int64_t area = base->size * base->size;
  memset(sum, 0, (size_t)area * sizeof *sum);
  for (int64_t term = 0; term < other->sparse.count; term++) {
    if (!other->sparse.terms[term].used && !solver_of(base)->sparse.terms[term].used)
      continue;
    Complex after = mesh_term_factor(other->partition.mesh, term, frequency);
    Complex gain = after - mesh_term_factor(solver_of(base)->partition.mesh, term, frequency);
    for (int64_t k = 0; k < area; k++)
      sum[k] += after * differences[term * area + k] + gain * base->terms[term * area + k];
  }
}

bool linearisation_of_terms(const Linearisation *base, const Solver *other, Complex *changes,
                            Error *error) {
  const Communicator *all = &base->reduced->groups->all;
  int64_t size = base->size, gaps = base->gaps;
  Pool pool = {0};
  Complex *sum = NEW(&pool, Complex, size * size), *half = NEW(&pool, Complex, size * gaps);
  const double *differences =
      project_terms(base, &other->sparse, &solver_of(base)->sparse, &pool, error);
  bool ok = differences;
  for (int64_t point = all->rank; ok && point < base->frequencies.count; point += all->size) {
    const Complex *solution = base->solutions + point / all->size * gaps * size;
    sum_terms(base, other, differences, base->frequencies.items[point], sum);
    linalg_multiply(2, "NN", size, gaps, size, 1, sum, size, solution, size, 0, half, size);
    linalg_multiply(2, "TN", gaps, gaps, size, 1, solution, size, half, size, 0,
                    changes + linearisation_place(base, point), gaps);
    ok = progress_tick(other->options.stop, point, base->frequencies.count,
                       "points of a derivative", error);
  }
  pool_free(&pool);
  return comm_all_ok(all, ok, error);
}

// Gives another model the basis, block by block, in the guise of solutions. Its taps may reach
// other rows, and then its lines are shared out differently.
static bool copy_basis(const Linearisation *base, Reduced *copy, double *block, double *moved,
                       Error *error) {
  const Basis *basis = &base->reduced->basis;
  const Partition *partition = basis->partition;
  int64_t width = partition->mesh->scalar_width;
  bool ok = true;
  for (const BasisBlock *some = basis->blocks; ok && some < basis->blocks + basis->block_count;
       some++) {
    memset(block, 0, (size_t)(base->gaps * partition->length) * sizeof *block);
    for (int64_t vector = 0; vector < some->count; vector++)
      for (int64_t k = 0; k < partition->count; k++)
        block[vector / width * partition->length + k * width + vector % width] =
            some->vectors[vector * partition->count + k];
    ok = partition_move(partition->comm, partition->mesh->box.plane_count, partition,
                        copy->basis.partition, (int)width, base->gaps, block, moved, error);
    ok = comm_all_ok(&copy->groups->all, ok, error) && reduced_extend(copy, moved, error);
  }
  return ok;
}

bool linearisation_of_field(const Linearisation *base, Solver *other, NodeTables *tables,
                            Complex *changes, Error *error) {
  const Reduced *reduced = base->reduced;
  const Communicator *all = &reduced->groups->all;
  const Partition *partition = reduced->basis.partition;
  int64_t gaps = base->gaps;
  Pool pool = {0};
  Reduced copy = {0};
  double *block = NEW(&pool, double, gaps * partition->length);
  double *moved = NEW(&pool, double, gaps * other->partition.length);
  Complex *voltages = NEW(&pool, Complex, gaps * gaps);
  bool ok = comm_all_ok(all, pool_check(&pool, error), error) &&
            reduced_init(&copy, reduced->groups, other, tables, reduced->kept_tables,
                         base->frequencies, reduced->accuracy, error) &&
            copy_basis(base, &copy, block, moved, error);
  for (int64_t point = all->rank; ok && point < base->frequencies.count; point += all->size) {
    int64_t place = linearisation_place(base, point);
    ok = solve_point(base, &copy, point, (GapStates){voltages, changes + place}, error);
    for (int64_t k = place; k < place + gaps * gaps; k++)
      changes[k] -= base->admittances[k];
  }
  reduced_free(&copy);
  pool_free(&pool);
  return comm_all_ok(all, ok, error);
}
