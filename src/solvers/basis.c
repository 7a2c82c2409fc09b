#include "solvers/basis.h"

#include "external/linalg.h"

#include <string.h>

// Charges can be many orders smaller than the currents beside them, so little is thrown away.
static const double NEGLIGIBLE = 1e-11;

void basis_split(const Share *share, const double *block, int64_t count, double *real) {
  int parts = share->mesh->parts;
  for (int64_t column = 0; column < count * parts; column++) {
    const double *from = block + column / parts * share->length + column % parts;
    for (int64_t k = 0; k < share->count; k++)
      real[column * share->count + k] = from[k * parts];
  }
}

void basis_widen(const Share *share, const double *real, int64_t count, double *block) {
  for (int64_t k = 0; k < count * share->count; k++)
    scalar_set(block, share->mesh->parts, k, real[k]);
}

void basis_products(const Basis *basis, const double *vectors, int64_t count, double *products,
                    int64_t stride) {
  int64_t rows = basis->share->count;
  for (int64_t k = 0; k < basis->block_count; k++)
    linalg_multiply(1, "TN", basis->blocks[k].count, count, rows, 1, basis->blocks[k].vectors, rows,
                    vectors, rows, 0, products + basis->blocks[k].first, stride);
}

static void remove_known(const Basis *basis, double *vectors, int64_t count, double *work) {
  int64_t rows = basis->share->count;
  basis_products(basis, vectors, count, work, basis->count);
  team_sum(basis->share->team, work, basis->count * count);
  for (int64_t k = 0; k < basis->block_count; k++)
    linalg_multiply(1, "NN", rows, count, basis->blocks[k].count, -1, basis->blocks[k].vectors,
                    rows, work + basis->blocks[k].first, basis->count, 1, vectors, rows);
}

// Scales a vector to length 1, if it is longer than `least`.
static bool normalise(const Share *share, double *vector, double least) {
  double sum = 0;
#pragma omp simd reduction(+ : sum)
  for (int64_t k = 0; k < share->count; k++)
    sum += square(vector[k]);
  team_sum(share->team, &sum, 1);
  double scale = 1 / sqrt(sum);
  for (int64_t k = 0; k < share->count && sqrt(sum) > least; k++)
    vector[k] *= scale;
  return sqrt(sum) > least;
}

// Block Gram-Schmidt, twice: the second pass removes what the first one's rounding left.
void basis_sift(const Basis *basis, double *vectors, int64_t *count, double *work) {
  const Share *share = basis->share;
  for (int64_t k = 0; k < *count; k++)
    normalise(share, vectors + k * share->count, 0);
  for (int pass = 0; pass < 2; pass++) {
    remove_known(basis, vectors, *count, work);
    BasisBlock kept = {vectors, 0, 0};
    for (int64_t k = 0; k < *count; k++) {
      double *vector = memmove(vectors + kept.count * share->count, vectors + k * share->count,
                               (size_t)share->count * sizeof *vectors);
      Basis earlier = {.share = share, .blocks = &kept, .block_count = 1, .count = kept.count};
      for (int again = pass; again < 2 && kept.count > 0; again++)
        remove_known(&earlier, vector, 1, work);
      kept.count += normalise(share, vector, pass == 0 ? NEGLIGIBLE : 0.5);
    }
    *count = kept.count;
  }
}

bool basis_append(Basis *basis, const double *vectors, int64_t count) {
  BasisBlock block = {pool_copy(&basis->pool, vectors, count * basis->share->count, sizeof(double)),
                      basis->count, count};
  PUSH(&basis->pool, BasisBlock, basis->blocks, basis->block_count, block);
  basis->count += count;
  return !basis->pool.failed;
}

void basis_combine(const Basis *basis, const double *coefficients, int64_t count, double *block) {
  const Share *share = basis->share;
  int parts = share->mesh->parts;
  memset(block, 0, (size_t)(count * share->length) * sizeof *block);
  for (const BasisBlock *some = basis->blocks; some && some < basis->blocks + basis->block_count;
       some++)
    if (parts == 1)
      linalg_multiply(1, "NN", share->count, count, some->count, 1, some->vectors, share->count,
                      coefficients + some->first, basis->count, 1, block, share->count);
    else
      // A complex vector is a real matrix of two rows.
      for (int64_t k = 0; k < count; k++)
        linalg_multiply(1, "NT", 2, share->count, some->count, 1,
                        coefficients + 2 * (k * basis->count + some->first), 2, some->vectors,
                        share->count, 1, block + k * share->length, 2);
}
