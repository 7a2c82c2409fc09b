// The exact product of the field's matrix with a block of vectors, by sine transforms.
//
// Each rank transforms its lines along x; FFTW-MPI turns lines into columns; each rank transforms
// its columns along y, multiplies them by the spectra, and all goes back the same way.
#pragma once

#include "operator/partition.h"
#include "operator/spectra.h"
#include "transforms/sine.h"

typedef struct {
  Pool pool;
  const Partition *partition;
  int64_t batch, width; // per exchange: vectors, and their real sequences in one line
  FftPlan *exchange;
  Sine sines[2];
  int64_t *plane_lines; // each plane's first line, and the total
  double **waves;       // per plane of few lines: [component][line][order along y]; otherwise NULL
  int64_t panel_items, panel_step;
  double *panel; // the spectra of a few columns and vectors, as spectra_apply takes them
  int64_t tile_lines, tile_step;
  double *tile; // the spectra of a few lines and vectors, on their way to or from the exchange
  double *packed, *work;
} Product;

// All collective. Call product_free after a failure too.
bool product_init(Product *product, const Partition *partition, int64_t batch, Error *error);
void product_apply(Product *product, const Spectra *spectra, int64_t count, const double *x,
                   double *y);
void product_free(Product *product);
