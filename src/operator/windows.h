// Rows of the box that suffice for a column of the tables.
//
// A field that varies as sin(kx x) dies away along y as exp(-|y| sqrt(kx^2 - k^2)). So but for the
// first columns, a side wall may be moved in to a little beyond the last row with an unknown. Such
// a window has fewer modes, to fold, to store, to transform and to multiply.
#pragma once

#include "mesh/mesh.h"

enum { MOST_WINDOWS = 16 };

typedef struct {
  int64_t first, rows;
  int64_t margin; // the fewest rows between an unknown and a wall that was moved
} Window;

// The whole box first, and then ever fewer rows.
typedef struct {
  Window items[MOST_WINDOWS];
  int64_t count;
} Windows;

// For unknowns in the rows low..high - 1 of a box with `rows`.
Windows windows_around(int64_t low, int64_t high, int64_t rows);
Windows windows_of(const Mesh *mesh);

// The index of the smallest window for a column, if no wave is slower than the squared wavenumber
// k2.
int64_t windows_choose(const Windows *windows, const Box *box, int64_t column, double k2);
