// Folds the modal sum onto the grid: the paper's folded tables, in mixed-potential form.
//
// A table has (cells x + 1) columns of (cells y + 1) entries. With e = 1 at the ends of an axis and
// 2 elsewhere, a matrix entry is the sum of e_x e_y table / area times the two functions' sines and
// cosines. Current tables couple the x, or the y, rooftops of two sheets, and charge tables couple
// two channels. A real table is the real or imaginary part of one: scalar_width table + part.
#pragma once

#include "tables/kernels.h"

static inline int64_t table_of_currents(const Box *box, int axis, int64_t sheet, int64_t other) {
  return axis * pair_count(box->sheet_count) + pair_index(sheet, other);
}

static inline int64_t table_of_charges(const Box *box, int64_t channel, int64_t other) {
  return pair_count(box->sheet_count) + green_charge_kernel(box, channel, other);
}

static inline int64_t table_count(const Box *box) {
  return pair_count(box->sheet_count) + green_kernel_count(box);
}

// AXIS_X or AXIS_Y for a current table, and AXIS_Z for a charge table.
static inline Axis table_family(const Box *box, int64_t table) {
  int64_t pairs = pair_count(box->sheet_count);
  return table < pairs ? AXIS_X : table < 2 * pairs ? AXIS_Y : AXIS_Z;
}

static inline int64_t table_kernel(const Box *box, int64_t table) {
  return table - (table_family(box, table) == AXIS_X ? 0 : pair_count(box->sheet_count));
}

// The modes per cell and axis that bring the sum's own error well below 1e-4.
int64_t fold_default_modes(const Box *box);

// Where a mode lands in the tables, and the factor on its kernels in each family.
typedef struct {
  int64_t at[2];
  double weight[3];
} Landing;
Landing fold_landing(const Box *box, const Mode *mode);

typedef struct Fold Fold;

// Prepares the tables of one frequency. The modes in `low` are added exactly, or left out if
// `without_low`. Lives in the pool, and borrows `box` and `low`; NULL if the pool fails.
Fold *fold_new(Pool *pool, const Box *box, int scalar_width, int64_t modes, double frequency,
               const LowModes *low, bool without_low);
// Chooses the tables first..first + count - 1 for fold_column. At first all are chosen.
void fold_select(Fold *fold, int64_t first, int64_t count);
// Gives the columns that follow for a box of fewer cells along y. They must hold no low mode.
void fold_set_rows(Fold *fold, int64_t cells);
// Writes column m of the chosen tables, with `stride` doubles from one real table to the next.
void fold_column(Fold *fold, int64_t m, double *out, int64_t stride);
