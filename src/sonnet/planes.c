#include "sonnet/planes.h"
#include "sonnet/contacts.h"
#include "sonnet/lines.h"
#include "sonnet/nodes.h"
#include "sonnet/polygons.h"
#include "sonnet/variables.h"

// In the order of the board's walls. Sonnet's y grows downward.
static const char *const SIDES[] = {"LEFT", "RIGHT", "TOP", "BOTTOM", NULL};
static const char *const WALLS[] = {"x_min", "x_max", "y_min", "y_max"};

typedef struct {
  Place place;
  double plane, standard;
} Calibration;

static Calibration read_record(Project *project, Lines record, int wall) {
  enum { FIX, LINK, NONE };
  const Line *line = record.at++;
  Calibration calibration = {.place = line->place};
  int kind = son_choice(project, line, 2, "the kind of plane", WORDS("FIX", "LINK", "NONE"));
  if (kind == FIX) {
    calibration.plane = son_number(project, line, 3, "the reference plane");
  } else if (kind == NONE) {
    calibration.standard = line->count > 3 ? son_number(project, line, 3, "the length") : 0;
  } else {
    const Polygon *polygon = son_polygon(project, son_take(project, &record, "POLY"), 0);
    int64_t vertex = son_take_vertex(project, &record, polygon);
    double at = polygon ? polygon->vertices[vertex].at[wall / 2] : 0;
    calibration.plane = wall % 2 ? project->size[wall / 2] - at : at;
  }
  return calibration;
}

// The first record for a wall counts.
static Calibration read_wall(Project *project, int wall) {
  for (const Lines *record = project->records; record < project->records + project->record_count;
       record++)
    if (son_is(record->at, 0, "DRP1") &&
        son_choice(project, record->at, 1, "the wall", SIDES) == wall)
      return read_record(project, *record, wall);
  return (Calibration){0};
}

static double whole_cells(const Project *project, int wall, double length) {
  return round(length / project->cell[wall / 2]) * project->cell[wall / 2];
}

// Ports may have planes of their own, if they agree. Returns whether the wall has a port.
static bool apply_ports(Project *project, int wall, Calibration *calibration) {
  double shared = calibration->plane;
  bool found = false;
  for (const SonnetPort *port = project->ports; port < project->ports + project->port_count;
       port++) {
    if (son_wall(project, &port->contact) != wall)
      continue;
    double plane = whole_cells(project, wall, port->plane >= 0 ? port->plane : shared);
    if (port->number == 0) {
      if (plane > 0 && project->deembed)
        son_warn(project, port->contact.place, "port 0 is shorted at the wall, not at its plane");
      continue;
    }
    if (found && plane != calibration->plane && project->deembed)
      error_at(project->error, port->contact.place,
               "different reference planes on one wall are not supported; give its ports the same");
    if (!calibration->place.file)
      calibration->place = port->contact.place;
    calibration->plane = plane;
    found = true;
  }
  return found;
}

static void put_length(Project *project, Node **map, Place place, int wall, double length) {
  if (length == 0)
    return;
  *map = *map ? *map : son_map(project, place);
  son_put(project, *map, WALLS[wall],
          node_scalar(project->pool, place, son_digits(project, length)));
}

void son_write_planes(Project *project, Node *root) {
  Node *planes = NULL, *standards = NULL;
  for (int wall = 0; wall < COUNT_OF(WALLS) && son_ok(project); wall++) {
    Calibration calibration = read_wall(project, project->symmetric && wall == 3 ? 2 : wall);
    if (!apply_ports(project, wall, &calibration))
      continue;
    put_length(project, &planes, calibration.place, wall, calibration.plane);
    put_length(project, &standards, calibration.place, wall,
               whole_cells(project, wall, calibration.standard));
  }
  for (const SonnetPort *port = project->ports; port < project->ports + project->port_count; port++)
    if (port->plane > 0 && son_wall(project, &port->contact) < 0)
      son_warn(project, port->contact.place, "a port inside the box keeps its plane at its edge");
  son_put(project, root, "reference_planes", planes);
  son_put(project, root, "standards", standards);
}
