#include "sonnet/shapes.h"
#include "sonnet/geometry.h"
#include "sonnet/lines.h"
#include "sonnet/metals.h"
#include "sonnet/nodes.h"
#include "sonnet/records.h"

// In cells: distances below the first are rounding noise, and the second is just above that.
static const double NOISE = 1e-6, NUDGE = 1e-3;

typedef struct {
  Vertex *vertices;
  int64_t count;
} Outline;

static bool level_with(const Project *project, Vertex a, Vertex b, int axis) {
  return fabs(a.at[axis] - b.at[axis]) <= 1e-3 * NOISE * project->cell[axis];
}

static bool is_needless(const Project *project, Vertex before, Vertex vertex, Vertex after) {
  bool in_line[2];
  for (int axis = 0; axis < 2; axis++)
    in_line[axis] = level_with(project, before, vertex, axis);
  return (in_line[0] && (in_line[1] || level_with(project, vertex, after, 0))) ||
         (in_line[1] && level_with(project, vertex, after, 1));
}

// Drops repeated vertices, and those inside a straight edge along an axis.
static Outline simplified(const Project *project, Outline outline) {
  Vertex *kept = outline.vertices;
  int64_t count = 0;
  for (int64_t k = 0; k < outline.count; k++) {
    while (count >= 2 && is_needless(project, kept[count - 2], kept[count - 1], kept[k]))
      count--;
    kept[count++] = kept[k];
  }
  while (count >= 3) {
    if (is_needless(project, kept[count - 1], kept[0], kept[1]))
      kept++;
    else if (!is_needless(project, kept[count - 2], kept[count - 1], kept[0]))
      break;
    count--;
  }
  return (Outline){kept, count};
}

static void put_outline(Project *project, Node *shape, const Polygon *polygon) {
  bool rectangle = polygon->count == 4;
  for (int k = 0; rectangle && k < 4; k++) {
    Vertex a = polygon->vertices[k], b = polygon->vertices[(k + 1) % 4];
    rectangle = level_with(project, a, b, 0) || level_with(project, a, b, 1);
  }
  if (rectangle) {
    const double edges[] = {polygon->low.at[0], polygon->low.at[1], polygon->high.at[0],
                            polygon->high.at[1]};
    son_put(project, shape, "rect", son_numbers(project, polygon->place, 4, edges));
    return;
  }
  Node *list = node_new(project->pool, NODE_LIST, polygon->place);
  for (int64_t k = 0; k < polygon->count; k++)
    node_append(project->pool, list,
                son_numbers(project, polygon->place, 2, polygon->vertices[k].at));
  son_put(project, shape, "polygon", list);
}

// Writes the polygon with another outline, which is changed and kept.
static void write_shape(Project *project, Polygon polygon, Outline outline) {
  outline = simplified(project, outline);
  if (outline.count < 3)
    return;
  polygon.vertices = outline.vertices;
  polygon.count = outline.count;
  son_find_bounds(&polygon);
  PUSH(project->scratch, Polygon, project->shapes, project->shape_count, polygon);
  Node *shape = son_map(project, polygon.place);
  if (polygon.via) {
    son_put_number(project, shape, "from", (double)min64(polygon.level, polygon.to));
    son_put_number(project, shape, "to", (double)max64(polygon.level, polygon.to));
  } else {
    son_put_number(project, shape, "level", (double)polygon.level);
  }
  put_outline(project, shape, &polygon);
  son_put_metal(project, shape, &polygon);
  if (polygon.via) {
    son_put_text(project, shape, "cells", polygon.cells);
    son_put_text(project, shape, "pads",
                 polygon.covers                                   ? "full"
                 : son_via_has_lossy_ends(project, polygon.metal) ? "lossy"
                                                                  : "cells");
  }
  node_append(project->pool, polygon.via ? project->vias : project->traces, shape);
}

// The part on the low (`side` -1) or the high side of the middle, with room to double it.
static Outline clipped(Project *project, const Polygon *polygon, int side) {
  double middle = project->size[1] / 2;
  Outline part = {NEW(project->scratch, Vertex, 4 * polygon->count), 0};
  for (int64_t k = 0; part.vertices && k < polygon->count; k++) {
    Vertex ends[] = {polygon->vertices[k], polygon->vertices[(k + 1) % polygon->count]};
    double depth[2];
    for (int end = 0; end < 2; end++) {
      if (fabs(ends[end].at[1] - middle) < NOISE * project->cell[1])
        ends[end].at[1] = middle;
      depth[end] = side * (ends[end].at[1] - middle);
    }
    if (depth[0] >= 0)
      part.vertices[part.count++] = ends[0];
    if (depth[0] * depth[1] < 0)
      part.vertices[part.count++] = (Vertex){
          {ends[0].at[0] + (ends[1].at[0] - ends[0].at[0]) * depth[0] / (depth[0] - depth[1]),
           middle}};
  }
  return part;
}

// A centre on an edge counts on the low side only. Where the outline may meet a centre, its image
// moves up by a hair, so that it takes the mirrored cells.
static double tie_nudge(const Project *project, Outline part) {
  for (int64_t k = 0; k < part.count; k++) {
    Vertex a = part.vertices[k], b = part.vertices[(k + 1) % part.count];
    bool on_centres = fabs(remainder(a.at[1] / project->cell[1] - 0.5, 1)) < NUDGE / 2 &&
                      a.at[1] != project->size[1] / 2;
    if (on_centres || (!level_with(project, a, b, 0) && !level_with(project, a, b, 1)))
      return NUDGE * project->cell[1];
  }
  return 0;
}

static void write_mirrored(Project *project, const Polygon *polygon, Outline part) {
  double middle = project->size[1] / 2, nudge = tie_nudge(project, part);
  int64_t seam = -1, count = part.count;
  for (int64_t k = 0; k < count; k++)
    if (part.vertices[k].at[1] == middle && part.vertices[(k + 1) % count].at[1] == middle)
      seam = k;
  // The image goes backwards from the seam's start, so the two halves make one outline.
  Vertex *image = part.vertices + count;
  for (int64_t k = 0; k < count; k++) {
    image[k] = part.vertices[(seam - k + count) % count];
    image[k].at[1] = image[k].at[1] == middle ? middle : 2 * middle - image[k].at[1] + nudge;
  }
  if (seam < 0) {
    write_shape(project, *polygon, part);
    write_shape(project, *polygon, (Outline){image, count});
    return;
  }
  Outline whole = {pool_copy(project->scratch, part.vertices, 2 * count, sizeof(Vertex)),
                   2 * count};
  if (!whole.vertices)
    return;
  for (int64_t k = 0; k < count; k++)
    whole.vertices[k] = part.vertices[(seam + 1 + k) % count];
  write_shape(project, *polygon, whole);
}

// Sums that are equal for the two halves of a symmetric drawing: the area and its first moments.
enum { MOMENTS = 3 };

static void add_moments(const Project *project, const Polygon *polygon, Outline part,
                        double *moments) {
  double sums[MOMENTS] = {0};
  for (int64_t k = 0; k < part.count; k++) {
    const double *a = part.vertices[k].at, *b = part.vertices[(k + 1) % part.count].at;
    double x0 = a[0] / project->size[0], y0 = fabs(a[1] / project->size[1] - 0.5);
    double x1 = b[0] / project->size[0], y1 = fabs(b[1] / project->size[1] - 0.5);
    double cross = x0 * y1 - x1 * y0;
    sums[0] += cross;
    sums[1] += cross * (x0 + x1);
    sums[2] += cross * (y0 + y1);
  }
  for (int k = 0; k < MOMENTS; k++)
    moments[k] += copysign((double)(polygon->level + polygon->to + 1), sums[0]) * sums[k];
}

// Metal on a perfect lid, and a via between levels that coincide, change nothing.
static bool has_effect(Project *project, const Polygon *polygon) {
  if (polygon->via)
    return polygon->level != polygon->to;
  bool on_lid = polygon->level == 0 || polygon->level == project->top_level;
  if (!on_lid || project->lids[polygon->level > 0] != LID_PERFECT)
    return true;
  if (son_metal_is_thick(project, polygon->metal))
    error_at(project->error, polygon->place,
             "thick metal on a lossless lid is not supported; draw it as a via");
  return false;
}

void son_write_shapes(Project *project) {
  double moments[2][MOMENTS] = {{0}};
  for (int64_t k = 0; k < project->polygon_count && son_ok(project); k++) {
    Polygon *polygon = &project->polygons[k];
    son_find_bounds(polygon);
    if (!has_effect(project, polygon))
      continue;
    if (!project->symmetric) {
      Vertex *copy = pool_copy(project->scratch, polygon->vertices, polygon->count, sizeof(Vertex));
      write_shape(project, *polygon, (Outline){copy, copy ? polygon->count : 0});
      continue;
    }
    for (int half = 0; half < 2; half++) {
      Outline part = clipped(project, polygon, 2 * half - 1);
      add_moments(project, polygon, part, moments[half]);
      if (half == 0 && part.count >= 3)
        write_mirrored(project, polygon, part);
      else
        pool_release(project->scratch, part.vertices);
    }
  }
  for (int k = 0; k < MOMENTS && moments[1][0] > 0; k++)
    if (fabs(moments[0][k] - moments[1][k]) > 1e-6 * moments[0][0])
      son_warn(
          project, son_record(project, "SYM")->place,
          "the two halves of this symmetric project differ; as in Sonnet, the one with y below "
          "%g is mirrored and the other is left out",
          project->size[1] / 2);
}
