// How the unknowns are spread over a team: by whole lines, in FFTW's slabs.
//
// A block is a rank's share of several vectors, one after another, with `parts` doubles per value.
#pragma once

#include "external/fft.h"
#include "mesh/mesh.h"

typedef struct {
  const Team *team;
  const Mesh *mesh;
  int64_t *first;                 // each rank's first unknown, and the total
  int64_t begin, count;           // this rank's unknowns
  int64_t line_begin, line_count; // and its lines
  int64_t length;                 // doubles per vector on this rank
} Share;

// Local. Borrows the team and the mesh.
bool share_init(Share *share, Pool *pool, const Team *team, const Mesh *mesh);

// Local. Writes the right-hand sides of 1 V at the gaps first..first + count - 1.
void share_drives(const Share *share, int64_t first, int64_t count, double *block);
// Collective. products = op(a) b over all ranks, with `op` 'T' or 'C'; a_count x b_count.
void share_products(const Share *share, char op, const double *a, int64_t a_count, const double *b,
                    int64_t b_count, double *products);
// Local. out = keep out + sign block factors, with `factors` count x out_count.
void share_combine(const Share *share, double sign, const double *block, int64_t count,
                   const double *factors, int64_t out_count, double keep, double *out);
// Collective. Gives every rank the whole vectors.
void share_collect(const Share *share, const double *block, int64_t count, double *whole);
// Local. Takes this rank's share of whole vectors.
void share_select(const Share *share, const double *whole, int64_t count, double *block);
