// The pieces of metal in the cells near an outline, the links between them across the cells' sides,
// and how much of a cell or side each has, as drawn and as grown.
#pragma once

#include "edges/cut_sheet.h"
#include "edges/shadows.h"
#include "edges/window.h"

// Sums over the outline near a piece, weighted by how deeply each part cuts the cell.
typedef struct {
  double weight, elastance, inductance[2], normal[2];
} OutlineSums;

typedef struct {
  int32_t at[2];
  double drawn, grown; // shares of the cell
  double inside[2];    // a point on its metal
  OutlineSums sums;
  Shadows shadows;
  Twin twin; // among all pieces
} Piece;

typedef struct {
  int32_t at[2], axis;                          // as a rooftop's
  int32_t ends[2];                              // pieces, WHOLE_CELL or BEYOND_WALL
  double drawn, grown[FIELD_COUNT], conducting; // shares of the side
  double centre, centre_weight;
  bool ends_on_metal;
} Link;

typedef struct {
  const Boundary *boundary;
  Piece *pieces; // by cell
  Link *links;   // by y, x and axis
  int64_t piece_count, link_count;
  int64_t *first_piece; // per row of cells, and the count
} Pieces;

// Cells that are `wanted` get pieces even far from the outline. Lives in the pool. False if that
// fails.
bool pieces_find(Pieces *pieces, Pool *pool, Window *window, const CellList *wanted);
// Those of one cell. A cell without any is whole or empty.
EntryRange pieces_at(const Pieces *pieces, const int64_t at[2]);
