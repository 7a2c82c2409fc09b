// A Sonnet project on its way to a board's tree, shared by the files that read its parts. Lengths
// stay in the project's unit, and y stays as in the file. After the first error every getter
// returns a harmless value, so a record is read straight through.
#pragma once

#include "sonnet/sonnet.h"
#include "support/numbers.h"

// One logical line, cut into words, without its comment and quotes.
typedef struct {
  Place place;
  const char **words;
  int64_t count;
} Line;

// A block or a record: the lines from `at` up to, but without, `end`.
typedef struct {
  const Line *at, *end;
} Lines;

typedef struct {
  double at[2];
} Vertex;

typedef struct {
  Place place;
  int64_t id, metal; // metal is an index of MET lines, or -1 for no loss
  int64_t level, to; // of the board; `to` for vias
  bool via, covers;
  const char *cells; // which cells a via uses, in the board's words
  Vertex *vertices;  // without the repeat of the first
  int64_t count;
  Vertex low, high;
  const Vertex *edge; // of an edge via: the first vertex of the edge that it lies on
} Polygon;

enum { ALONG_Z = 2 };

// Where a port or a pin meets the metal: the cell edges low..high-1 across `axis`, at a node along
// it. In a via, `node` is a column and low..high-1 are rows.
typedef struct {
  Place place;
  int64_t level;
  int axis, sign; // of positive current
  int64_t node, low, high;
} Contact;

// What the local ground of ports or pins on open edges is tied to.
typedef enum { GROUND_ANY, GROUND_FLOOR, GROUND_TOP, GROUND_PLANE, GROUND_FLOATING } Ground;

typedef struct {
  Contact contact;
  int64_t number, order;
  const char *resistance;
  double plane;      // its own reference plane, or -1
  const char *group; // of a co-calibrated port
  Lines settings;    // that hold its terminal's width
  Ground ground;
  bool open;        // on an edge with no metal and no wall before it
  bool needs_metal; // of a kind that cannot be open
  bool ignored;     // in the half of a symmetric project that is replaced
} SonnetPort;

typedef struct Variables Variables;
typedef struct WrittenMetal WrittenMetal;

typedef struct {
  Pool *pool;    // holds the tree
  Pool *scratch; // holds all else
  Notes *notes;
  Error *error;
  const char **warnings;
  int64_t warning_count;

  double version; // of Sonnet; 0 if the file does not say
  struct {
    double length, frequency, resistance, inductance, capacitance, conductivity, resistivity,
        sheet_resistance;
  } unit; // factors to SI
  bool deembed;
  Variables *variables;
  Lines *records; // of GEO, before its polygons
  int64_t record_count;

  bool symmetric;
  double size[2], cell[2];
  int64_t cells[2];
  int64_t floor_level, top_level; // Sonnet's number of the floor, and the board's of the lid
  int64_t *levels;                // the board's level for Sonnet's level k, at k + 1
  double *heights;                // of the board's levels
  enum { LID_PERFECT, LID_METAL, LID_ABSORBING } lids[2]; // floor, top

  const Line **metal_lines;
  WrittenMetal *written_metals;
  int64_t metal_count, written_metal_count;
  Polygon *polygons; // in the order of the file
  Polygon **by_id;
  Polygon *shapes; // as the board has them
  int64_t polygon_count, id_count, shape_count;
  SonnetPort *ports;
  int64_t port_count;
  bool *rows[2]; // see son_metal_row

  Node *metals, *traces, *vias;
} Project;

#define WORDS(...) ((const char *const[]){__VA_ARGS__, NULL})

static inline bool son_ok(const Project *project) {
  return pool_check(project->pool, project->error) &&
         pool_check(project->scratch, project->error) && error_free(project->error);
}

// sonnet_lines.c
Lines son_split(Project *project, const char *path, const char *text);
// "" beyond the end of the line.
const char *son_word(const Line *line, int64_t index);
// Whether a word is the keyword, in any letter case. Of a longer keyword only four letters count.
bool son_is(const Line *line, int64_t index, const char *keyword);
// The word's index among whole `keywords`, or -1.
int son_find(const Line *line, int64_t index, const char *const *keywords);
// The same, but 0 and an error about `what` if it is none of them.
int son_choice(Project *project, const Line *line, int64_t index, const char *what,
               const char *const *keywords);
// Whether any word from `first` on is the keyword.
bool son_has(const Line *line, int64_t first, const char *keyword);
// Removes the first line. If there is none, an error that `what` is missing, and an empty line.
const Line *son_take(Project *project, Lines *lines, const char *what);
// The first line that starts with the keyword, or NULL.
const Line *son_line(Lines lines, const char *keyword);
// Gives each text once, at the first place that it is true of.
void son_warn(Project *project, Place place, const char *format, ...) PRINTF_LIKE(3);

// sonnet_records.c
// Cuts GEO into records, and returns the lines from NUM on.
Lines son_read_records(Project *project, Lines geo);
// The first line of the first record with this keyword, or NULL.
const Line *son_record(const Project *project, const char *keyword);

// sonnet_variables.c
void son_read_variables(Project *project, Place place, Lines geo, const Scope *overrides);
// Defines FREQ. A board holds no function of frequency, so `count` must be 1 for it to be used.
void son_set_frequency(Project *project, double hertz, int64_t count);
// A word's value. The variables in it stop being parameters of the board.
double son_number(Project *project, const Line *line, int64_t index, const char *what);
int64_t son_whole(Project *project, const Line *line, int64_t index, const char *what, int64_t low,
                  int64_t high);
// A word as an expression, fit to be an operand of a longer one.
const char *son_operand(Project *project, const Line *line, int64_t index, const char *what);
bool son_is_infinite(const Project *project, const char *word);
// An expression's value, for decisions that hold for every sensible value of its variables.
double son_peek(Project *project, Place place, const char *what, const char *expression);
// A scalar that keeps the expression's variables, as far as they stay parameters.
Node *son_formula(Project *project, Place place, const char *what, const char *expression);
// Gives the formulas their final text, and returns the board's `parameters`. Call it last.
Node *son_finish_variables(Project *project, Place place);

// sonnet_nodes.c
const char *son_digits(Project *project, double value);
Node *son_numbers(Project *project, Place place, int64_t count, const double *values);
Node *son_map(Project *project, Place place);
// Adds nothing for an empty list or map.
void son_put(Project *project, Node *map, const char *key, Node *value);
// `text` must last as long as the tree.
void son_put_text(Project *project, Node *map, const char *key, const char *text);
void son_put_number(Project *project, Node *map, const char *key, double value);
void son_put_formula(Project *project, Node *map, const char *key, const char *expression);
// Like son_put_formula, but adds nothing if the expression is the plain number `usual`.
void son_put_unusual(Project *project, Node *map, const char *key, const char *expression,
                     double usual);
// The expression times a factor.
const char *son_scaled(Project *project, const char *operand, double factor);

// sonnet_sweep.c: the board's `sweep`, or NULL if the project has none.
Node *son_read_sweep(Project *project, Lines control, Lines frequencies, Lines parameter_sweeps,
                     Lines optimisation);

// sonnet_stack.c
void son_read_stack(Project *project, Place place, Node **box, Node **layers);
// The board's level for a word that is a level of Sonnet, GND or TOP.
int64_t son_level(Project *project, const Line *line, int64_t index);

// sonnet_metals.c. Only the metals in use are read, and added to the board's `metals`.
void son_list_metals(Project *project);
// Side 0 is the floor.
void son_put_lid(Project *project, Node *box, int side);
// Adds to a trace or a via the keys that describe its loss.
void son_put_metal(Project *project, Node *shape, const Polygon *polygon);
bool son_metal_is_thick(const Project *project, int64_t metal);

// sonnet_polygons.c
void son_read_polygons(Project *project, Lines lines);
// The polygon that "POLY id" names, from the word `index` on; NULL after an error.
Polygon *son_polygon(Project *project, const Line *line, int64_t index);
// Takes a line that holds the number of one of the polygon's vertices or edges.
int64_t son_take_vertex(Project *project, Lines *lines, const Polygon *polygon);
// Positive if the vertices turn from x towards y.
double son_area(const Vertex *vertices, int64_t count);
// +1 if the polygon lies on the high side of its edge along `axis`, otherwise -1.
int son_inward(const Polygon *polygon, int64_t edge, int axis);
void son_find_bounds(Polygon *polygon);
void son_add_edge_vias(Project *project);

// sonnet_dimensions.c: moves vertices to the values of the dimension parameters.
void son_apply_dimensions(Project *project);

// sonnet_shapes.c: adds the polygons to `traces` and `vias`, mirrored in a symmetric project.
void son_write_shapes(Project *project);

// sonnet_contacts.c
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
// Whether a rectangle can touch all these contacts, and no other metal or wall.
bool son_has_room(Project *project, const Contact *contacts, int64_t count);
// Adds that rectangle to the board, with a via unless it floats.
void son_add_local_ground(Project *project, const Contact *contacts, int64_t count, Ground ground);
Ground son_read_ground(Project *project, Lines lines, Ground otherwise);
// Applies the terminal's width that the lines give, if any.
void son_narrow_terminal(Project *project, Lines lines, Contact *contact);

// sonnet_ports.c
// Adds its image too in a symmetric project.
void son_add_port(Project *project, SonnetPort port);
// Adds ports, components and reference planes. `files` is the block SMDFILES.
void son_write_terminals(Project *project, Place place, Lines files, Node *root);

// sonnet_components.c: the board's `components`. Those without a model become ports.
Node *son_read_components(Project *project, Place place, Lines files);

// sonnet_planes.c
// The board's number of the wall that a contact lies on, or -1.
int son_wall(const Project *project, const Contact *contact);
void son_write_planes(Project *project, Node *root);
