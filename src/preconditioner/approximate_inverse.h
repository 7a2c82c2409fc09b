// A sparse approximation of the matrix's inverse. The inverses of inductance and of the
// coefficients of potential are what is nearly local, so it is written in those.
//
// The matrix is A = w L - D' P D / w, with the inductances L, the coefficients of potential P and
// the inflow D. With K for 1 / L and C for 1 / P, the Woodbury identity gives
//   w / A = K - K D' N^-1 D K + E' W E,   N = D K D' - w^2 C.
// A row of E is an eddy round one corner of the cells, and W holds their weights. E' W E is a part
// of 1 / L, but D E' = 0, so it stays out of N. The factor w does not matter to the iteration.
#pragma once

#include "factors/dissection.h"
#include "mesh/incidence.h"
#include "preconditioner/border.h"
#include "preconditioner/eddies.h"

// Factors without unit on the terms that are not exact. tests/bench/fit_preconditioner.py fits them
// for the fewest steps over boards with strips, planes, thick metal and vias.
typedef struct {
  double charge_floor;      // C per area of a sheet, for ripples of many cells
  double current_floor;     // K of the same
  double charge_link;       // C between neighbouring cells of a sheet
  double charge_fringe;     // C of a sheet's free edge
  double eddy_link;         // W of an eddy
  double eddy_metal;        // the metal's impedance in series with that
  double current_fringe;    // K of a rooftop along a free edge
  double facing_share;      // what is left of those floors and fringes toward another sheet
  double via_link;          // K between neighbouring cells of a via
  double via_charge_link;   // C of the same
  double via_fringe;        // K of a via's free side
  double via_charge_fringe; // C of that side, toward the via's ends
  double via_charge_ground; // C of that side, toward the ground
  double via_wall;          // what is left of those three along a wall of many cells
  double via_short;         // K of a via cell that is shorter than it is wide
  double via_end;           // C of a via's end that meets no metal, in eps d
  double hole_charge_floor; // as the four of a sheet, in a hole of one that is solved by its holes
  double hole_current_floor;
  double hole_charge_link;
  double hole_eddy_link;
} FittedConstants;

extern const FittedConstants FITTED_CONSTANTS;

// Of a via's cell, in its own plane.
typedef struct {
  int32_t neighbours[4]; // the cells before it that it touches, or -1
  int32_t free_edges;
  int32_t cluster; // the count of all cells that hang together with it
} ViaSurroundings;

typedef struct {
  Pool pool;
  Border border; // zeroed without holes; with them, all else is about its traces
  Incidence incidence;
  // Per cell or rooftop of a sheet: the nearest one below and above it, or -1 for the ground.
  int32_t (*facing_cells)[2], (*facing_rooftops)[2];
  int64_t first_via;    // the cells of sheets come before
  bool *on_sheets;      // per conductor: whether a sheet's cell has it, within the crop or not
  int32_t *field_nodes; // NULL, or per cell: the node that has its capacitances
  ViaSurroundings *vias;
  GridPosition *positions; // of the nodes
  Sparse reluctance;       // K
  Sparse nodal;            // the lower triangle of N
  Eddies eddies;
} ApproximateInverse;

// Borrows the mesh. If that is a crop, all but its rim gets the elements of the
// whole. False if memory runs out; free it even then.
bool approximate_inverse_init(ApproximateInverse *inverse, const Mesh *mesh,
                              const Excerpt *excerpt);
// Whether loss is so slight that K and N may be real.
bool approximate_inverse_may_be_real(ApproximateInverse *inverse, double frequency);
// The patterns are the same at every frequency. False if memory runs out.
bool approximate_inverse_assemble(ApproximateInverse *inverse, const FittedConstants *fitted,
                                  double frequency, bool real);
void approximate_inverse_free(ApproximateInverse *inverse);
