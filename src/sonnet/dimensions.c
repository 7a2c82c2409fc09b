#include "sonnet/dimensions.h"
#include "sonnet/lines.h"
#include "sonnet/polygons.h"
#include "sonnet/variables.h"

#include <stdlib.h>

typedef struct {
  enum { ANCHORED, SYMMETRIC, RADIAL } kind;
  enum { SHIFTED, STRETCHED, STRETCHED_BOTH_WAYS } scaling;
  int axis;
  Vertex fixed;    // the point that stays
  double span;     // between the references, before they move
  double growth;   // of the span
  double outwards; // +1 if REF2 lies on the high side of REF1
} Stretch;

// `set` is 0 for REF1 and its set, and 1 for REF2 and its set.
static void move(const Stretch *dimension, int set, Vertex *vertex) {
  double offset[2] = {vertex->at[0] - dimension->fixed.at[0],
                      vertex->at[1] - dimension->fixed.at[1]};
  double radius = hypot(offset[0], offset[1]);
  double share = dimension->kind == SYMMETRIC ? set - 0.5 : set;
  for (int axis = 0; axis < 2 && share != 0; axis++)
    if (dimension->kind == RADIAL)
      vertex->at[axis] += radius > 0 ? dimension->growth * offset[axis] / radius : 0;
    else if (dimension->scaling == SHIFTED && axis == dimension->axis)
      vertex->at[axis] += share * dimension->outwards * dimension->growth;
    else if (dimension->scaling == STRETCHED_BOTH_WAYS || axis == dimension->axis)
      vertex->at[axis] += offset[axis] * dimension->growth / dimension->span;
}

static Vertex *read_reference(Project *project, Lines record, const char *keyword) {
  const Line *line = son_line(record, keyword);
  if (!line) {
    error_at(project->error, record.at->place, "the dimension parameter has no %s", keyword);
    return NULL;
  }
  record.at = line + 1;
  Polygon *polygon = son_polygon(project, line, 1);
  int64_t vertex = son_take_vertex(project, &record, polygon);
  return polygon ? &polygon->vertices[vertex] : NULL;
}

static int compare_addresses(const void *a, const void *b) {
  uintptr_t x = (uintptr_t) * (Vertex *const *)a, y = (uintptr_t) * (Vertex *const *)b;
  return (x > y) - (x < y);
}

// A vertex moves once, however often the set names it.
static void move_set(Project *project, Lines record, const Stretch *dimension, int set,
                     Vertex *reference) {
  Vertex **members = NULL;
  int64_t count = 0;
  PUSH(project->scratch, Vertex *, members, count, reference);
  const Line *first = son_line(record, set ? "PS2" : "PS1");
  int64_t lines = record.end - record.at;
  int64_t groups = first ? son_whole(project, first, 1, "the number of polygons", 0, lines) : 0;
  record.at = first ? first + 1 : record.end;
  for (int64_t group = 0; group < groups && son_ok(project); group++) {
    const Line *line = son_take(project, &record, "POLY");
    Polygon *polygon = son_polygon(project, line, 0);
    int64_t size = son_whole(project, line, 2, "the number of vertices", 0, lines);
    for (int64_t k = 0; polygon && k < size && son_ok(project); k++)
      PUSH(project->scratch, Vertex *, members, count,
           &polygon->vertices[son_take_vertex(project, &record, polygon)]);
  }
  if (count > 1)
    qsort(members, (size_t)count, sizeof(Vertex *), compare_addresses);
  for (int64_t k = 0; k < count; k++)
    if (k == 0 || members[k] != members[k - 1])
      move(dimension, set, members[k]);
  pool_release(project->scratch, members);
}

// GEOVAR name kind direction sign scaling. `moved` says whether any dimension has moved vertices.
static void apply_dimension(Project *project, Lines record, bool *moved) {
  const Line *line = record.at, *nominal = son_line(record, "NOM");
  Stretch dimension = {0};
  dimension.kind = son_choice(project, line, 2, "the parameter's kind", WORDS("ANC", "SYM", "RAD"));
  dimension.axis = son_choice(project, line, 3, "its direction", WORDS("XDIR", "YDIR"));
  if (line->count > 5)
    dimension.scaling = son_choice(project, line, 5, "its scaling", WORDS("NSCD", "SCUNI", "SCXY"));
  double value = son_number(project, line, 1, "the dimension");
  Vertex *ends[] = {read_reference(project, record, "REF1"),
                    read_reference(project, record, "REF2")};
  if (!ends[0] || !ends[1] || !son_ok(project))
    return;
  double along[2];
  for (int axis = 0; axis < 2; axis++) {
    along[axis] = ends[1]->at[axis] - ends[0]->at[axis];
    dimension.fixed.at[axis] = ends[0]->at[axis] + (dimension.kind == SYMMETRIC) * along[axis] / 2;
  }
  dimension.span =
      dimension.kind == RADIAL ? hypot(along[0], along[1]) : fabs(along[dimension.axis]);
  dimension.outwards = copysign(
      1, along[dimension.axis] != 0 ? along[dimension.axis] : son_number(project, line, 4, "sign"));
  dimension.growth = value - dimension.span;
  // At its nominal value a dimension leaves the drawing as it is, unless an earlier one changed it.
  // Vertices are stored with fewer digits than values, which must not move them off the grid.
  bool is_nominal = nominal && value == son_number(project, nominal, 1, "the nominal value");
  bool as_drawn = fabs(dimension.growth) < 1e-4 * project->cell[0];
  if (is_nominal && !as_drawn && !*moved)
    son_warn(project, line->place, "the dimension %.40s is %g, but stays as drawn, at %g",
             son_word(line, 1), value, dimension.span);
  if (dimension.growth == 0 || (is_nominal && (as_drawn || !*moved)))
    return;
  *moved = true;
  if (value < 0)
    error_at(project->error, line->place, "the dimension %.40s is %g, but must be 0 or more",
             son_word(line, 1), value);
  if (dimension.span == 0 && (dimension.kind == RADIAL || dimension.scaling != SHIFTED))
    error_at(project->error, line->place,
             "the dimension %.40s is drawn with length 0, so it cannot be scaled; draw it longer",
             son_word(line, 1));
  for (int set = 0; set < 2 && son_ok(project); set++)
    move_set(project, record, &dimension, set, ends[set]);
}

void son_apply_dimensions(Project *project) {
  bool moved = false;
  for (int64_t k = 0; k < project->record_count && son_ok(project); k++)
    if (son_is(project->records[k].at, 0, "GEOVAR"))
      apply_dimension(project, project->records[k], &moved);
}
