// The state shared by the steps that turn a board into a layout. build.c runs them, and each
// file below uses only those listed before it.
#pragma once

#include "edges/cutter.h"
#include "layout/layout.h"
#include "layout/raster.h"
#include "sections/post.h"

// One cell of a via in one layer of the stack.
typedef struct {
  int64_t cell, layer;
  int64_t order; // of drawing: the later via wins a cell
  uint16_t conductor;
  bool ends_below, ends_above; // current can leave the via there
} ViaCell;

// A level of the stack on its way to exact edges.
typedef struct {
  Figure *figures;
  int64_t figure_count;
  Artwork artwork;
  Boundary boundary; // its cover is NULL where there is no metal
  Cutter cutter;
  CutSheet cut;
} ExactLevel;

// The foil of one of the board's levels, before the stack is split.
typedef struct {
  Foil foil;
  int64_t metal;
  Place place;
  double width;  // twice its area over its free outline
  double beside; // the mean permittivity over its height
} DrawnFoil;

// With exact edges: a via, or several that overlap, over the layers in which its outline stays.
typedef struct {
  int64_t from, to;         // levels of the board
  int64_t *vias, via_count; // of the board, rising
  Rings rings;
  bool by_cells;     // it is made of whole cells, and not of staves
  Overlap *overlaps; // per level of the board: by that level's metal, or by a lid
  bool is_slender;   // it is far thinner than a wavelength
  bool *joined;      // per level of the stack: metal covers it there
} Body;

typedef struct {
  Pool pool; // for what ends with the build
  const Board *board;
  Layout *layout;
  int64_t refine;
  double top_frequency;
  Notes *notes;
  Error *error;
  Lattice lattice;
  uint16_t **sheets; // per level of the stack; NULL where there is no metal
  ExactLevel *exact; // the same; NULL with snapped edges
  // With exact edges: the board's levels before the stack is split, and its vias.
  ExactLevel *drawn;
  DrawnFoil *foils; // NULL if no metal has a thickness
  Body *bodies;
  int64_t body_count;
  bool *by_cells;         // per via: as its bodies
  double *charged_widths; // per layer: of the thinnest via whose charge varies there, or 0
  ViaCell *via_cells;
  int64_t via_cell_count, empty_shapes, resonant_vias;
} Builder;

static inline bool builder_ok(const Builder *builder) {
  return pool_check(&builder->pool, builder->error) &&
         pool_check(&builder->layout->pool, builder->error) && error_free(builder->error);
}

// stack.c
bool split_stack(Builder *builder);
// The length from one level to another, in wavelengths.
double stack_wavelengths(const Stack *stack, int64_t low, int64_t high, double frequency);
// Whether a level is a lid of metal.
bool stack_is_lid(const Stack *stack, int64_t level);
// The stack's level of a thick metal's sheet, counted from the level that it is drawn on.
int64_t sheet_level(const Layout *layout, int64_t level, const Metal *metal, int64_t sheet);
// The top of the piece that starts at `from`, in a via from `low` to `high`.
int64_t via_piece_end(const Builder *builder, int64_t low, int64_t from, int64_t high);

// sheets.c
// The cells of a level of the stack, made on first use. NULL without memory.
uint16_t *sheet_at(Builder *builder, int64_t level);
// Sets the cells of the runs on a level of the stack. A pad leaves metal as it is.
void paint_runs(Builder *builder, int64_t level, Runs runs, uint16_t value, bool pad);
// An error, or a warning if the board allows it.
void report_empty_shape(Builder *builder, Place place);
// Gives the number of empty shapes, if there were too many to list.
void report_empty_shape_total(Builder *builder);
// Paints the board's pads, or else its other traces and cuts.
void paint_traces(Builder *builder, bool pads);
// Turns the levels that hold metal into planes.
void build_sheet_planes(Builder *builder);

// foils.c
// Takes the foils' heights out of the layers. `board` is the builder's, and gets lists of its own.
void plan_foils(Builder *builder, Board *board);

// foil_sections.c
void place_foils(Builder *builder);

// bodies.c
void find_bodies(Builder *builder);
// One of a body's outlines, anticlockwise. Lives in the pool.
Outline body_ring(const Builder *builder, Pool *pool, const Body *body, int64_t ring,
                  bool *is_hole);
// Adds figures where a body ends, where metal only touches it, and along a long one.
void add_body_faces(Builder *builder);
// As a Stave has it, for the piece that starts at a level of the stack.
double body_stiffening(const Builder *builder, const Body *body, int64_t low);

// exact_sheets.c
// Merges the shapes of each of the board's levels.
void draw_levels(Builder *builder);
// Releases what that holds, also after a failure.
void close_levels(Builder *builder);
// Takes the place of painting where edges are exact.
void cut_sheets(Builder *builder);
// Which metal of the cell `at` hangs together with a point: a cut cell, WHOLE_CELL or NO_METAL. The
// point lies within half a cell of that one.
int32_t exact_cell_at(Builder *builder, int64_t level, const int64_t at[2], Point point);

// via_contacts.c
// With exact edges, a via that covers no cell's centre takes the cell that holds its own.
Runs small_via_cell(const Builder *builder, Pool *pool, const Via *via);
// Marks the cut cells that one of the via's cells stands on.
void mark_via_contacts(Builder *builder, const Via *via, int64_t cell);

// via_metal.c
// The value for a plane's cells.
uint16_t register_conductor(Builder *builder, Conductor conductor);
// The whole via as one bar. `solid_area` applies unless it has a wall or a fill.
Conductor via_conductor(const Builder *builder, const Via *via, double solid_area);
// One of a body's `count` staves, which has the skin resistance of `skin_rim`.
Conductor stave_conductor(const Builder *builder, const Body *body, const Extent *extent,
                          int64_t count, double skin_rim);
// The plane of the vias between two levels, made on first use. NULL without memory.
Plane *via_plane(Layout *layout, int64_t low, int64_t high);

// staves.c
void add_staves(Builder *builder);

// vias.c
void paint_pads(Builder *builder);
// Joins two sheets of thick metal at a cell of their rim.
void add_rim_via(Builder *builder, int64_t cell, int64_t low, int64_t high, const Metal *metal);
// Adds the board's vias, and turns all via cells into planes.
void build_via_planes(Builder *builder);

// thick_metal.c
void thicken_metals(Builder *builder);

// cut_feeds.c
// The k-th rooftop at the low side of a cell, with the index -1 if it is whole; false beyond the
// last.
bool sheet_rooftop(const Layout *layout, int64_t plane, int axis, const int64_t at[2], int64_t k,
                   CutRooftop *rooftop, int64_t *index);
// On the line of the grid `node`. False if the gap finds no metal.
bool place_in_cut_sheet(Builder *builder, const Gap *gap, int64_t plane, int64_t node);

// bridge_feeds.c
// For a pad's bridge with exact edges. False if the grid cannot part the pad from its ground.
bool place_in_bridge(Builder *builder, const Gap *gap);

// pad_gaps.c
// An error if the grid misses the opening of a pad's bridge.
void check_opening(Builder *builder, const Gap *gap);
// An error if the feeds of a pad's post, the last ones from `first` on, are not the post alone.
void check_post(Builder *builder, const Gap *gap, int64_t first);
// The same for a snapped bridge.
void check_bridge(Builder *builder, const Gap *gap, int64_t first);
void refuse_bridge(Builder *builder, const Gap *gap);

// feeds.c
void place_feeds(Builder *builder);

// widths.c
// In cells. Less than this is rounding in the user's numbers.
#define NOTABLE_MOVE 0.01
// A width of metal or a gap between two edges across an axis, in metres.
typedef struct {
  int64_t level;
  Axis axis;
  bool is_gap;
  Point at; // its middle
  double drawn, snapped;
} WidthChange;
double snapped_coordinate(const Board *board, int axis, double coordinate);
// Replaces `worst`, which starts zeroed, if snapping changes a level's width by a larger share.
void find_width_change(const Board *board, int64_t level, WidthChange *worst);

// snapping.c
void warn_of_snapping(Builder *builder);
