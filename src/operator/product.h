// The exact product of the field's matrix with a block of vectors, by sine transforms.
//
// Each rank transforms its lines along x; an exchange turns lines into columns; each rank
// transforms its columns along y, multiplies them by the spectra, and all goes back the same way.
#pragma once

#include "operator/columns.h"
#include "operator/exchange.h"
#include "operator/taps.h"

typedef struct {
  Pool pool;
  const Partition *partition;
  int64_t batch, width; // per exchange: vectors, and their real sequences in one line
  Exchange exchange;    // a line's values are [vector][component][part]
  int64_t *places;      // per block: where it stands in the exchange
  Sine sine;
  SimdVector *spectra; // of one line and vector: [component][part][block]
  Columns columns;
  Taps taps;
} Product;

// All collective. Call product_free after a failure too.
bool product_init(Product *product, const Partition *partition, int64_t batch, Error *error);
// Sets y to 0 for unknowns that are in no line.
void product_apply(Product *product, const Spectra *spectra, int64_t count, const double *x,
                   double *y);
void product_free(Product *product);
