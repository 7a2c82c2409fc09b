#include "solvers/basis.h"

#include "external/linalg.h"

#include <string.h>

enum { COMBINED_ROWS = 1024 };

// Charges can be many orders smaller than the currents beside them, so little is thrown away.
static const double NEGLIGIBLE = 1e-11;

void basis_split(const Partition *partition, const double *block, int64_t count, double *real) {
  int scalar_width = partition->mesh->scalar_width;
  for (int64_t column = 0; column < count * scalar_width; column++) {
    const double *from = block + column / scalar_width * partition->length + column % scalar_width;
    for (int64_t k = 0; k < partition->count; k++)
      real[column * partition->count + k] = from[k * scalar_width];
  }
}

void basis_widen(const Partition *partition, const double *real, int64_t count, double *block) {
  for (int64_t k = 0; k < count * partition->count; k++)
    scalar_set(block, partition->mesh->scalar_width, k, real[k]);
}

void basis_products(const Basis *basis, const double *vectors, int64_t count, double *products,
                    int64_t stride) {
  int64_t rows = basis->partition->count;
  for (int64_t k = 0; k < basis->block_count; k++)
    linalg_multiply(1, "TN", basis->blocks[k].count, count, rows, 1, basis->blocks[k].vectors, rows,
                    vectors, rows, 0, products + basis->blocks[k].first, stride);
}

static void remove_known(const Basis *basis, double *vectors, int64_t count, double *work) {
  int64_t rows = basis->partition->count;
  basis_products(basis, vectors, count, work, basis->count);
  comm_sum(basis->partition->comm, work, basis->count * count);
  for (int64_t k = 0; k < basis->block_count; k++)
    linalg_multiply(1, "NN", rows, count, basis->blocks[k].count, -1, basis->blocks[k].vectors,
                    rows, work + basis->blocks[k].first, basis->count, 1, vectors, rows);
}

// Scales a vector to length 1, if it is longer than `least`.
static bool normalise(const Partition *partition, double *vector, double least) {
  double sum = 0;
#pragma omp simd reduction(+ : sum)
  for (int64_t k = 0; k < partition->count; k++)
    sum += square(vector[k]);
  comm_sum(partition->comm, &sum, 1);
  double scale = 1 / sqrt(sum);
  for (int64_t k = 0; k < partition->count && sqrt(sum) > least; k++)
    vector[k] *= scale;
  return sqrt(sum) > least;
}

// Block Gram-Schmidt, twice: the second pass removes what the first one's rounding left.
void basis_sift(const Basis *basis, double *vectors, int64_t *count, double *work) {
  const Partition *partition = basis->partition;
  for (int64_t k = 0; k < *count; k++)
    normalise(partition, vectors + k * partition->count, 0);
  for (int pass = 0; pass < 2; pass++) {
    remove_known(basis, vectors, *count, work);
    BasisBlock kept = {vectors, 0, 0};
    for (int64_t k = 0; k < *count; k++) {
      double *vector =
          memmove(vectors + kept.count * partition->count, vectors + k * partition->count,
                  (size_t)partition->count * sizeof *vectors);
      Basis earlier = {
          .partition = partition, .blocks = &kept, .block_count = 1, .count = kept.count};
      for (int again = pass; again < 2 && kept.count > 0; again++)
        remove_known(&earlier, vector, 1, work);
      kept.count += normalise(partition, vector, pass == 0 ? NEGLIGIBLE : 0.5);
    }
    *count = kept.count;
  }
}

bool basis_append(Basis *basis, const double *vectors, int64_t count) {
  BasisBlock block = {
      pool_copy(&basis->pool, vectors, count * basis->partition->count, sizeof(double)),
      basis->count, count};
  PUSH(&basis->pool, BasisBlock, basis->blocks, basis->block_count, block);
  basis->count += count;
  return !basis->pool.failed;
}

// One complex vector. Its two parts are found apart, since BLAS is slow on a matrix of two rows.
static void combine_complex(const Basis *basis, const double *coefficients, int64_t first,
                            int64_t rows, double *vector) {
  double parts[2 * COMBINED_ROWS] = {0};
  for (const BasisBlock *some = basis->blocks; some && some < basis->blocks + basis->block_count;
       some++)
    linalg_multiply(1, "NT", rows, 2, some->count, 1, some->vectors + first,
                    basis->partition->count, coefficients + 2 * some->first, 2, 1, parts, rows);
  for (int64_t row = 0; row < rows; row++) {
    vector[2 * (first + row)] = parts[row];
    vector[2 * (first + row) + 1] = parts[rows + row];
  }
}

void basis_combine(const Basis *basis, const double *coefficients, int64_t count, double *block) {
  const Partition *partition = basis->partition;
  if (partition->mesh->scalar_width == 2) {
    for (int64_t first = 0; first < partition->count; first += COMBINED_ROWS)
      for (int64_t k = 0; k < count; k++)
        combine_complex(basis, coefficients + 2 * k * basis->count, first,
                        min64(COMBINED_ROWS, partition->count - first),
                        block + k * partition->length);
    return;
  }
  memset(block, 0, (size_t)(count * partition->length) * sizeof *block);
  for (const BasisBlock *some = basis->blocks; some && some < basis->blocks + basis->block_count;
       some++)
    linalg_multiply(1, "NN", partition->count, count, some->count, 1, some->vectors,
                    partition->count, coefficients + some->first, basis->count, 1, block,
                    partition->count);
}
