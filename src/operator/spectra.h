// A rank's columns of all folded tables, scaled for the FFT product, and their action on a column.
#pragma once

#include "external/communicator.h"
#include "tables/fold.h"

enum { SIMD_WIDTH = 8 };

typedef struct {
  Pool pool;
  int scalar_width;
  int64_t first_column, columns;
  int64_t stride, lanes; // doubles per lane of a column, and lanes
  double *values;        // [column][piece][lane][entry in the piece]
} Spectra;

// Doubles per lane of a column: padded to whole pieces.
static inline int64_t spectra_stride(const Box *box) {
  return ceil_div(box->cells[1] + 1, SIMD_WIDTH) * SIMD_WIDTH;
}

// Local. Fills zeroed spectra, or refills ones of the same box. With `omitted`, those modes are
// left out. Release with pool_free.
bool spectra_fill(Spectra *spectra, const Communicator *comm, const Box *box, int scalar_width,
                  int64_t modes, double frequency, const LowModes *omitted, Error *error);

static inline int64_t spectra_work(const Box *box) {
  return (2 * box->sheet_count + green_channel_count(box)) * 4 * SIMD_WIDTH;
}

// Multiplies one column of `count` vectors in place. `values` is [component][vector][part][stride],
// with `step` doubles from each of a plane's two components to the next. `work` holds spectra_work.
void spectra_apply(const Spectra *spectra, const Box *box, int64_t column, int64_t count,
                   int64_t step, double *values, double *work);
