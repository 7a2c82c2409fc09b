// The board on its grid of cells: what is really solved.
#pragma once

#include "board/board.h"
#include "edges/cut_sheet.h"
#include "layout/cell_map.h"
#include "sections/edge_loss.h"

// The board's layers, split further for thick metal and long vias. Level k is the top of layer
// k - 1 of this stack.
typedef struct {
  Layer *layers;
  int64_t count;
  Lid lids[2];
  Foil *foils; // per level, or NULL. Their heights have been taken out of the layers
} Stack;

// What a cell is made of. `area` and `depth` describe one cell of a via; a sheet has area 0.
typedef struct {
  Metal metal;
  double area, depth;
  bool solid; // the field enters it as it does a round wire, and not as a slab
  // A foil's conductor. If it has edge losses, across x and y, the next two conductors are theirs.
  const Foil *foil;
  const EdgeLoss *edge_losses;
  const EdgeImpedance *edge;
} Conductor;

// A cell on which a stave acts, with its share of the stave's current.
typedef struct {
  int32_t at[2];
  int32_t ends[2]; // in the sheets below and above: a cut cell, WHOLE_CELL or NO_METAL
  double weight;
} StaveTap;

// A term on the sum of an outline's currents fills a square of the matrix. Outlines of more staves
// than this have none.
enum { MOST_SHARING = 32 };

// With exact edges: a strip of a solid via's surface, with one current. See docs/copper.md.
typedef struct {
  int32_t at[2];            // the cell of the plane that stands for it
  int32_t body;             // which via
  int32_t place, ring_size; // among the staves of its outline, which follow each other
  int32_t tap_count;
  const StaveTap *taps; // the heaviest first
  // What the cells lack of the outline's potential, -ln(distance) / 2 pi: per current of this
  // stave, and per current of all on its outline.
  double own, shared;
  double share; // of the outline's current, on a post alone
  // Charge that is not shared out like that has this many times its own elastance added.
  double stiffening;
} Stave;

// A sheet of metal at one level (low == high), or the vias between two levels.
typedef struct {
  int64_t low, high;
  CellMap cells;
  uint16_t *canvas; // the same as [y][x], only while the layout is built
  // Only with exact edges: a sheet's cut cells, and the metals' outlines.
  CutSheet cut;
  const struct MetalRegion *regions;
  int64_t region_count;
  // Only for vias with exact edges. Cells without a stave are wires of their own.
  Stave *staves;
  int64_t stave_count;
} Plane;

// One cell edge, or one via cell, of a gap. Along `axis`, `at` counts nodes and not cells.
typedef struct {
  int64_t gap, plane, at[2];
  Axis axis;
  double sign;     // less than whole for a piece of a solid via, which has that share of the gap
  int64_t rooftop; // among its plane's cut rooftops, or -1
} Feed;

typedef struct {
  Pool pool;
  bool exact; // edges are as drawn, and not snapped
  Stack stack;
  int64_t *levels; // the stack's level for each of the board's, 0..layer_count
  double size[2];
  int64_t cells[2];
  Plane *planes; // sheets first, from the bottom up; then vias
  Conductor *conductors;
  Feed *feeds; // by gap
  int64_t plane_count, sheet_count, conductor_count, feed_count, gap_count;
} Layout;

// Splits each of the board's cells into refine x refine, after snapping if its edges are not exact.
// `top_frequency` decides how finely vias are subdivided. `notes` may be NULL. Call layout_free
// after a failure too.
bool layout_build(const Board *board, int64_t refine, double top_frequency, Notes *notes,
                  Layout *layout, Error *error);
void layout_free(Layout *layout);

// Equal for two layouts exactly when they pose the same electromagnetic problem.
uint64_t layout_fingerprint(const Layout *layout);
// The same for parts of a layout, continuing `hash`.
uint64_t stack_fingerprint(uint64_t hash, const Stack *stack);
uint64_t conductor_fingerprint(uint64_t hash, const Conductor *conductor);
// Cells with metal, over all planes. Currents list them by plane, then y, then x.
int64_t layout_metal_cells(const Layout *layout);
// The plane of the sheet at a level of the stack, or -1.
int64_t layout_sheet(const Layout *layout, int64_t level);
// Metres above the floor, without the foils; and as drawn.
double stack_height(const Stack *stack, int64_t level);
double stack_drawn_height(const Stack *stack, int64_t level);
// Ohm per square of a sheet, or ohm per metre of one cell of a via or of a foil's edge.
Complex conductor_impedance(const Conductor *conductor, double frequency);

// What a level's edges see, out to the lids.
struct Surroundings stack_surroundings(const Stack *stack, int64_t level);
// The relative permittivity that the elastances of a level's cut cells refer to; at the frequency
// 0, its nominal value.
Complex layout_edge_permittivity(const Layout *layout, int64_t level, double frequency);
// The same for the elastances of a plane of vias: the mean along them.
Complex layout_via_permittivity(const Layout *layout, int64_t plane, double frequency);

static inline double layout_step(const Layout *layout, int axis) {
  return layout->size[axis] / (double)layout->cells[axis];
}

static inline int64_t layout_cell_count(const Layout *layout) {
  return layout->cells[0] * layout->cells[1];
}

// 0 outside the box too.
static inline uint16_t layout_cell(const Layout *layout, int64_t plane, int64_t i, int64_t j) {
  return i < 0 || j < 0 || i >= layout->cells[0] || j >= layout->cells[1]
             ? 0
             : cell_map_find(&layout->planes[plane].cells, i, j)->value;
}
