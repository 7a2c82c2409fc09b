// Sheets that are mostly metal, described by the rooftops that they lack. See docs/theory.md.
//
// Such a sheet is given every rooftop of the grid, in its commonest metal, and the tables account
// for its currents. Each rooftop that is missing, or is not plain, has an unknown voltage, whose
// equation sets the sheet's current there. A rooftop is not plain if it lies in a gap, in another
// metal, or under a correction; it then keeps its current as an unknown too.
#pragma once

#include "mesh/census.h"
#include "mesh/mesh.h"

// A voltage unknown counts this many volts, and half as many at a wall. Its equation is in as many
// volts per ampere, so that all residuals are of one size.
#define HOLE_OHMS 50.0

// The size of a layout's problem, with its sheets solved by whichever is cheaper.
typedef struct {
  int64_t sheets;           // that are solved by their holes
  int64_t voltages;         // roughly, on those
  int64_t unknowns, cells;  // of all other planes
  int64_t planes;           // that have unknowns
  bool transposed;          // the cheaper way round
  int64_t lines, low, high; // that way round: the lines with unknowns, in the rows low..high - 1
} HoleCensus;

// Fills hole_metals as Box has them, unless that is NULL.
HoleCensus holes_census(const Layout *layout, int64_t *hole_metals);

// The cheaper way to mesh a layout.
typedef struct {
  Census metal;
  HoleCensus holes;
  bool by_holes, transposed;
} MeshChoice;

MeshChoice mesh_choose(const Layout *layout, bool may_use_holes);

// Origins below 0. On a plain rooftop k of the whole mesh, a voltage has the origin ON_METAL - k.
enum { IN_HOLE = -1, ON_METAL = -2 };

// The lines of a sheet with holes list its voltages, and each is followed by that row's currents.
// Only the other planes have cells.
typedef struct {
  Mesh mesh;
  int32_t *origins; // per unknown: which of the whole mesh's currents it is
} HoleMesh;

// Borrows the whole mesh's layout. `everywhere` puts voltages on the plain rooftops too. Call
// mesh_free after a failure too.
bool holes_build(const Mesh *whole, bool everywhere, HoleMesh *holes, Error *error);
// The planes of such a mesh that are not solved by their holes. Origins refer to `mixed`.
bool holes_remove(const Mesh *mixed, HoleMesh *rest, Error *error);

// Volts per unit of a rooftop's voltage unknown.
static inline double holes_volts(const Box *box, Unknown unknown) {
  return HOLE_OHMS * (unknown.at[unknown.component] % box->cells[unknown.component] ? 1 : 0.5);
}
