#include "sonnet/components.h"
#include "sonnet/contacts.h"
#include "sonnet/formulas.h"
#include "sonnet/grounds.h"
#include "sonnet/lines.h"
#include "sonnet/nodes.h"
#include "sonnet/ports.h"
#include "sonnet/stack.h"
#include "sonnet/variables.h"
#include "support/limits.h"

#include <stdlib.h>
#include <string.h>

// SMDP level x y side port pin
enum { LEVEL = 1, X, Y, SIDE, PORT, PIN };
typedef enum { IDEAL, SPARAM, NONE, SPROJ, UMOD } Kind;

typedef struct {
  Lines settings; // the record's lines before its first pin
  const Line *type;
  Kind kind;
  Ground ground;
  Contact *pins; // by pin number
  int64_t *ports, count;
} Component;

// The run of open edge at the pin's point. Positive current flows into the board's metal.
static Contact find_pin(Project *project, const Line *line) {
  int side = son_choice(project, line, SIDE, "the pin's side", WORDS("L", "R", "T", "B"));
  int axis = side / 2, across = 1 - axis;
  double along = son_number(project, line, X + axis, "the pin's position");
  double middle = son_number(project, line, X + across, "the pin's position");
  Contact pin = {line->place,
                 son_level(project, line, LEVEL),
                 axis,
                 side % 2 ? 1 : -1,
                 son_node(project, axis, along),
                 0,
                 0};
  int64_t nearest = son_node(project, across, middle), count = project->cells[across];
  for (int attempt = 0; attempt < 2 && son_ok(project); attempt++, pin.sign = -pin.sign) {
    const bool *behind = son_row_beside(project, &pin, 1);
    const bool *before = son_row_beside(project, &pin, -1);
    pin.low = pin.high = nearest;
    while (pin.low > 0 && behind[pin.low - 1] && !before[pin.low - 1])
      pin.low--;
    while (pin.high < count && behind[pin.high] && !before[pin.high])
      pin.high++;
    if (pin.high > pin.low && son_wall(project, &pin) < 0)
      return pin;
  }
  error_at(project->error, line->place,
           "the pin is not on an open edge of metal; move it there, or use more cells");
  return pin;
}

static void read_pins(Project *project, Lines record, Component *component) {
  for (const Line *line = record.at; line < record.end; line++)
    component->count += son_is(line, 0, "SMDP");
  if (component->count == 0 || component->count > LIMIT_GAPS)
    error_at(project->error, record.at->place, "a component needs from 1 to %d pins", LIMIT_GAPS);
  component->pins = NEW(project->scratch, Contact, component->count);
  component->ports = NEW(project->scratch, int64_t, component->count);
  for (const Line *line = son_line(record, "SMDP"), *next; line && son_ok(project); line = next) {
    next = son_line((Lines){line + 1, record.end}, "SMDP");
    Lines own = {line, next ? next : record.end};
    int64_t pin = son_whole(project, line, PIN, "the pin's number", 1, component->count) - 1;
    if (component->pins[pin].place.file)
      error_at(project->error, line->place, "two pins have the number %d", (int)pin + 1);
    component->ports[pin] =
        son_whole(project, line, PORT, "the port's number", -INT32_MAX, INT32_MAX);
    component->pins[pin] = find_pin(project, line);
    if (son_ok(project))
      son_narrow_terminal(project, son_line(own, "TERMW") ? own : component->settings,
                          &component->pins[pin]);
  }
}

static Node *list_gaps(Project *project, const Contact *pins, int64_t count) {
  Node *list = node_new(project->pool, NODE_LIST, pins->place);
  for (int64_t k = 0; k < count; k++) {
    Node *gap = son_map(project, pins[k].place);
    son_put_gap(project, gap, &pins[k], true);
    node_append(project->pool, list, gap);
  }
  return list;
}

// The pins are a plus and a minus side, so that the same current enters and leaves the patch.
static void write_ideal(Project *project, const Component *component, Node *node) {
  static const char *const keys[] = {"r", "l", "c"};
  const double units[] = {project->unit.resistance, project->unit.inductance,
                          project->unit.capacitance};
  const Line *type = component->type;
  int kind = son_choice(project, type, 2, "the ideal component", WORDS("RES", "IND", "CAP"));
  if (component->count != 2) {
    error_at(project->error, type->place, "an ideal component needs two pins");
    return;
  }
  Contact pins[] = {component->pins[0], component->pins[1]};
  int64_t low = max64(pins[0].low, pins[1].low), high = min64(pins[0].high, pins[1].high);
  // Where other metal is in the way, the width that the pins share may still be free.
  if (pins[0].axis == pins[1].axis && high > low && !son_has_room(project, pins, 2)) {
    pins[0].low = pins[1].low = low;
    pins[0].high = pins[1].high = high;
  }
  son_add_local_ground(project, pins, 2, GROUND_FLOATING);
  son_put_formula(project, node, keys[kind],
                  son_scaled(project, son_operand(project, type, 3, "the value"), units[kind]));
  son_put(project, node, "plus", list_gaps(project, pins, 1));
  son_put(project, node, "minus", list_gaps(project, pins + 1, 1));
}

// A project that has moved, often from another machine, is likely to have the file beside it.
static const char *locate_file(Project *project, Place place, const char *path) {
  const char *name = files_name(path), *text;
  Error error = {0};
  if (files_read(project->files, files_beside(project->scratch, place.file, path), &text, &error))
    return path;
  if (files_read(project->files, files_beside(project->scratch, place.file, name), &text,
                 &(Error){0}))
    son_warn(project, place, "%.200s cannot be read, so %.100s beside the project is used", path,
             name);
  else
    error_at(project->error, place, "%.300s; put the component's file %.100s beside the project",
             error.text, name);
  return name;
}

// SMDFILES has a line "id path" for each file.
static const char *find_file(Project *project, const Line *type, Lines files) {
  for (const Line *line = files.at; line != files.end; line++) {
    if (line->count < 2 || strcmp(son_word(line, 0), son_word(type, 2)) != 0)
      continue;
    char *path = pool_format(project->pool, "%s", son_word(line, 1));
    for (char *slash = path; (slash = strchr(slash, '\\'));)
      *slash = '/';
    return locate_file(project, line->place, path);
  }
  error_at(project->error, type->place, "SMDFILES names no file %.20s", son_word(type, 2));
  return "";
}

// With one pin more than the file has ports, the last is the data's reference.
static void write_data(Project *project, const Component *component, Lines files, Node *node) {
  const char *path = find_file(project, component->type, files), *suffix = strrchr(path, '.');
  bool referred = suffix && suffix[1] && component->count > 1 &&
                  strtol(suffix + 2, NULL, 10) == component->count - 1;
  son_add_local_ground(project, component->pins, component->count,
                       referred ? GROUND_FLOATING : component->ground);
  son_put_text(project, node, "file", path);
  son_put(project, node, "pins", list_gaps(project, component->pins, component->count - referred));
}

static void add_ports(Project *project, const Component *component) {
  Place place = component->settings.at->place;
  const char *group = pool_format(project->scratch, "line %lld", (long long)place.line);
  for (int64_t k = 0; k < component->count; k++)
    son_add_port(project, (SonnetPort){.contact = component->pins[k],
                                       .number = component->ports[k],
                                       .resistance = "50",
                                       .plane = -1,
                                       .group = group,
                                       .ground = component->ground,
                                       .open = true});
}

static void write_component(Project *project, const Component *component, Lines files, Node *list) {
  Place place = component->settings.at->place;
  Node *node = son_map(project, place);
  if (component->kind == IDEAL)
    write_ideal(project, component, node);
  else
    write_data(project, component, files, node);
  node_append(project->pool, list, node);
  if (!project->deembed)
    son_warn(
        project, place,
        "lossless metal fills the space between a component's pins, and is not de-embedded: it "
        "adds the inductance of that much trace");
}

static void read_component(Project *project, Lines record, Lines files, Node *list) {
  const Line *first_pin = son_line(record, "SMDP");
  Component component = {.settings = {record.at, first_pin ? first_pin : record.end}};
  component.type = son_line(record, "TYPE");
  if (!component.type) {
    error_at(project->error, record.at->place, "the component has no TYPE");
    return;
  }
  component.kind = son_choice(project, component.type, 1, "the component's type",
                              WORDS("IDEAL", "SPARAM", "NONE", "SPROJ", "UMOD"));
  if (component.kind >= SPROJ)
    error_at(project->error, component.type->place,
             "components that are %s are not supported; use a Touchstone file of it",
             component.kind == SPROJ ? "Sonnet projects" : "user models");
  if (son_line(record, "DRP1"))
    son_warn(project, son_line(record, "DRP1")->place,
             "the reference planes of a component stay at its pins");
  component.ground = son_read_ground(project, record, GROUND_ANY);
  read_pins(project, record, &component);
  if (!son_ok(project))
    return;
  int half = son_half(project, component.pins);
  for (int64_t k = 1; k < component.count; k++)
    half = son_half(project, &component.pins[k]) == half ? half : 0;
  if (component.kind == NONE)
    add_ports(project, &component);
  // A component in one half of a symmetric project has its image in the other.
  for (int copy = 0; copy < 1 - half && component.kind != NONE; copy++) {
    write_component(project, &component, files, list);
    for (int64_t k = 0; k < component.count; k++)
      component.pins[k] = son_mirrored(project, component.pins[k]);
  }
}

Node *son_read_components(Project *project, Place place, Lines files) {
  Node *list = node_new(project->pool, NODE_LIST, place);
  for (int64_t k = 0; k < project->record_count && son_ok(project); k++) {
    if (son_is(project->records[k].at, 0, "SMD"))
      read_component(project, project->records[k], files, list);
    if (list->count > LIMIT_GAPS)
      error_at(project->error, project->records[k].at->place,
               "more components than the limit of %d", LIMIT_GAPS);
  }
  return list;
}
