// Where ports and pins meet the metal, counted in cells.
#pragma once

#include "sonnet/project.h"

// The cell edge that a coordinate snaps to, within the box.
int64_t son_node(const Project *project, int axis, double coordinate);
// Marks the cells that a polygon covers among those with this index along `axis`.
void son_paint_row(Project *project, const Polygon *polygon, int axis, int64_t index, bool *row);
// The same for all metal of a level. The row lasts until its slot, 0 or 1, is used again.
const bool *son_metal_row(Project *project, int64_t level, int axis, int64_t index, int slot);
// The row that positive current enters (`side` +1) or leaves (-1). The two use different slots.
const bool *son_row_beside(Project *project, const Contact *contact, int side);
// -1 in the half of a symmetric project that counts, +1 in the other, and otherwise 0.
int son_half(const Project *project, const Contact *contact);
Contact son_mirrored(const Project *project, Contact contact);
void son_put_gap(Project *project, Node *map, const Contact *contact, bool with_span);
// Applies the terminal's width that the lines give, if any.
void son_narrow_terminal(Project *project, Lines lines, Contact *contact);
// The board's number of the wall that a contact lies on, or -1.
int son_wall(const Project *project, const Contact *contact);
