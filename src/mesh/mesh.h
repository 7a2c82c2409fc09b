// The basis functions of a layout. Each carries 1 A: a rooftop across its cell edge, a via's pulse
// all along, and its linear function from -1 A at the low end to 1 A at the high end.
#pragma once

#include "layout/layout.h"

// The components of a plane: x and y in a sheet, pulse and linear in a via.
enum { PULSE = 0, LINEAR = 1 };

// A rooftop's position counts nodes along its current; every other position counts cells.
typedef struct {
  int32_t at[2];
  int16_t plane, component;
} Unknown;

// The unknowns of one plane with the same at[1]: first[c]..first[c + 1] have component c.
typedef struct {
  int64_t plane, row, first[3];
} Line;

// A metal cell. A sheet's has the unknowns of its edges at [axis][side], or -1; a via's has its own
// at [component][0].
typedef struct {
  int32_t at[2], unknown[2][2];
  uint16_t plane, conductor;
  int32_t cut; // among its plane's cut cells or staves, or -1
} Cell;

// A further rooftop on one side of a cut cell, in which a gap narrower than a cell ends.
typedef struct {
  int32_t cell, unknown;
  int axis, side;
} Fork;

// An entry of the matrix B, which turns the gaps' voltages into the right-hand side.
typedef struct {
  int64_t unknown, gap;
  double sign;
} Drive;

// An entry of a sparse term, by which the metal as drawn differs from whole cells.
typedef struct {
  int32_t row, column, term;
  double value;
} Correction;

// A via's two unknowns act on its own cell, and with these weights on further cells of its plane.
typedef struct {
  int32_t at[2], unknown[2];
  int16_t plane;
  double weight;
} Tap;

// All that the Green's function and its tables depend on.
typedef struct {
  const Stack *stack;
  const Plane *planes; // only their levels are used
  int64_t plane_count, sheet_count;
  double size[2];
  int64_t cells[2];
  // NULL, or per sheet: the conductor of one that is solved by its holes, and -1 for the others.
  const int64_t *hole_metals;
} Box;

typedef struct {
  Pool pool;
  const Layout *layout;
  Box box;
  bool transposed;   // x and y of the layout have changed places
  int64_t rows[2];   // it has the cells from the first of these rows up to the second
  int scalar_width;  // 1 if nothing absorbs power, otherwise 2
  Unknown *unknowns; // by plane, row, component and position
  Line *lines;
  Cell *cells; // by plane, row and position
  Drive *drives;
  Correction *corrections; // in both triangles; only near the metal's edges
  Tap *taps;               // by plane and row; each such row has a line
  int64_t count, line_count, cell_count, drive_count, correction_count, tap_count;
  // NULL unless edges are exact. Several cells or unknowns can then follow each other at one
  // position. See edges/cut_sheet.h for the values, which the corrections hold too.
  Fork *forks; // by cell
  int64_t fork_count;
  double *elastances;               // per cell
  double *inductances, *conducting; // per unknown
  int32_t *cut_rooftops;            // per unknown: among its plane's, or -1
} Mesh;

// Borrows the layout. Call mesh_free after a failure too.
bool mesh_build(const Layout *layout, bool transposed, Mesh *mesh, Error *error);
// The same for the rows low..high - 1, as if the metal ended there.
bool mesh_build_rows(const Layout *layout, bool transposed, int64_t low, int64_t high, Mesh *mesh,
                     Error *error);
void mesh_free(Mesh *mesh);
// The same mesh, which it borrows, in a copy of its layout that has other materials.
Mesh mesh_in_materials(const Mesh *mesh, const Layout *layout);
// The count of the sheets' cells, which come before the vias'.
int64_t mesh_first_via(const Mesh *mesh);
// The index of the first unknown or cell at a position, or -1.
int64_t mesh_find(const Mesh *mesh, Unknown wanted);
int64_t mesh_find_cell(const Mesh *mesh, int64_t plane, const int32_t at[2]);

// The first unknown after a line's, and after the currents that may follow its voltages.
static inline int64_t mesh_line_end(const Mesh *mesh, const Line *line) {
  return line + 1 < mesh->lines + mesh->line_count ? line[1].first[0] : mesh->count;
}

// A mesh of some rows of the same layout and box, with nothing in it yet.
static inline Mesh mesh_empty_like(const Mesh *mesh, int64_t low, int64_t high) {
  return (Mesh){.layout = mesh->layout,
                .box = mesh->box,
                .transposed = mesh->transposed,
                .rows = {low, high},
                .scalar_width = mesh->scalar_width};
}

// Whether a row of the grid may have a line of the mesh.
static inline bool mesh_reaches(const Mesh *mesh, int64_t row) {
  return row >= mesh->rows[0] && row < mesh->rows[1] + (mesh->rows[1] == mesh->box.cells[1]);
}

// The stave that a cell stands for, or NULL.
static inline const Stave *mesh_stave(const Mesh *mesh, const Cell *cell) {
  return cell->plane >= mesh->box.sheet_count && cell->cut >= 0
             ? &mesh->layout->planes[cell->plane].staves[cell->cut]
             : NULL;
}

// A cell of a sheet, or -1, and the share of a via's current that it gets.
typedef struct {
  int64_t cell;
  double weight;
} Contact;

// The low or high end of a via's cell has one contact, or a stave's as many as it has taps.
static inline int64_t mesh_contact_count(const Mesh *mesh, const Cell *via) {
  return mesh_stave(mesh, via) ? mesh_stave(mesh, via)->tap_count : 1;
}
Contact mesh_contact(const Mesh *mesh, const Cell *via, int end, int64_t index);

// Below, at or above 0 as `a` comes before, with or after `b`.
static inline int unknown_order(const Unknown *a, const Unknown *b) {
  return a->plane != b->plane           ? a->plane - b->plane
         : a->at[1] != b->at[1]         ? a->at[1] - b->at[1]
         : a->component != b->component ? a->component - b->component
                                        : a->at[0] - b->at[0];
}

// The box of a layout as drawn.
Box box_of(const Layout *layout);
uint64_t box_fingerprint(uint64_t hash, const Box *box);

// The cells low..high - 1 along each axis.
typedef struct {
  int32_t low[2], high[2];
} Region;

static inline Region box_region(const Box *box) {
  return (Region){{0, 0}, {(int32_t)box->cells[0], (int32_t)box->cells[1]}};
}

static inline bool region_holds(const Region *region, const int32_t at[2]) {
  return at[0] >= region->low[0] && at[0] < region->high[0] && at[1] >= region->low[1] &&
         at[1] < region->high[1];
}

static inline double box_step(const Box *box, int axis) {
  return box->size[axis] / (double)box->cells[axis];
}

static inline double box_via_length(const Box *box, int64_t plane) {
  return stack_height(box->stack, box->planes[plane].high) -
         stack_height(box->stack, box->planes[plane].low);
}

static inline bool box_by_holes(const Box *box, int64_t plane) {
  return box->hole_metals && plane < box->sheet_count && box->hole_metals[plane] >= 0;
}

// Whether a component varies as a rooftop along an axis.
static inline bool box_on_nodes(const Box *box, int64_t plane, int component, int axis) {
  return plane < box->sheet_count && component == axis;
}

// The sparse part of the impedance matrix is a sum of terms: each a fixed real symmetric matrix,
// times a factor that depends on frequency. Term k is conductor k's, for k below their count.
// With sheets that are solved by their holes, the last term is a reactance of 1 ohm.
int64_t mesh_term_count(const Mesh *mesh);
// In ohm per unit of the term's entries. It follows the materials of mesh->layout.
Complex mesh_term_factor(const Mesh *mesh, int64_t term, double frequency);

// With exact edges these follow the conductors' terms. Their entries are in m and in 1/m.
static inline int64_t mesh_inductance_term(const Mesh *mesh) {
  return mesh->layout->conductor_count;
}

static inline int64_t mesh_elastance_term(const Mesh *mesh, int64_t plane) {
  return mesh_inductance_term(mesh) + 1 + plane;
}

// Entries come in both triangles, and those at one place add up.
typedef void EntrySink(void *context, int64_t row, int64_t column, int64_t term, double value);
// The overlaps of the basis functions in imperfect metal, with every cell taken as whole.
void mesh_overlaps(const Mesh *mesh, EntrySink *add, void *context);
// All entries of all terms: the overlaps, and then the corrections.
void mesh_entries(const Mesh *mesh, EntrySink *add, void *context);
