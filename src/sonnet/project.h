// A Sonnet project on its way to a board's tree, shared by the files that read its parts. Lengths
// stay in the project's unit, and y stays as in the file. After the first error every getter
// returns a harmless value, so a record is read straight through.
//
// read_project in sonnet.c runs the steps. Words (lines, variables, nodes, formulas, records) serve
// the drawing (geometry, metals, stack, polygons, dimensions, shapes), which serves what is
// connected to it (contacts, grounds, ports, components, planes, terminals).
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
typedef enum {
  GROUND_ANY,
  GROUND_FLOOR,
  GROUND_TOP,
  GROUND_PLANE,
  GROUND_FLOATING,
  GROUND_OPTIONAL, // any, but floating is as good
} Ground;

typedef struct {
  Contact contact;
  int64_t number, order;
  const char *resistance;
  double plane;      // its own reference plane, or -1
  const char *group; // of a co-calibrated port
  Lines settings;    // that hold its terminal's width
  Ground ground;
  const Polygon *via; // that it drives, if any
  bool open;          // on an edge with no metal and no wall before it
  bool needs_metal;   // of a kind that cannot be open
  bool ignored;       // in the half of a symmetric project that is replaced
} SonnetPort;

typedef struct Variables Variables;
typedef struct WrittenMetal WrittenMetal;

typedef struct {
  Pool *pool;    // holds the tree
  Pool *scratch; // holds all else
  Files *files;
  Notes *notes;
  Error *error;
  const char **warnings;
  int64_t warning_count;

  double version; // of Sonnet; 0 if the file does not say
  struct {
    double length, frequency, resistance, inductance, capacitance, conductivity, resistivity,
        sheet_resistance;
  } unit; // factors to SI
  bool deembed, exact_edges, has_data_files;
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

  Node *metals, *traces, *vias, *local_grounds;
} Project;

#define WORDS(...) ((const char *const[]){__VA_ARGS__, NULL})

static inline bool son_ok(const Project *project) {
  return pool_check(project->pool, project->error) &&
         pool_check(project->scratch, project->error) && error_free(project->error);
}
