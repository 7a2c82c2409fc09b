// A rank's columns of all folded tables, scaled for the FFT product, and their action on a column.
#pragma once

#include "external/team.h"
#include "tables/fold.h"

typedef struct {
  Pool pool;
  int parts;
  int64_t first_column, columns;
  int64_t stride, lanes; // doubles from lane to lane, and lanes per column
  double *values;
} Spectra;

// Doubles per lane of a column: padded, so that every lane is aligned.
static inline int64_t spectra_stride(const Box *box) {
  return ceil_div(box->cells[1] + 1, 8) * 8;
}

// Local. Fills zeroed spectra, or refills ones of the same box. With `omitted`, those modes are left
// out. Release with pool_free.
bool spectra_fill(Spectra *spectra, const Team *team, const Box *box, int parts, int64_t modes,
                  double frequency, const LowModes *omitted, Error *error);

// Multiplies one column. `in` and `out` hold a lane per plane, component and part, and `work` has
// room for as many again.
void spectra_apply(const Spectra *spectra, const Box *box, int64_t column, const double *in,
                   double *work, double *out);
