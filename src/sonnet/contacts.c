#include "sonnet/contacts.h"
#include "sonnet/lines.h"
#include "sonnet/nodes.h"
#include "sonnet/variables.h"

#include <stdlib.h>
#include <string.h>

int64_t son_node(const Project *project, int axis, double coordinate) {
  double node = ceil(coordinate / project->cell[axis] - 0.5 - 1e-7);
  return (int64_t)fmax(0, fmin(node, (double)project->cells[axis]));
}

int son_wall(const Project *project, const Contact *contact) {
  if (contact->axis == ALONG_Z ||
      (contact->node > 0 && contact->node < project->cells[contact->axis]))
    return -1;
  return 2 * contact->axis + (contact->node > 0);
}

void son_paint_row(Project *project, const Polygon *polygon, int axis, int64_t index, bool *row) {
  double position = ((double)index + 0.5 + 1e-7) * project->cell[axis], *crossings = NULL;
  if (position < polygon->low.at[axis] || position > polygon->high.at[axis])
    return;
  int64_t count = 0;
  int across = 1 - axis;
  for (int64_t k = 0; k < polygon->count; k++) {
    const double *a = polygon->vertices[k].at, *b = polygon->vertices[(k + 1) % polygon->count].at;
    if ((a[axis] <= position) != (b[axis] <= position))
      PUSH(project->scratch, double, crossings, count,
           a[across] + (b[across] - a[across]) * (position - a[axis]) / (b[axis] - a[axis]));
  }
  if (count > 1)
    qsort(crossings, (size_t)count, sizeof *crossings, compare_doubles);
  for (int64_t k = 0; k + 1 < count; k += 2) {
    int64_t low = son_node(project, across, crossings[k]);
    memset(row + low, true, (size_t)(son_node(project, across, crossings[k + 1]) - low));
  }
  pool_release(project->scratch, crossings);
}

const bool *son_metal_row(Project *project, int64_t level, int axis, int64_t index, int slot) {
  bool *row = project->rows[slot];
  memset(row, false, (size_t)project->cells[1 - axis]);
  for (int64_t k = 0; k < project->shape_count && index >= 0 && index < project->cells[axis]; k++) {
    const Polygon *shape = &project->shapes[k];
    if (shape->level == level || (shape->via && shape->to == level))
      son_paint_row(project, shape, axis, index, row);
  }
  return row;
}

const bool *son_row_beside(Project *project, const Contact *contact, int side) {
  return son_metal_row(project, contact->level, contact->axis,
                       contact->node - (side * contact->sign < 0), side > 0);
}

Contact son_mirrored(const Project *project, Contact contact) {
  int64_t rows = project->cells[1], low = contact.low;
  if (contact.axis == 1) {
    contact.node = rows - contact.node;
    contact.sign = -contact.sign;
  } else {
    contact.low = rows - contact.high;
    contact.high = rows - low;
  }
  return contact;
}

int son_half(const Project *project, const Contact *contact) {
  int64_t rows = project->cells[1];
  int64_t low = contact->axis == 1 ? contact->node : contact->low;
  int64_t high = contact->axis == 1 ? contact->node : contact->high;
  return !project->symmetric ? 0 : 2 * high < rows ? -1 : 2 * low > rows;
}

void son_put_gap(Project *project, Node *map, const Contact *contact, bool with_span) {
  static const char *const directions[2][3] = {{"-x", "-y", "-z"}, {"x", "y", "z"}};
  int axis = contact->axis % 2, across = 1 - axis;
  const double span[] = {(double)contact->low * project->cell[across],
                         (double)contact->high * project->cell[across]};
  double at[2];
  at[axis] = ((double)contact->node + (contact->axis == ALONG_Z ? 0.5 : 0)) * project->cell[axis];
  at[across] = (span[0] + span[1]) / 2;
  son_put_number(project, map, "level", (double)contact->level);
  son_put(project, map, "at", son_numbers(project, contact->place, 2, at));
  if (son_wall(project, contact) < 0)
    son_put_text(project, map, "direction", directions[contact->sign > 0][contact->axis]);
  if (with_span && contact->axis != ALONG_Z)
    son_put(project, map, "span", son_numbers(project, contact->place, 2, span));
}

// The cells low..high-1 of a level, along each axis.
typedef struct {
  Place place;
  int64_t level, low[2], high[2];
} Patch;

// The smallest patch that holds the cells before all the contacts.
static Patch patch_before(const Contact *contacts, int64_t count) {
  Patch patch = {contacts->place, contacts->level, {INT64_MAX, INT64_MAX}, {0, 0}};
  for (const Contact *contact = contacts; contact < contacts + count; contact++) {
    int axis = contact->axis, across = 1 - axis;
    int64_t cell = contact->node - (contact->sign > 0);
    patch.low[axis] = min64(patch.low[axis], cell);
    patch.high[axis] = max64(patch.high[axis], cell + 1);
    patch.low[across] = min64(patch.low[across], contact->low);
    patch.high[across] = max64(patch.high[across], contact->high);
  }
  return patch;
}

static int64_t count_cells(const bool *row, int64_t low, int64_t high) {
  int64_t count = 0;
  for (int64_t k = low; k < high; k++)
    count += row[k];
  return count;
}

// Metal that reaches into the patch crosses its outline, which only the contacts may touch.
bool son_has_room(Project *project, const Contact *contacts, int64_t count) {
  Patch patch = patch_before(contacts, count);
  for (int side = 0; side < 4; side++) {
    int axis = side / 2, outwards = side % 2 ? 1 : -1;
    int64_t node = outwards > 0 ? patch.high[axis] : patch.low[axis];
    int64_t low = patch.low[1 - axis], high = patch.high[1 - axis];
    if (node <= 0 || node >= project->cells[axis])
      return false;
    Contact outline = {patch.place, patch.level, axis, outwards, node, low, high};
    int64_t touching = count_cells(son_row_beside(project, &outline, 1), low, high);
    for (const Contact *contact = contacts; contact < contacts + count; contact++)
      if (contact->axis == axis && contact->sign == outwards && contact->node == node &&
          contact->level == patch.level)
        touching -= contact->high - contact->low;
    if (touching > 0 || count_cells(son_row_beside(project, &outline, -1), low, high) > 0)
      return false;
  }
  for (const Contact *contact = contacts; contact < contacts + count; contact++)
    if (contact->level != patch.level ||
        contact->node != (contact->sign > 0 ? patch.high : patch.low)[contact->axis])
      return false;
  return true;
}

static void put_patch(Project *project, Node *map, Patch patch) {
  double edges[4];
  for (int k = 0; k < 4; k++)
    edges[k] = (double)(k < 2 ? patch.low : patch.high)[k % 2] * project->cell[k % 2];
  son_put(project, map, "rect", son_numbers(project, patch.place, 4, edges));
}

// The first level in a direction at which a via from the patch meets metal or a lid.
static int64_t first_metal(Project *project, Patch patch, int step) {
  int64_t level = patch.level + step, column = (patch.low[0] + patch.high[0]) / 2;
  while (level > 0 && level < project->top_level &&
         count_cells(son_metal_row(project, level, 0, column, 0), patch.low[1], patch.high[1]) == 0)
    level += step;
  return max64(0, min64(level, project->top_level));
}

// The nearer of the two ends among those of the kind that is asked for; or -1.
static int64_t ground_level(Project *project, Patch patch, Ground ground) {
  int64_t best = -1;
  double least = INFINITY, height = project->heights[project->top_level];
  for (int side = 0; side < 2; side++) {
    int64_t level = first_metal(project, patch, 2 * side - 1);
    bool lid = level == side * project->top_level;
    if (level == patch.level || (lid && project->lids[side] == LID_ABSORBING))
      continue;
    bool wanted = ground == GROUND_PLANE   ? !lid
                  : ground == GROUND_FLOOR ? side == 0
                  : ground == GROUND_TOP   ? side == 1
                                           : lid;
    double cost =
        fabs(project->heights[level] - project->heights[patch.level]) + (wanted ? 0 : 2 * height);
    if (cost < least) {
      least = cost;
      best = level;
    }
  }
  return best;
}

void son_add_local_ground(Project *project, const Contact *contacts, int64_t count, Ground ground) {
  Patch patch = patch_before(contacts, count);
  if (!son_has_room(project, contacts, count)) {
    error_at(project->error, patch.place,
             "pins or co-calibrated ports on several levels, or with other metal or a wall between "
             "or next to them, are not supported; make room, or use gap or via ports");
    return;
  }
  Node *trace = son_map(project, patch.place);
  son_put_number(project, trace, "level", (double)patch.level);
  put_patch(project, trace, patch);
  node_append(project->pool, project->traces, trace);
  if (ground == GROUND_FLOATING)
    return;
  int64_t level = ground_level(project, patch, ground);
  if (level < 0)
    error_at(project->error, patch.place,
             "there is no ground above or below this point; make the ground reference floating");
  Node *via = son_map(project, patch.place);
  son_put_number(project, via, "from", (double)min64(level, patch.level));
  son_put_number(project, via, "to", (double)max64(level, patch.level));
  put_patch(project, via, patch);
  son_put_text(project, via, "cells", "ring");
  node_append(project->pool, project->vias, via);
}

Ground son_read_ground(Project *project, Lines lines, Ground otherwise) {
  const Line *line = son_line(lines, "GNDREF");
  if (!line)
    return otherwise;
  static const Ground kinds[] = {GROUND_ANY,   GROUND_ANY,      GROUND_ANY,      GROUND_ANY,
                                 GROUND_FLOOR, GROUND_FLOOR,    GROUND_TOP,      GROUND_PLANE,
                                 GROUND_PLANE, GROUND_FLOATING, GROUND_FLOATING, GROUND_PLANE};
  return kinds[son_choice(project, line, 1, "the ground reference",
                          WORDS("AUTO", "A", "B", "BOX", "BOTTOM", "GND", "TOP", "P", "POLYGON",
                                "F", "FLOATING", "PLANE"))];
}

void son_narrow_terminal(Project *project, Lines lines, Contact *contact) {
  const Line *line = son_line(lines, "TERMW"), *value = son_line(lines, "TWVALUE");
  line = line ? line : son_line(lines, "TWTYPE");
  int kind = line ? son_choice(project, line, 1, "the terminal's width",
                               WORDS("FEED", "CUST", "USER", "1CELL", "CELL", "ONECELL"))
                  : 0;
  if (kind == 0)
    return;
  double width = kind > 2 ? 0
                 : value  ? son_number(project, value, 1, "the terminal's width")
                          : son_number(project, line, 2, "the terminal's width");
  int64_t cells = max64(1, son_node(project, 1 - contact->axis, width));
  if (cells < contact->high - contact->low) {
    contact->low = (contact->low + contact->high - cells) / 2;
    contact->high = contact->low + cells;
  }
}
