// The board as the user drew it, validated and in SI units.
#pragma once

#include "board/materials.h"
#include "input/expression.h"
#include "input/files.h"
#include "input/node.h"
#include "input/touchstone_reader.h"
#include "input/values.h"

enum { BOARD_FORMAT = 2, METAL_PEC = 0 };

// Pairs such as a size or a point are indexed by axis.
typedef enum { AXIS_X, AXIS_Y, AXIS_Z } Axis;
// Wall 2 axis + side: x_min, x_max, y_min, y_max.
enum { WALL_COUNT = 4 };
extern const char *const WALL_NAMES[WALL_COUNT + 1];

typedef struct {
  double at[2];
} Point;

// A polygon. For a circle, the points approximate it and `radius` is above 0.
typedef struct {
  Point *points;
  int64_t count;
  Point centre;
  double radius;
} Outline;

typedef struct {
  Place place;
  Outline outline;
  Outline *holes;
  int64_t hole_count;
} Shape;

typedef enum {
  TRACE_METAL,
  TRACE_CUT, // removes metal
  TRACE_PAD, // fills only cells that are empty otherwise
} TraceRole;

typedef struct {
  Shape shape;
  int64_t level, metal;
  TraceRole role;
} Trace;

// Which cells of its footprint a via uses.
typedef enum { VIA_SOLID, VIA_RING, VIA_CENTRE, VIA_VERTICES } ViaCells;
// Metal added at a via's two ends: none, on the cells that it uses, or on its whole footprint.
// PADS_LOSSY is PADS_CELLS with the via's loss, which full pads have too.
typedef enum { PADS_NONE, PADS_CELLS, PADS_FULL, PADS_LOSSY } ViaPads;

typedef struct {
  Shape shape;
  int64_t from, to, metal; // from < to
  ViaCells cells;
  ViaPads pads;
  int64_t pad_metals[2]; // at `from` and at `to`
  // If one is above 0, loss follows the drawn outline, not the cells.
  double wall;       // thickness of a plated barrel
  double fill;       // fraction of the outline that is metal
  double resistance; // ohm for the whole via, at any frequency
  bool is_post;      // of a terminal at a pad, and not drawn by the user
} Via;

// A place where a voltage can be applied to the metal.
typedef struct {
  Place place;
  int64_t level;
  Point point;
  Axis axis;     // of the current
  int sign;      // +1 if positive current flows along the axis
  int wall;      // -1 inside the box
  bool has_span; // limits the gap across the current
  double span[2];
  // In a post or a bridge that joins a pad to its ground. A bridge lies free within `opening`,
  // along `axis`, and a line of the grid must cross it there.
  bool on_pad;
  double opening[2];
  Point pad;
  int64_t own_trace; // the index + 1 of the body or bridge that exists only for this gap, or 0
  bool deembed;      // an inner gap that is to lose its own capacitance and inductance
  int64_t fixture;   // the index + 1 of the fixture that it loses them with, or 0
  // Ports are terminals 0..port_count-1, and components' pins follow.
  int64_t terminal;
  bool returning; // on the minus side of its terminal
} Gap;

typedef struct {
  Place place;
  double impedance;
} Port;

typedef struct {
  Place place;
  int64_t first_terminal, pins;
  Touchstone data;                            // if data.count is above 0; otherwise:
  double resistance, inductance, capacitance; // below 0 where absent
  bool parallel;
} Component;

// A patch that pins refer to. It has a via to a plane or lid unless `via` is -1.
typedef struct {
  int64_t trace, via;
} LocalGround;

// A gap alone is a capacitance; the other kinds have metal of their own.
typedef enum { FIXTURE_GAP, FIXTURE_GROUNDED, FIXTURE_FLOATING } FixtureKind;
#define FIXTURE_IMPEDANCE 50.0

// Inner gaps that are de-embedded together; see deembedding/fixtures.h. They are the first gaps of
// the standard, in the same order.
typedef struct {
  FixtureKind kind;
  const struct Board *standard;
  int64_t gap_count;
} Fixture;

typedef struct {
  const char *name;
  double factor; // to SI
} Unit;

typedef struct Board {
  Pool pool;
  Place place, box_place, sweep_place;
  const char *name;
  Unit length_unit, frequency_unit;
  Parameter *parameters; // as written, not in SI
  double size[2];
  int64_t cells[2]; // 0 where the board leaves the grid to the program
  int format;
  bool exact_edges; // conductors count as drawn, and are not snapped to the grid
  Lid lids[2];      // floor, top
  Layer *layers;
  Metal *metals;
  Trace *traces;
  Via *vias;
  Gap *gaps;
  Port *ports;
  Component *components;
  LocalGround *local_grounds;
  Fixture *fixtures;
  int64_t parameter_count, layer_count, metal_count, trace_count, via_count, gap_count, port_count,
      component_count, terminal_count, local_ground_count, fixture_count;
  double planes[WALL_COUNT];    // how far each wall's reference plane lies inside the box
  double standards[WALL_COUNT]; // lengths of the calibration lines; 0 for automatic
  Values frequencies;           // rising, as frequency_solved; none if the board has no sweep
  bool deembed, deembed_inner, allow_empty_shapes;
} Board;

// `overrides` replace parameters of the board. The board refers to the tree, and to `files`, from
// which it reads its components. Call board_free after a failure too.
bool board_read(const Node *root, const Scope *overrides, Files *files, Notes *notes, Board *board,
                Error *error);
void board_free(Board *board);

// A copy in the pool, each as frequency_shown.
Values frequencies_shown(Pool *pool, Values solved);

// Whether any result can be trusted at this frequency, in Hz.
static inline bool board_frequency_valid(double frequency) {
  return frequency == 0 || (frequency >= 1e-3 && frequency <= 1e15);
}

// The fields of a point at 0 Hz are solved at this frequency, which no user would choose; far lower
// ones take ten times the steps. S is S(0) + j omega S'(0) + ..., so its real part errs by
// (omega tau)^2 for a time constant tau. Components are closed at exactly 0 Hz.
#define DC_FIELD_FREQUENCY 0.9921875001

// Replaces each by frequency_solved. False if that would change their order.
bool frequencies_solved(Values shown);
#define DC_ORDER_ADVICE "a sweep with 0 Hz takes no other frequency below 1 Hz; remove one"

static inline double frequency_solved(double shown) {
  return shown == 0 ? DC_FIELD_FREQUENCY : shown;
}

// What the user asked for, and sees in every result.
static inline double frequency_shown(double solved) {
  return solved == DC_FIELD_FREQUENCY ? 0 : solved;
}
