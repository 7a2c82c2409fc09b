#include "deembedding/terms.h"

#include "support/hash.h"

#include <stdlib.h>

// A sum this much smaller than its parts is rounding. Elastance must vanish on the uniform wave.
static const double CANCELLED = 1e-12;

// With c = 2 sin(theta / 2): cos(d theta / 2) for even d and sin(d theta / 2) for odd d, by powers
// of c.
static const double HARMONICS[][TERM_POWERS] = {
    {1}, {0, 0.5}, {1, 0, -0.5}, {0, 1.5, 0, -0.5}, {1, 0, -2, 0, 0.5}};

typedef struct {
  SectionTerms *terms;
  const Section *section;
} Collector;

// Along the line, in half cells.
static int position(const Mesh *mesh, const Unknown *unknown) {
  return 2 * unknown->at[0] + !box_on_nodes(&mesh->box, unknown->plane, unknown->component, AXIS_X);
}

static SectionUnknown in_section(const Collector *collector, int64_t index) {
  const Mesh *mesh = &collector->terms->mesh;
  const Section *section = collector->section;
  const Unknown *unknown = &mesh->unknowns[index];
  int64_t cell = mesh->cut_rooftops && mesh->cut_rooftops[index] >= 0
                     ? collector->terms->stub.sources[unknown->plane][mesh->cut_rooftops[index]]
                     : wall_cells_find(&section->cells, unknown->plane,
                                       min64(unknown->at[1], section->box.cells[1] - 1));
  return (SectionUnknown){(int32_t)section->strip_of[cell], unknown->component, unknown->at[1]};
}

// Currents along the line go as cos(theta i), and the others as sin(theta i). So an entry at the
// offset d has the factor cos(theta d) between like functions, and between unlike ones
// sin(theta d), with the opposite sign in the rows of the others.
static void collect(void *context, int64_t row, int64_t column, int64_t term, double value) {
  const Collector *collector = context;
  SectionTerms *terms = collector->terms;
  const Unknown *a = &terms->mesh.unknowns[row], *b = &terms->mesh.unknowns[column];
  int here = position(&terms->mesh, a), offset = position(&terms->mesh, b) - here;
  if (a->at[0] != STUB_MIDDLE || abs(offset) >= COUNT_OF(HARMONICS))
    return;
  double sign = offset % 2 && (offset < 0) == (here % 2 == 0) ? -1 : 1;
  for (int32_t power = 0; power < TERM_POWERS; power++)
    if (HARMONICS[abs(offset)][power] != 0)
      PUSH(&terms->pool, SectionEntry, terms->entries, terms->count,
           (SectionEntry){in_section(collector, row), in_section(collector, column), (int32_t)term,
                          power, sign * HARMONICS[abs(offset)][power] * value});
}

static int compare_entries(const void *first, const void *second) {
  const SectionEntry *a = first, *b = second;
  return a->power != b->power ? a->power - b->power
         : a->term != b->term ? a->term - b->term
         : memcmp(&a->row, &b->row, sizeof a->row)
             ? memcmp(&a->row, &b->row, sizeof a->row)
             : memcmp(&a->column, &b->column, sizeof a->column);
}

static void merge_entries(SectionTerms *terms) {
  SectionEntry *entries = terms->entries;
  int64_t kept = 0;
  qsort(entries, (size_t)terms->count, sizeof *entries, compare_entries);
  for (int64_t k = 0; k < terms->count;) {
    SectionEntry sum = entries[k];
    double size = fabs(sum.value);
    for (k++; k < terms->count && compare_entries(&sum, &entries[k]) == 0; k++) {
      sum.value += entries[k].value;
      size += fabs(entries[k].value);
    }
    if (fabs(sum.value) > CANCELLED * size)
      entries[kept++] = sum;
  }
  terms->count = kept;
}

bool section_terms_build(const Section *section, SectionTerms *terms, Error *error) {
  *terms = (SectionTerms){0};
  if (!stub_draw(&terms->pool, section, &terms->stub))
    return pool_check(&terms->pool, error);
  if (!mesh_build(&terms->stub.layout, false, &terms->mesh, error))
    return false;
  mesh_entries(&terms->mesh, collect, &(Collector){terms, section});
  if (terms->count > 0)
    merge_entries(terms);
  return pool_check(&terms->pool, error);
}

void section_terms_free(SectionTerms *terms) {
  mesh_free(&terms->mesh);
  pool_free(&terms->pool);
  *terms = (SectionTerms){0};
}

static uint64_t hash_unknown(uint64_t hash, const Section *section, SectionUnknown unknown,
                             bool mirrored) {
  const Strip *strip = &section->strips[unknown.strip];
  int64_t values[] = {strip->plane, strip->line, unknown.component, unknown.at};
  if (mirrored)
    values[3] = section->box.cells[1] - unknown.at -
                !box_on_nodes(&section->box, strip->plane, unknown.component, AXIS_Y);
  return hash_bytes(hash, values, sizeof values);
}

// A term is known by its factors at a few frequencies. Values are rounded, since those of opposite
// walls come from different coordinates.
static uint64_t sum_entries(uint64_t hash, const Section *section, const SectionTerms *terms,
                            bool mirrored) {
  static const double FREQUENCIES[] = {1e3, 1e8, 1e11};
  uint64_t sum = 0, of_term = hash;
  for (const SectionEntry *entry = terms->entries; entry < terms->entries + terms->count; entry++) {
    if (entry == terms->entries || entry->term != entry[-1].term) {
      Complex factors[COUNT_OF(FREQUENCIES)];
      for (int64_t k = 0; k < COUNT_OF(FREQUENCIES); k++)
        factors[k] = mesh_term_factor(&terms->mesh, entry->term, FREQUENCIES[k]);
      of_term = hash_bytes(hash, factors, sizeof factors);
    }
    uint64_t of_entry = hash_number(hash_number(of_term, entry->power), (float)fabs(entry->value));
    sum += hash_scramble(hash_unknown(hash_unknown(of_entry, section, entry->row, mirrored),
                                      section, entry->column, mirrored));
  }
  return sum;
}

uint64_t section_fingerprint(uint64_t hash, const Section *section, const SectionTerms *terms) {
  const Box *box = &section->box;
  hash = box_fingerprint(hash_number(hash, (double)section->gap_count), box);
  uint64_t sums[2] = {sum_entries(hash, section, terms, false),
                      sum_entries(hash, section, terms, true)};
  for (int64_t k = 0; k < 2 * section->strip_count; k++) {
    const Strip *strip = &section->strips[k / 2];
    const int64_t values[] = {strip->plane,
                              strip->line,
                              strip->end - strip->begin,
                              strip->walled[k % 2],
                              strip->walled[1 - k % 2],
                              k % 2 ? box->cells[1] - strip->end : strip->begin};
    sums[k % 2] += hash_scramble(hash_bytes(hash, values, sizeof values));
  }
  return sums[0] < sums[1] ? sums[0] : sums[1];
}
