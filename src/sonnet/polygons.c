#include "sonnet/polygons.h"
#include "sonnet/geometry.h"
#include "sonnet/lines.h"
#include "sonnet/stack.h"
#include "sonnet/variables.h"
#include "support/limits.h"

#include <ctype.h>
#include <stdlib.h>
#include <strings.h>

enum { LEVEL, VERTEX_COUNT, METAL, FILL, ID };
static const int64_t LARGEST_ID = (int64_t)1 << 50;

// The lines that a polygon and a technology layer have alike.
typedef struct {
  const Line *kind, *numbers, *target;
} Heading;

typedef struct {
  const char *name;
  Lines lines;
} TechLayer;

static bool starts_with_letter(const Lines *lines) {
  return lines->at < lines->end && isalpha((unsigned char)*son_word(lines->at, 0));
}

static Heading take_heading(Project *project, Lines *lines) {
  Heading heading = {0};
  if (starts_with_letter(lines) && !son_is(lines->at, 0, "GND"))
    heading.kind = lines->at++;
  heading.numbers = son_take(project, lines, "a polygon");
  if (lines->at < lines->end && son_is(lines->at, 0, "TOLEVEL"))
    heading.target = lines->at++;
  return heading;
}

static void read_target(Project *project, const Line *line, Polygon *via) {
  static const char *const cells[] = {"ring",  "solid", "centre", "vertices",
                                      "solid", "ring",  "ring",   "ring"};
  via->to = son_level(project, line, 1);
  via->cells = cells[son_choice(
      project, line, 2, "the via's meshing",
      WORDS("RING", "SOLID", "CENTER", "VERTICES", "BAR", "COVERS", "NOCOVERS", ""))];
  via->covers = son_has(line, 2, "COVERS");
  if (son_is(line, 2, "BAR"))
    son_warn(project, line->place, "vias with bar meshing use every cell of their footprint");
}

static void apply_heading(Project *project, Heading heading, Polygon *polygon) {
  enum { SHEET, VIA, BRICK } kind = SHEET;
  if (heading.kind)
    kind = son_choice(project, heading.kind, 0, "the kind of polygon", WORDS("MET", "VIA", "BRI"));
  if (kind == BRICK)
    error_at(project->error, polygon->place,
             "dielectric bricks are not supported; remove the brick, or replace it with a layer");
  polygon->via = kind == VIA;
  polygon->level = son_level(project, heading.numbers, LEVEL);
  polygon->metal =
      son_whole(project, heading.numbers, METAL, "the metal's index", -1, project->metal_count - 1);
  int fill = son_choice(project, heading.numbers, FILL, "the fill", WORDS("N", "T", "V"));
  if (fill > 0 && !project->exact_edges)
    son_warn(
        project, polygon->place,
        "polygons with %s fill become staircases of whole cells, unless you give --edges exact",
        fill == 1 ? "diagonal" : "conformal");
  if (polygon->via && heading.target)
    read_target(project, heading.target, polygon);
  else if (polygon->via || heading.target)
    error_at(project->error, polygon->place, "VIA POLYGON and TOLEVEL must come together");
}

static int compare_layers(const void *a, const void *b) {
  return strcasecmp(((const TechLayer *)a)->name, ((const TechLayer *)b)->name);
}

typedef struct {
  TechLayer *items; // sorted by name
  int64_t count;
} TechLayers;

static TechLayers list_tech_layers(Project *project) {
  TechLayers layers = {0};
  for (int64_t k = 0; k < project->record_count; k++) {
    Lines record = project->records[k];
    if (son_is(record.at, 0, "TECHLAY"))
      PUSH(project->scratch, TechLayer, layers.items, layers.count,
           (TechLayer){son_word(record.at, 2), {record.at + 1, record.end}});
  }
  if (layers.count > 1)
    qsort(layers.items, (size_t)layers.count, sizeof(TechLayer), compare_layers);
  return layers;
}

// Where the layer is missing, the polygon's own copy of its properties stands.
static Heading inherit(Project *project, TechLayers layers, const char *name, Heading own) {
  const TechLayer *layer = layers.count == 0
                               ? NULL
                               : bsearch(&(TechLayer){.name = name}, layers.items,
                                         (size_t)layers.count, sizeof(TechLayer), compare_layers);
  if (!layer)
    return own;
  Lines lines = layer->lines;
  Heading heading = take_heading(project, &lines);
  heading.kind = heading.kind ? heading.kind : own.kind;
  return heading;
}

static void read_vertices(Project *project, Lines *lines, int64_t count, Polygon *polygon) {
  if (count >= lines->end - lines->at)
    error_at(project->error, polygon->place, "the polygon lacks some of its vertices, or its END");
  Vertex *vertices = son_ok(project) ? NEW(project->scratch, Vertex, count) : NULL;
  for (int64_t k = 0; vertices && k < count && son_ok(project); k++, lines->at++)
    for (int axis = 0; axis < 2; axis++)
      if (lines->at->count != 2 ||
          !expression_number(son_word(lines->at, axis), &vertices[k].at[axis]) ||
          fabs(vertices[k].at[axis]) > 1e30)
        error_at(project->error, lines->at->place,
                 "expected vertex %d of %d, as two numbers with a decimal point", (int)k + 1,
                 (int)count);
  if (!vertices || !son_ok(project))
    return;
  if (!son_is(lines->at++, 0, "END"))
    error_at(project->error, lines->at[-1].place, "expected END after the polygon's %d vertices",
             (int)count);
  bool closed = count > 1 && vertices[0].at[0] == vertices[count - 1].at[0] &&
                vertices[0].at[1] == vertices[count - 1].at[1];
  polygon->vertices = vertices;
  polygon->count = count - closed;
}

static Polygon read_polygon(Project *project, TechLayers layers, Lines *lines) {
  Polygon polygon = {.place = lines->at->place};
  Heading heading = take_heading(project, lines);
  int64_t count = son_whole(project, heading.numbers, VERTEX_COUNT, "the number of vertices", 1,
                            LIMIT_VERTICES);
  polygon.id = son_whole(project, heading.numbers, ID, "the polygon's id", -LARGEST_ID, LARGEST_ID);
  for (; starts_with_letter(lines) && !son_is(lines->at, 0, "END"); lines->at++)
    if (son_is(lines->at, 0, "TLAYNAM") && son_is(lines->at, 2, "INH"))
      heading = inherit(project, layers, son_word(lines->at, 1), heading);
    else if (!son_is(lines->at, 0, "TLAYNAM") && !son_is(lines->at, 0, "USER_DAT"))
      son_warn(project, lines->at->place, "a polygon's property %.20s is unknown and left out",
               son_word(lines->at, 0));
  apply_heading(project, heading, &polygon);
  read_vertices(project, lines, count, &polygon);
  return polygon;
}

static int compare_ids(const void *a, const void *b) {
  int64_t x = (*(Polygon *const *)a)->id, y = (*(Polygon *const *)b)->id;
  return (x > y) - (x < y);
}

void son_read_polygons(Project *project, Lines lines) {
  if (!son_ok(project))
    return;
  const Line *first = son_take(project, &lines, "NUM");
  int64_t count = son_whole(project, first, 1, "the number of polygons", 0, LIMIT_NODES);
  TechLayers layers = list_tech_layers(project);
  // With room for the edge vias, so that no polygon moves.
  project->polygons =
      NEW(project->scratch, Polygon, min64(count, lines.end - lines.at) + project->record_count);
  while (son_ok(project) && lines.at < lines.end && project->polygon_count < count)
    project->polygons[project->polygon_count++] = read_polygon(project, layers, &lines);
  if (lines.at < lines.end || project->polygon_count < count)
    error_at(project->error, first->place, "NUM is %d, but %s polygons follow", (int)count,
             lines.at < lines.end ? "more" : "fewer");
  project->by_id = NEW(project->scratch, Polygon *, project->polygon_count);
  for (; son_ok(project) && project->id_count < count; project->id_count++)
    project->by_id[project->id_count] = &project->polygons[project->id_count];
  if (project->id_count > 1)
    qsort(project->by_id, (size_t)project->id_count, sizeof(Polygon *), compare_ids);
}

Polygon *son_polygon(Project *project, const Line *line, int64_t index) {
  if (!son_is(line, index, "POLY"))
    error_at(project->error, line->place, "expected POLY and the id of a polygon");
  Polygon key = {.id = son_whole(project, line, index + 1, "the id", -LARGEST_ID, LARGEST_ID)};
  if (!son_ok(project))
    return NULL;
  Polygon **first = project->by_id, **end = first + project->id_count;
  Polygon **found =
      bsearch(&(Polygon *){&key}, first, (size_t)project->id_count, sizeof(Polygon *), compare_ids);
  if (!found || (found > first && found[-1]->id == key.id) ||
      (found + 1 < end && found[1]->id == key.id)) {
    error_at(project->error, line->place, "%s polygon has the id %.20s",
             found ? "more than one" : "no", son_word(line, index + 1));
    return NULL;
  }
  return *found;
}

int64_t son_take_vertex(Project *project, Lines *lines, const Polygon *polygon) {
  const Line *line = son_take(project, lines, "the number of a vertex or an edge");
  // The vertex that closes the polygon is its first again.
  return polygon
             ? son_whole(project, line, 0, "the vertex or edge", 0, polygon->count) % polygon->count
             : 0;
}

// The via takes the row of cells just inside the edge.
static void add_edge_via(Project *project, Lines record) {
  Polygon via = {.place = record.at->place, .via = true, .cells = "solid", .count = 4};
  record.at = son_line(record, "POLY");
  const Polygon *owner = son_polygon(project, record.at++, 0);
  int64_t edge = son_take_vertex(project, &record, owner);
  via.to = son_level(project, son_take(project, &record, "TOLEVEL"), 1);
  via.vertices = NEW(project->scratch, Vertex, via.count);
  if (!owner || !son_ok(project))
    return;
  via.level = owner->level;
  via.metal = owner->metal;
  via.edge = &owner->vertices[edge];
  Vertex a = owner->vertices[edge], b = owner->vertices[(edge + 1) % owner->count];
  int axis =
      fabs(a.at[0] - b.at[0]) / project->cell[0] > fabs(a.at[1] - b.at[1]) / project->cell[1];
  for (int k = 0; k < 4; k++) {
    via.vertices[k] = k == 1 || k == 2 ? b : a;
    via.vertices[k].at[axis] += k < 2 ? 0 : son_inward(owner, edge, axis) * project->cell[axis];
  }
  project->polygons[project->polygon_count++] = via;
}

void son_add_edge_vias(Project *project) {
  for (int64_t k = 0; k < project->record_count && son_ok(project); k++)
    if (son_is(project->records[k].at, 0, "EVIA1"))
      add_edge_via(project, project->records[k]);
}
