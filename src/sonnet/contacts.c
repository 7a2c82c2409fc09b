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
