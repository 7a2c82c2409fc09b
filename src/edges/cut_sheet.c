#include "edges/cut_sheet.h"

#include "support/hash.h"
#include "support/numbers.h"

static int64_t key_of(int64_t x, int64_t y, int64_t axis) {
  return (y * INT32_MAX + x) * 2 + axis;
}

static int64_t cell_key(const CutSheet *sheet, int64_t k) {
  return key_of(sheet->cells[k].at[0], sheet->cells[k].at[1], 0);
}

static int64_t rooftop_key(const CutSheet *sheet, int64_t k) {
  return key_of(sheet->rooftops[k].at[0], sheet->rooftops[k].at[1], sheet->rooftops[k].axis);
}

static int64_t find(const CutSheet *sheet, int64_t (*key_at)(const CutSheet *, int64_t),
                    int64_t total, int64_t key, int64_t *count) {
  int64_t low = 0, high = total;
  while (low < high) {
    int64_t middle = (low + high) / 2;
    if (key_at(sheet, middle) < key)
      low = middle + 1;
    else
      high = middle;
  }
  for (*count = 0; low + *count < total && key_at(sheet, low + *count) == key;)
    ++*count;
  return low;
}

int64_t cut_cells_at(const CutSheet *sheet, const int64_t at[2], int64_t *count) {
  return find(sheet, cell_key, sheet->cell_count, key_of(at[0], at[1], 0), count);
}

int64_t cut_rooftops_at(const CutSheet *sheet, int axis, const int64_t at[2], int64_t *count) {
  return find(sheet, rooftop_key, sheet->rooftop_count, key_of(at[0], at[1], axis), count);
}

uint64_t cut_sheet_fingerprint(uint64_t hash, const CutSheet *sheet) {
  for (int64_t k = 0; k < sheet->cell_count; k++) {
    const CutCell *cell = &sheet->cells[k];
    const double values[] = {cell->at[0],     cell->at[1], cell->conductor,
                             cell->meets_via, cell->area,  cell->fraction};
    for (int m = 0; m < COUNT_OF(values); m++)
      hash = hash_number(hash, values[m]);
  }
  for (int64_t k = 0; k < sheet->rooftop_count; k++) {
    const CutRooftop *rooftop = &sheet->rooftops[k];
    const double values[] = {(double)rooftop_key(sheet, k), rooftop->ends[0], rooftop->ends[1],
                             rooftop->fraction, rooftop->conducting};
    for (int m = 0; m < COUNT_OF(values); m++)
      hash = hash_number(hash, values[m]);
  }
  for (int64_t k = 0; k < sheet->share_count; k++)
    hash = hash_number(hash_number(hash, sheet->shares[k].conductor), sheet->shares[k].share);
  return hash;
}
