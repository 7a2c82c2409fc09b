#include "operator/sparse_terms.h"

#include <assert.h>
#include <limits.h>
#include <string.h>

// The unknowns low..high - 1.
typedef struct {
  int64_t low, high;
} Range;

// The terms are symmetric, so a rank sends to another the very rows that take values from it.
typedef struct {
  SparseTerms *sparse;
  Range *sent, *received; // per rank
} Collector;

static void widen(Range *range, int64_t unknown) {
  *range = range->high == 0 ? (Range){unknown, unknown + 1}
                            : (Range){min64(range->low, unknown), max64(range->high, unknown + 1)};
}

static void survey(void *context, int64_t row, int64_t column, int64_t term, double value) {
  const Collector *collector = context;
  SparseTerms *sparse = collector->sparse;
  const Partition *partition = sparse->partition;
  (void)value;
  sparse->terms[term].used = true;
  if (!partition_owns(partition, row))
    return;
  sparse->terms[term].count++;
  if (partition_owns(partition, column))
    return;
  int owner = partition_owner(partition, column);
  widen(&collector->sent[owner], row);
  widen(&collector->received[owner], column);
}

static void collect(void *context, int64_t row, int64_t column, int64_t index, double value) {
  const Collector *collector = context;
  const Partition *partition = collector->sparse->partition;
  if (!partition_owns(partition, row))
    return;
  int64_t place = column - partition->begin;
  if (!partition_owns(partition, column)) {
    int owner = partition_owner(partition, column);
    place = partition->count + column - collector->received[owner].low +
            collector->sparse->received.offsets[owner] / partition->mesh->scalar_width;
  }
  Term *term = &collector->sparse->terms[index];
  term->entries[term->count++] =
      (TermEntry){(int32_t)(row - partition->begin), (int32_t)place, value};
}

// Returns the doubles in the halo.
static int64_t plan_halo(SparseTerms *sparse, const Collector *collector) {
  const Partition *partition = sparse->partition;
  int64_t width = partition->mesh->scalar_width, halo = 0;
  for (int rank = 0; rank < partition->comm->size; rank++) {
    Range sent = collector->sent[rank], received = collector->received[rank];
    assert(halo + width * (received.high - received.low) + partition->length <= INT_MAX);
    sparse->sent.counts[rank] = (int)(width * (sent.high - sent.low));
    sparse->sent.offsets[rank] = (int)(width * max64(0, sent.low - partition->begin));
    sparse->received.counts[rank] = (int)(width * (received.high - received.low));
    sparse->received.offsets[rank] = (int)halo;
    halo += sparse->received.counts[rank];
  }
  return halo;
}

bool sparse_terms_init(SparseTerms *sparse, Pool *pool, const Partition *partition) {
  const Mesh *mesh = partition->mesh;
  int ranks = partition->comm->size;
  *sparse = (SparseTerms){.partition = partition,
                          .terms = NEW(pool, Term, mesh_term_count(mesh)),
                          .count = mesh_term_count(mesh),
                          .sent = {NEW(pool, int, ranks), NEW(pool, int, ranks)},
                          .received = {NEW(pool, int, ranks), NEW(pool, int, ranks)}};
  Collector collector = {sparse, NEW(pool, Range, ranks), NEW(pool, Range, ranks)};
  if (pool->failed)
    return false;
  mesh_entries(mesh, survey, &collector);
  for (Term *term = sparse->terms; term < sparse->terms + sparse->count; term++) {
    term->entries = NEW(pool, TermEntry, term->count);
    term->count = 0;
    sparse->crosses_ranks |= term->used && ranks > 1;
  }
  if (sparse->crosses_ranks)
    sparse->extended = NEW(pool, double, partition->length + plan_halo(sparse, &collector));
  if (!pool->failed)
    mesh_entries(mesh, collect, &collector);
  return !pool->failed;
}

void sparse_terms_tune(SparseTerms *sparse, double frequency) {
  for (int64_t k = 0; k < sparse->count; k++)
    if (sparse->terms[k].used)
      sparse->terms[k].factor = -J * mesh_term_factor(sparse->partition->mesh, k, frequency);
}

// `x` is a vector with the mesh's scalar width, and may be `extended` itself.
static const double *with_halo(const SparseTerms *sparse, const double *x) {
  const Partition *partition = sparse->partition;
  if (!sparse->crosses_ranks)
    return x;
  memmove(sparse->extended, x, (size_t)partition->length * sizeof *x);
  comm_exchange(partition->comm, sparse->extended, sparse->sent,
                sparse->extended + partition->length, sparse->received);
  return sparse->extended;
}

void sparse_terms_add(const SparseTerms *sparse, int64_t count, const double *x, double *y) {
  const Partition *partition = sparse->partition;
  for (int64_t k = 0; k < count; k++, y += partition->length) {
    const double *in = with_halo(sparse, x + k * partition->length);
    for (const Term *term = sparse->terms; term < sparse->terms + sparse->count; term++) {
      const double re = creal(term->factor), im = cimag(term->factor);
      const TermEntry *entry = term->entries, *end = entry + term->count;
      if (partition->mesh->scalar_width == 1)
        for (; entry < end; entry++)
          y[entry->row] += re * entry->value * in[entry->column];
      for (; entry < end; entry++) {
        const double *value = in + 2 * (int64_t)entry->column;
        double a = entry->value * value[0], b = entry->value * value[1];
        y[2 * (int64_t)entry->row] += re * a - im * b;
        y[2 * (int64_t)entry->row + 1] += re * b + im * a;
      }
    }
  }
}

void sparse_terms_apply(const SparseTerms *sparse, int64_t index, int64_t count, const double *x,
                        double *y) {
  const Partition *partition = sparse->partition;
  const Term *term = &sparse->terms[index];
  const int64_t width = sparse->crosses_ranks ? partition->mesh->scalar_width : 1;
  memset(y, 0, (size_t)(count * partition->count) * sizeof *y);
  for (int64_t k = 0; k < count; k++, x += partition->count, y += partition->count) {
    for (int64_t row = 0; sparse->crosses_ranks && row < partition->count; row++)
      sparse->extended[width * row] = x[row];
    const double *in = sparse->crosses_ranks ? with_halo(sparse, sparse->extended) : x;
    for (const TermEntry *entry = term->entries; entry < term->entries + term->count; entry++)
      y[entry->row] += entry->value * in[width * entry->column];
  }
}
