// The pieces of drawn metal that hang together within the window of one cell.
#pragma once

#include "edges/boundary.h"

// Where the outline crosses the window's rim, measured anticlockwise from its low corner.
typedef struct {
  double along;
  int32_t entry; // in the cell's bin
  bool leaves;   // so that metal follows on the rim
} RimCrossing;

// The piece across a slit that has only just passed the cell. See slits.h.
typedef struct {
  int32_t piece; // or -1
  double opening;
} Twin;

// One serves all cells of a boundary in turn.
typedef struct {
  const Boundary *boundary;
  int64_t at[2];
  double low[2], high[2];
  const int32_t *bin; // the segments in the window, which a slit's tip makes narrower
  int64_t count, crossing_count;
  RimCrossing *crossings;
  int64_t *parent;
  double *ring_area;
  int64_t *rightmost;
  int32_t piece_count;
  int32_t *pieces; // per entry of the bin; then that of metal all round the rim, or -1
  int32_t *narrowed_bin, *first_owners, *heirs;
  // The results.
  int32_t *owners; // the piece that each segment of the cell's whole bin bounds
  double *areas;   // per piece: its share of the cell itself
  Twin *twins;     // per piece
} Window;

// Lives in the pool. False if that fails.
bool window_init(Window *window, Pool *pool, const Boundary *boundary);
void window_open(Window *window, const int64_t at[2]);
// The piece at a point of the window, or -1.
int32_t window_piece_at(const Window *window, const double point[2]);
