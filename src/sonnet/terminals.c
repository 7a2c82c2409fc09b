#include "sonnet/terminals.h"
#include "sonnet/components.h"
#include "sonnet/contacts.h"
#include "sonnet/formulas.h"
#include "sonnet/grounds.h"
#include "sonnet/lines.h"
#include "sonnet/nodes.h"
#include "sonnet/planes.h"
#include "sonnet/ports.h"

#include <stdlib.h>
#include <strings.h>

// By the board's port, plus side first.
static int compare_ports(const void *first, const void *second) {
  const SonnetPort *a = first, *b = second;
  int64_t difference = llabs(a->number) != llabs(b->number) ? llabs(a->number) - llabs(b->number)
                       : a->number != b->number             ? b->number - a->number
                                                            : a->order - b->order;
  return (difference > 0) - (difference < 0);
}

// Ports in the ignored half of a symmetric project only repeat those of the other.
static void drop_ignored(Project *project) {
  SonnetPort *ports = project->ports;
  for (int64_t k = 0; k < project->port_count; k++) {
    bool repeats = !ports[k].ignored;
    for (int64_t other = 0; other < project->port_count && !repeats; other++)
      repeats = !ports[other].ignored && ports[other].number == ports[k].number;
    if (!repeats)
      error_at(project->error, ports[k].contact.place,
               "port %d lies only in the half that symmetry replaces; switch symmetry off",
               (int)ports[k].number);
  }
  int64_t count = 0;
  for (int64_t k = 0; k < project->port_count; k++)
    if (!ports[k].ignored)
      ports[count++] = ports[k];
  project->port_count = count;
}

static bool vias_overlap(const Polygon *a, const Polygon *b) {
  return a->low.at[0] < b->high.at[0] && b->low.at[0] < a->high.at[0] &&
         a->low.at[1] < b->high.at[1] && b->low.at[1] < a->high.at[1];
}

static bool are_one_port(const Project *project, const SonnetPort *first,
                         const SonnetPort *second) {
  const Contact *a = &first->contact, *b = &second->contact;
  if (first->number != second->number || a->level != b->level || a->axis != b->axis)
    return false;
  if (first->via && second->via)
    return son_half(project, a) == son_half(project, b) && vias_overlap(first->via, second->via);
  return a->node == b->node && a->sign == b->sign && first->open == second->open &&
         a->low <= b->high && b->low <= a->high;
}

// Ports of one number that overlap or adjoin, as on polygons drawn over each other, become one.
static void merge_ports(Project *project) {
  SonnetPort *ports = project->ports;
  for (int64_t k = 0; k < project->port_count; k++)
    for (int64_t other = k + 1; other < project->port_count; other++) {
      if (!are_one_port(project, &ports[k], &ports[other]))
        continue;
      if (!ports[k].via) {
        ports[k].contact.low = min64(ports[k].contact.low, ports[other].contact.low);
        ports[k].contact.high = max64(ports[k].contact.high, ports[other].contact.high);
      }
      ports[other] = ports[--project->port_count];
      // The wider port may now reach one that it missed.
      other = k;
    }
}

static bool has_minus_side(const Project *project, const SonnetPort *port) {
  for (const SonnetPort *other = project->ports; other < project->ports + project->port_count;
       other++)
    if (other->open && other->number < 0 && other->number == -llabs(port->number))
      return true;
  return false;
}

// Automatic groups are Sonnet's to choose; here they share a ground only where they must.
static bool share_ground(const Project *project, const SonnetPort *a, const SonnetPort *b) {
  if (a == b || (llabs(a->number) == llabs(b->number) && has_minus_side(project, a)))
    return true;
  return a->group && b->group && strcasecmp(a->group, b->group) == 0 &&
         (strcasecmp(a->group, "Auto") != 0 ||
          (a->ground == GROUND_FLOATING && b->ground == GROUND_FLOATING &&
           !has_minus_side(project, a) && !has_minus_side(project, b)));
}

static void ground_open_ports(Project *project) {
  Contact *contacts = NEW(project->scratch, Contact, project->port_count);
  bool *done = NEW(project->scratch, bool, project->port_count);
  for (int64_t k = 0; k < project->port_count && son_ok(project); k++) {
    const SonnetPort *first = &project->ports[k];
    if (first->open && first->needs_metal)
      error_at(project->error, first->contact.place,
               "the port's edge lies neither on a wall nor against other metal; move it there");
    if (!first->open || done[k])
      continue;
    int64_t count = 0;
    for (int64_t other = k; other < project->port_count; other++) {
      SonnetPort *port = &project->ports[other];
      if (port->open && !done[other] && share_ground(project, first, port)) {
        done[other] = true;
        contacts[count++] = port->contact;
      }
    }
    if (count == 1) {
      son_narrow_terminal(project, first->settings, contacts);
      project->ports[k].contact = contacts[0];
    }
    bool floating = first->ground == GROUND_FLOATING || has_minus_side(project, first);
    son_add_local_ground(project, contacts, count, floating ? GROUND_FLOATING : first->ground);
    if (!project->deembed)
      son_warn(project, first->contact.place,
               "co-calibrated and auto-grounded ports become gaps to a patch of lossless metal %s, "
               "which is not de-embedded",
               floating ? "that joins them" : "with a via to ground");
  }
}

// A wall port drives its whole run of metal, unless it shares the run with another port.
static bool needs_span(Project *project, const Contact *contact) {
  if (son_wall(project, contact) < 0)
    return true;
  const bool *row = son_row_beside(project, contact, 1);
  int64_t low = contact->low, high = contact->high;
  while (low > 0 && row[low - 1])
    low--;
  while (high < project->cells[1 - contact->axis] && row[high])
    high++;
  for (int64_t k = 0; k < project->port_count; k++) {
    const Contact *other = &project->ports[k].contact;
    if (other != contact && other->level == contact->level && other->low < high &&
        other->high > low && son_wall(project, other) == son_wall(project, contact))
      return true;
  }
  // Snapping can add a cell at each end.
  if (high - low > contact->high - contact->low + 2)
    son_warn(project, contact->place,
             "the port also drives the metal that adjoins its edge along the wall");
  return false;
}

static Node *write_port(Project *project, const SonnetPort *first, int64_t count) {
  Place place = first->contact.place;
  Node *node = son_map(project, place), *sides[2];
  for (int side = 0; side < 2; side++)
    sides[side] = node_new(project->pool, NODE_LIST, place);
  for (const SonnetPort *port = first; port < first + count; port++) {
    Node *gap = count == 1 ? node : son_map(project, port->contact.place);
    son_put_gap(project, gap, &port->contact, needs_span(project, &port->contact));
    if (count > 1)
      node_append(project->pool, sides[port->number < 0], gap);
  }
  son_put(project, node, "plus", sides[0]);
  son_put(project, node, "minus", sides[1]);
  son_put_formula(project, node, "impedance", first->resistance);
  // Sonnet leaves a via port its own inductance.
  if (first->via)
    son_put_text(project, node, "deembed", "false");
  return node;
}

// A port with the number 0 is a short circuit, which is what metal without a gap is.
static Node *write_ports(Project *project, Place place) {
  Node *list = node_new(project->pool, NODE_LIST, place);
  const SonnetPort *end = project->ports + project->port_count;
  for (const SonnetPort *first = project->ports, *next; first < end && son_ok(project);
       first = next) {
    for (next = first; next < end && llabs(next->number) == llabs(first->number);)
      next++;
    if (first->number < 0)
      error_at(project->error, first->contact.place, "port %d has no port %d to return; add one",
               (int)first->number, (int)-first->number);
    if (first->number <= 0)
      continue;
    if (first->number != list->count + 1)
      son_warn(project, first->contact.place, "port %d is port %d in the results",
               (int)first->number, (int)list->count + 1);
    node_append(project->pool, list, write_port(project, first, next - first));
  }
  return list;
}

void son_write_terminals(Project *project, Place place, Lines files, Node *root) {
  for (int slot = 0; slot < 2; slot++)
    project->rows[slot] = NEW(project->scratch, bool, max64(project->cells[0], project->cells[1]));
  son_read_ports(project);
  Node *components = son_read_components(project, place, files);
  drop_ignored(project);
  merge_ports(project);
  if (project->port_count > 1)
    qsort(project->ports, (size_t)project->port_count, sizeof(SonnetPort), compare_ports);
  if (project->port_count == 0 || project->ports[project->port_count - 1].number == 0)
    error_at(project->error, place, "the project has no port; add one");
  if (!son_ok(project))
    return;
  ground_open_ports(project);
  son_put(project, root, "ports", write_ports(project, place));
  son_put(project, root, "components", components);
  son_write_planes(project, root);
}
