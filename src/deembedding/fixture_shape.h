// What a fixture consists of: the gaps of inner ports and pins, the metal that exists only to hold
// them, and the leads by which they meet the board.
#pragma once

#include "board/probe.h"

// Side s of a rectangle faces along the axis s / 2, toward its high end if s is odd; as walls do.
static inline int outward(int side) {
  return side % 2 ? 1 : -1;
}

// In cells. Where a coordinate is rounded to the grid, the jump lies this far from the grid's line,
// so that a derivative at a round dimension does not straddle it.
#define OFF_GRID 0.0137

// A strip that leaves the fixture, and that its standard draws out to a wall.
typedef struct {
  int side;
  double plane;   // the reference plane, along the strip
  double span[2]; // across it
  int64_t metal;
  int64_t terminal; // that it stands for when de-embedded; the terminals' count if it ends open
  bool returning;
} Lead;

typedef struct {
  Place place;
  FixtureKind kind;
  int64_t level;       // of the leads
  double bounds[2][2]; // [axis][end], round its own metal and its gaps
  Point centre;
  // The gaps point toward the leads, and their terminals count from 0.
  Gap *gaps;
  Lead *leads;
  Trace *traces;
  int64_t gap_count, lead_count, trace_count, terminal_count;
  Via via;          // if `from` differs from `to`
  unsigned bridged; // a bit for each side on which its own metal ends on a ground
} FixtureShape;

// The board without any fixture's traces, and with its vias' pads as traces.
typedef struct {
  Pool *pool;
  Board board;
} BareBoard;

static inline Probe bare_level(const BareBoard *bare, int64_t level) {
  return (Probe){&bare->board, level, level};
}

static inline double board_step(const Board *board, int axis) {
  return board->size[axis] / (double)board->cells[axis];
}

static inline Point point_on(int axis, double along, double across) {
  return (Point){{axis ? across : along, axis ? along : across}};
}
