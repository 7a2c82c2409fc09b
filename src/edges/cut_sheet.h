// A sheet with exact edges: the cells and rooftops near its outline, and their sparse terms.
//
// At a position with cut cells, these take the place of the whole cell, and on its four sides there
// are the cut rooftops and no others. All other cells with metal are whole, and so are the rooftops
// between them.
#pragma once

#include <stdbool.h>
#include <stdint.h>

// What a cut rooftop or a via ends in, if not in a cut cell.
enum { WHOLE_CELL = -1, BEYOND_WALL = -2, NO_METAL = -3 };

// Metal that hangs together within one cell. A narrow gap leaves several at one position.
typedef struct {
  int32_t at[2];
  uint16_t conductor;
  bool meets_via;   // a via that ends at this position hands its current to this cell
  double area;      // the share of the cell that is drawn; 0 where only the growth reaches
  double fraction;  // the share that holds charge, in (0, 1]
  double elastance; // 1/m: the cell has this over eps0 eps in series, with the sheet's eps
} CutCell;

// Along `axis`, `at` counts nodes. Two cut cells share at most one rooftop, but one side of a cell
// has several where a narrow gap ends in it.
typedef struct {
  int32_t at[2], axis;
  int32_t ends[2];    // the cut cells before and after it
  bool ends_on_metal; // the side's high end is drawn
  double drawn;       // the share of the cell's side that is drawn
  double centre;      // of that metal, or else the outline's place, in cells across the axis
  double fraction;    // the share that carries current, in (0, 1]
  double conducting;  // the share that sets its resistance; across a line these add up to its width
  double inductance;  // m: the rooftop has mu0 times this in series; halved already at a wall
  double mutual;      // m: the same, between it and the next rooftop on its side of the cell
  double normal[2];   // the mean outward normal of the outline nearby, in cells; 0 if there is none
} CutRooftop;

// A cut cell in which metals meet has the mean of their impedances, by area.
typedef struct {
  int32_t cell, conductor;
  double share;
} MetalShare;

typedef struct {
  CutCell *cells;       // by y, then x
  CutRooftop *rooftops; // by y, x and axis
  MetalShare *shares;   // by cell
  int64_t cell_count, rooftop_count, share_count;
  int64_t more_cells, more_rooftops; // than if all cells with metal were whole; may be negative
} CutSheet;

// The first of the `count` cut cells or rooftops at a position.
int64_t cut_cells_at(const CutSheet *sheet, const int64_t at[2], int64_t *count);
int64_t cut_rooftops_at(const CutSheet *sheet, int axis, const int64_t at[2], int64_t *count);
// Continues `hash`, which a sheet without cut cells leaves as it is.
uint64_t cut_sheet_fingerprint(uint64_t hash, const CutSheet *sheet);
