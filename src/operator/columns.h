// The middle of the product: transforms a block of columns along y, multiplies it by the spectra,
// and transforms it back. Local.
#pragma once

#include "operator/spectra.h"
#include "transforms/sine.h"

// For a plane whose lines touch few rows of cells, a matrix product replaces the FFT.
typedef struct {
  int64_t count;
  double *sines; // [row of cells][order - 1]; NULL for the FFT
} RowWaves;

typedef struct {
  Sine sine;
  Targets *targets; // [line][component]: in the FFT's order, or among the plane's rows of cells
  RowWaves *waves;  // per plane
} WindowTransform;

typedef struct {
  Pool pool;
  const Mesh *mesh;
  Windows windows;
  WindowTransform transforms[MOST_WINDOWS];
  int64_t *plane_lines; // each plane's first line, and the total
  SimdVector **planes;  // as spectra_apply takes them
  SimdVector *cells, *work;
} Columns;

// Borrows the mesh. Call columns_free after a failure too.
bool columns_init(Columns *columns, const Mesh *mesh, int64_t most_vectors);
void columns_free(Columns *columns);
// Works in place on `lines`: each has [vector][component][part] from its own place on.
void columns_convolve(Columns *columns, const Spectra *spectra, const SpectraBlock *block,
                      int64_t count, SimdVector *lines, const int64_t *places);
