#include "operator/sparse_terms.h"

#include "distribution/mail.h"

#include <stdlib.h>
#include <string.h>

typedef struct {
  const Partition *partition;
  Mail *mail;
} Sender;

// It travels with its row's place, and its column's number.
static void post_entry(void *context, int64_t row, int64_t column, int64_t term, double value) {
  const Sender *sender = context;
  const Belt *belt = sender->partition->belt;
  if (!belt_owns(belt, row))
    return;
  const Slab *slab = partition_slab(sender->partition, belt->numbers[row]);
  POST(sender->mail, slab_owner(sender->partition, slab), Correction,
       (Correction){slab_place(slab, belt->numbers[row]), belt->numbers[column], (int32_t)term,
                    value});
}

static void post_entries(const void *context, Mail *mail) {
  const Partition *partition = context;
  mesh_entries(&partition->belt->part.mesh, post_entry, &(Sender){partition, mail});
}

// Counts each term's entries, and returns the halo's unknowns, rising.
static int32_t *survey(SparseTerms *sparse, Pool *scratch, const Correction *entries,
                       int64_t entry_count, int64_t *halo_count) {
  int32_t *halo = NULL;
  int64_t count = 0;
  for (const Correction *entry = entries; entry < entries + entry_count; entry++) {
    bool foreign = partition_place(sparse->partition, entry->column) < 0;
    sparse->terms[entry->term].counts[foreign]++;
    if (foreign)
      PUSH(scratch, int32_t, halo, count, entry->column);
  }
  if (count > 0)
    qsort(halo, (size_t)count, sizeof *halo, compare_indices);
  for (int64_t k = 0; k < count; k++)
    if (k == 0 || halo[k] != halo[k - 1])
      halo[(*halo_count)++] = halo[k];
  return halo;
}

static void sort_entries(SparseTerms *sparse, const Correction *entries, int64_t entry_count,
                         const int32_t *halo, int64_t halo_count) {
  const Partition *partition = sparse->partition;
  for (const Correction *entry = entries; entry < entries + entry_count; entry++) {
    int64_t place = partition_place(partition, entry->column);
    bool foreign = place < 0;
    int64_t column = foreign ? index_find(halo, halo_count, entry->column) : place;
    Term *term = &sparse->terms[entry->term];
    term->entries[foreign][term->counts[foreign]++] =
        (TermEntry){entry->row, (int32_t)column, entry->value};
  }
}

static bool arrange(SparseTerms *sparse, Pool *pool, Pool *scratch, Error *error) {
  const Partition *partition = sparse->partition;
  const Communicator *comm = partition->comm;
  double *totals = NEW(scratch, double, sparse->count);
  Delivery entries;
  scratch->failed |= pool->failed;
  if (!mail_deliver(comm, sizeof(Correction), post_entries, partition, scratch, &entries, error))
    return false;
  int64_t halo_count = 0;
  const int32_t *halo = survey(sparse, scratch, entries.items, entries.count, &halo_count);
  for (int64_t k = 0; k < 2 * sparse->count; k++) {
    Term *term = &sparse->terms[k / 2];
    totals[k / 2] += (double)term->counts[k % 2];
    term->entries[k % 2] = NEW(pool, TermEntry, term->counts[k % 2]);
    term->counts[k % 2] = 0;
  }
  comm_sum(comm, totals, sparse->count);
  for (int64_t k = 0; k < sparse->count; k++)
    sparse->terms[k].used = totals[k] > 0;
  pool->failed |= scratch->failed;
  if (!imports_init(&sparse->imports, pool, partition, halo, halo_count, error))
    return false;
  sort_entries(sparse, entries.items, entries.count, halo, halo_count);
  sparse->halo = NEW(pool, double, halo_count * partition->mesh->scalar_width);
  sparse->work = NEW(pool, double, sparse->imports.exported * partition->mesh->scalar_width);
  return comm_all_ok(comm, pool_check(pool, error), error);
}

bool sparse_terms_init(SparseTerms *sparse, Pool *pool, const Partition *partition, Error *error) {
  int64_t count = mesh_term_count(partition->mesh);
  *sparse = (SparseTerms){.partition = partition, .terms = NEW(pool, Term, count), .count = count};
  Pool scratch = {0};
  bool ok = arrange(sparse, pool, &scratch, error);
  pool_free(&scratch);
  return ok;
}

void sparse_terms_tune(SparseTerms *sparse, double frequency) {
  for (int64_t k = 0; k < sparse->count; k++)
    if (sparse->terms[k].used)
      sparse->terms[k].factor = -J * mesh_term_factor(sparse->partition->mesh, k, frequency);
}

static void fetch_halo(const SparseTerms *sparse, int width, const double *x) {
  imports_fetch(&sparse->imports, width, x, sparse->halo, sparse->work);
}

// y += factor (some entries) x.
static void add_entries(int width, const TermEntry *entry, int64_t count, Complex factor,
                        const double *x, double *y) {
  const double re = creal(factor), im = cimag(factor);
  const TermEntry *end = entry + count;
  if (width == 1)
    for (; entry < end; entry++)
      y[entry->row] += re * entry->value * x[entry->column];
  for (; entry < end; entry++) {
    const double *value = x + 2 * (int64_t)entry->column;
    double a = entry->value * value[0], b = entry->value * value[1];
    y[2 * (int64_t)entry->row] += re * a - im * b;
    y[2 * (int64_t)entry->row + 1] += re * b + im * a;
  }
}

static void add_term(const SparseTerms *sparse, const Term *term, int width, Complex factor,
                     const double *x, double *y) {
  add_entries(width, term->entries[0], term->counts[0], factor, x, y);
  add_entries(width, term->entries[1], term->counts[1], factor, sparse->halo, y);
}

void sparse_terms_add(const SparseTerms *sparse, int64_t count, const double *x, double *y) {
  const Partition *partition = sparse->partition;
  const int width = partition->mesh->scalar_width;
  for (int64_t k = 0; k < count; k++, x += partition->length, y += partition->length) {
    fetch_halo(sparse, width, x);
    for (const Term *term = sparse->terms; term < sparse->terms + sparse->count; term++)
      add_term(sparse, term, width, term->factor, x, y);
  }
}

void sparse_terms_apply(const SparseTerms *sparse, int64_t index, int64_t count, const double *x,
                        double *y) {
  const Partition *partition = sparse->partition;
  memset(y, 0, (size_t)(count * partition->count) * sizeof *y);
  for (int64_t k = 0; k < count; k++, x += partition->count, y += partition->count) {
    fetch_halo(sparse, 1, x);
    add_term(sparse, &sparse->terms[index], 1, 1, x, y);
  }
}
