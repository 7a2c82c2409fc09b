// A rank's share of the couplings of all folded modes, and their action on transformed vectors.
//
// Columns of modes, which have one order along x each, go in blocks of SIMD_WIDTH. Ranks take the
// blocks in the turns of exchange.h.
#pragma once

#include "external/communicator.h"
#include "operator/couplings.h"
#include "operator/windows.h"
#include "support/progress.h"

// A coupling counts as 0 below this share of the geometric mean of its channels' own.
#define NEGLIGIBLE_COUPLING 1e-9

// Rows of a block are stored and multiplied this many at a time.
enum { TILE_ROWS = 4 };

static inline int64_t spectra_blocks(const Box *box) {
  return ceil_div(box->cells[0] + 1, SIMD_WIDTH);
}

// One entry in a channel's row of the matrix.
typedef struct {
  int32_t place, channel; // among a tile's pairs; whose spectrum it multiplies
} Partner;

// Channels that are far apart, or that a plane separates, couple only through modes of low order.
// So the pairs are sorted by the last tile in which they matter, and each tile has the first few.
typedef struct {
  int64_t window, tiles;
  int32_t *pair_counts;   // per tile
  int32_t *first_partner; // per channel, and the total
  Partner *partners;      // by channel, then place
  SimdVector *values;     // [tile][pair][row][part]
  SimdVector over_flow;   // along x
} SpectraBlock;

// Zeroed before first use. Release with spectra_free.
typedef struct {
  Pool pool;
  int scalar_width;
  SpectraBlock *blocks; // per turn
  int64_t block_count;
  double *over_flow[MOST_WINDOWS]; // along y
} Spectra;

// Local. Replaces what the spectra held. Unless `omitted` is NULL, those modes are left out; with
// holes, so is all else in the folded modes on which they land.
bool spectra_fill(Spectra *spectra, const Communicator *comm, const Mesh *mesh, int64_t modes,
                  double frequency, const LowModes *omitted, const Stop *stop, Error *error);
void spectra_free(Spectra *spectra);

// In SimdVectors.
static inline int64_t spectra_work(const Box *box) {
  return (box->sheet_count + 2 * box->plane_count) * 4 * TILE_ROWS;
}

// Multiplies one block of `count` vectors in place. planes[p] is [row][vector][component][part],
// with whole tiles of rows, or NULL for a plane without unknowns.
void spectra_apply(const Spectra *spectra, const SpectraBlock *block, const Box *box, int64_t count,
                   SimdVector *const *planes, SimdVector *work);
