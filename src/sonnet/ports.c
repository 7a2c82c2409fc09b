#include "sonnet/ports.h"
#include "sonnet/contacts.h"
#include "sonnet/geometry.h"
#include "sonnet/grounds.h"
#include "sonnet/lines.h"
#include "sonnet/polygons.h"
#include "sonnet/variables.h"
#include "support/limits.h"

#include <strings.h>

// A port's line: its number, then the R, X, L and C of its termination.
enum { NUMBER, PORT_R, PORT_X, PORT_L, PORT_C, OWN_PLANE = 7 };

// Of the via's middle column, the middle cell of the first run.
static Contact find_via(Project *project, Place place, const Polygon *via) {
  int64_t first = son_node(project, 0, via->low.at[0]), end = son_node(project, 0, via->high.at[0]);
  Contact contact = {place, min64(via->level, via->to), ALONG_Z, 1, (first + end) / 2, 0, 0};
  bool *column = NEW(project->scratch, bool, project->cells[1] + 1);
  if (!column)
    return contact;
  son_paint_row(project, via, 0, contact.node, column);
  while (contact.low < project->cells[1] && !column[contact.low])
    contact.low++;
  for (contact.high = contact.low; column[contact.high];)
    contact.high++;
  if (contact.high == contact.low)
    error_at(project->error, place, "the port's via covers no cell's centre; use more cells");
  pool_release(project->scratch, column);
  return contact;
}

// Positive current flows into the polygon.
static Contact find_edge(Project *project, Place place, const Polygon *polygon, int64_t edge) {
  const double *a = polygon->vertices[edge].at;
  const double *b = polygon->vertices[(edge + 1) % polygon->count].at;
  const double cells[] = {fabs(a[0] - b[0]) / project->cell[0],
                          fabs(a[1] - b[1]) / project->cell[1]};
  int axis = cells[1] < cells[0], across = 1 - axis;
  if (cells[axis] >= 0.5)
    error_at(project->error, place,
             "a port on a slanted edge is not supported; end the polygon along x or y");
  return (Contact){place,
                   polygon->level,
                   axis,
                   son_inward(polygon, edge, axis),
                   son_node(project, axis, (a[axis] + b[axis]) / 2),
                   son_node(project, across, fmin(a[across], b[across])),
                   son_node(project, across, fmax(a[across], b[across]))};
}

// In a symmetric project, a port that reaches the middle goes on in its image.
static void widen_to_image(const Project *project, Contact *contact) {
  if (project->symmetric && contact->axis != 1 && son_half(project, contact) == 0 &&
      2 * contact->low < project->cells[1])
    contact->high = project->cells[1] - contact->low;
}

static bool is_ignored(const Project *project, const Contact *contact) {
  return son_half(project, contact) > 0 ||
         (project->symmetric && contact->axis != 1 && 2 * contact->low >= project->cells[1]);
}

void son_add_port(Project *project, SonnetPort port) {
  if (project->port_count >= LIMIT_GAPS)
    error_at(project->error, port.contact.place, "more ports than the limit of %d", LIMIT_GAPS);
  if (!son_ok(project))
    return;
  port.ignored = is_ignored(project, &port.contact);
  port.order = project->port_count;
  PUSH(project->scratch, SonnetPort, project->ports, project->port_count, port);
  if (son_half(project, &port.contact) < 0) {
    port.contact = son_mirrored(project, port.contact);
    port.order++;
    PUSH(project->scratch, SonnetPort, project->ports, project->port_count, port);
  }
}

// Adds a port for each run of the edge's cells that has metal behind it, and before it if any has.
static void add_runs(Project *project, SonnetPort port) {
  Contact *contact = &port.contact;
  const bool *behind = son_row_beside(project, contact, 1);
  const bool *before = son_row_beside(project, contact, -1);
  int64_t low = contact->low, end = contact->high, found = 0;
  bool gap = false;
  for (int64_t k = low; k < end; k++)
    gap |= behind[k] && before[k];
  port.open = !gap && son_wall(project, contact) < 0;
  if (gap && contact->axis == 1 && project->symmetric && 2 * contact->node == project->cells[1])
    error_at(project->error, contact->place,
             "no current crosses the line of symmetry; move the port, or switch symmetry off");
  // A gap has its minus terminal on the left or on top, whichever polygon it belongs to.
  if (gap)
    contact->sign = 1;
  for (; low < end; low = contact->high + 1) {
    contact->low = contact->high = low;
    while (contact->high < end && behind[contact->high] && (!gap || before[contact->high]))
      contact->high++;
    if (contact->high > low) {
      found++;
      son_add_port(project, port);
    }
  }
  if (found == 0)
    error_at(project->error, contact->place,
             "the port's edge covers no cell's centre in the box; widen it, or use more cells");
}

// The record of a port's calibration group: the one that follows it, or else the one of that name.
static Lines find_group(const Project *project, int64_t index, const char *name) {
  Lines group = {0};
  for (int64_t k = 0; k < project->record_count; k++)
    if (son_is(project->records[k].at, 0, "CUPGRP") && (!group.at || k == index + 1) &&
        strcasecmp(son_word(project->records[k].at, 1), name) == 0)
      group = project->records[k];
  return group;
}

static void read_settings(Project *project, int64_t index, Lines own, SonnetPort *port) {
  bool grouped = son_choice(project, own.at, 1, "the kind of port",
                            WORDS("CUP", "STD", "BOX", "GAP", "VIA", "AGND")) == 0;
  Lines group = grouped ? find_group(project, index, son_word(own.at, 2)) : (Lines){0};
  port->ground = son_read_ground(project, own, son_read_ground(project, group, GROUND_ANY));
  port->group = grouped ? son_word(own.at, 2) : NULL;
  port->needs_metal = !grouped && !son_is(own.at, 1, "AGND");
  port->settings = son_line(own, "TERMW") ? own : group;
  for (const Line *line = own.at + 1; line < own.end; line++)
    if (son_find(line, 0, WORDS("DIAGALLOWED", "GNDREF", "TERMW")) < 0)
      son_warn(project, line->place,
               "a port's property %.20s is unknown and left out; check its polarity and its plane",
               son_word(line, 0));
  if (son_line(group, "DRP1"))
    son_warn(project, son_line(group, "DRP1")->place,
             "the reference planes of co-calibrated ports stay at their edges");
}

static void read_numbers(Project *project, const Line *line, SonnetPort *port) {
  port->number = son_whole(project, line, NUMBER, "the port's number", -INT32_MAX, INT32_MAX);
  port->resistance = son_operand(project, line, PORT_R, "the port's resistance");
  for (int k = PORT_X; k <= PORT_C; k++)
    if (son_number(project, line, k, "the port's termination") != 0)
      son_warn(project, line->place,
               "S-parameters refer to the port's resistance alone, without its X, L and C");
  if (son_is(line, OWN_PLANE, "FIX"))
    port->plane = son_number(project, line, OWN_PLANE + 1, "the reference plane");
  else if (line->count > OWN_PLANE && !son_is(line, OWN_PLANE, "NONE"))
    error_at(project->error, line->place, "the reference plane '%.20s' is not supported; use FIX",
             son_word(line, OWN_PLANE));
}

// A port on an edge via's edge is a port of that via.
static const Polygon *driven_polygon(const Project *project, const Polygon *polygon, int64_t edge) {
  for (int64_t k = project->id_count; k < project->polygon_count; k++)
    if (project->polygons[k].edge == &polygon->vertices[edge])
      return &project->polygons[k];
  return polygon;
}

static void read_port(Project *project, int64_t index) {
  Lines record = project->records[index];
  Place place = record.at->place;
  SonnetPort port = {.plane = -1};
  const Line *reference = son_line(record, "POLY");
  read_settings(project, index, (Lines){record.at, reference}, &port);
  record.at = reference + 1;
  const Polygon *polygon = son_polygon(project, reference, 0);
  int64_t edge = son_take_vertex(project, &record, polygon);
  read_numbers(project, son_take(project, &record, "the port's number"), &port);
  if (!polygon || !son_ok(project))
    return;
  polygon = driven_polygon(project, polygon, edge);
  if (polygon->via && strcasecmp(polygon->cells, "vertices") == 0)
    error_at(project->error, place,
             "a port on a via with vertex meshing is not supported; choose ring meshing");
  port.contact =
      polygon->via ? find_via(project, place, polygon) : find_edge(project, place, polygon, edge);
  port.via = polygon->via ? polygon : NULL;
  if (!polygon->via)
    widen_to_image(project, &port.contact);
  if (polygon->via || is_ignored(project, &port.contact))
    son_add_port(project, port);
  else if (son_ok(project))
    add_runs(project, port);
}

void son_read_ports(Project *project) {
  for (int64_t k = 0; k < project->record_count && son_ok(project); k++)
    if (son_is(project->records[k].at, 0, "POR1"))
      read_port(project, k);
}
