#include "sonnet/grounds.h"

#include "sonnet/contacts.h"
#include "sonnet/lines.h"
#include "sonnet/nodes.h"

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

// The level at which a via from the patch ends on a lid, or on metal that is as large as the patch.
// -1 if it meets an absorbing lid, or lesser metal, which it would short.
static int64_t via_end(Project *project, Patch patch, int side) {
  int64_t step = 2 * side - 1, lid = side * project->top_level;
  if (patch.level == lid)
    return -1;
  for (int64_t level = patch.level + step; level != lid; level += step) {
    int64_t cells = 0;
    for (int64_t column = patch.low[0]; column < patch.high[0]; column++)
      cells +=
          count_cells(son_metal_row(project, level, 0, column, 0), patch.low[1], patch.high[1]);
    if (cells > 0)
      return cells == (patch.high[0] - patch.low[0]) * (patch.high[1] - patch.low[1]) ? level : -1;
  }
  return project->lids[side] == LID_ABSORBING ? -1 : lid;
}

static bool is_wanted(const Project *project, Ground ground, int64_t level) {
  bool floor = level == 0, top = level == project->top_level;
  return ground == GROUND_PLANE   ? !floor && !top
         : ground == GROUND_FLOOR ? floor
         : ground == GROUND_TOP   ? top
                                  : floor || top;
}

// The nearer of the via's two possible ends, with those of the kind that is asked for first; or -1.
static int64_t ground_level(Project *project, Patch patch, Ground ground) {
  int64_t best = -1;
  double least = INFINITY, height = project->heights[project->top_level];
  for (int side = 0; side < 2; side++) {
    int64_t level = via_end(project, patch, side);
    if (level < 0)
      continue;
    bool wanted = is_wanted(project, ground, level) || ground == (side ? GROUND_TOP : GROUND_FLOOR);
    double cost =
        fabs(project->heights[level] - project->heights[patch.level]) + (wanted ? 0 : 2 * height);
    if (cost < least) {
      least = cost;
      best = level;
    }
  }
  if (best >= 0 && ground >= GROUND_FLOOR && ground <= GROUND_PLANE &&
      !is_wanted(project, ground, best))
    son_warn(project, patch.place,
             "the ground reference that the project names is out of reach; the local ground goes "
             "to level %d instead",
             (int)best);
  return best;
}

// With a via to `level`, unless that is -1.
static void add_patch(Project *project, Patch patch, int64_t level) {
  Node *ground = son_map(project, patch.place);
  son_put_number(project, ground, "level", (double)patch.level);
  put_patch(project, ground, patch);
  if (level >= 0)
    son_put_number(project, ground, "to", (double)level);
  node_append(project->pool, project->local_grounds, ground);
}

static bool patches_touch(Patch a, Patch b) {
  return a.level == b.level && a.low[0] <= b.high[0] && b.low[0] <= a.high[0] &&
         a.low[1] <= b.high[1] && b.low[1] <= a.high[1];
}

static void ground_each(Project *project, const Contact *contacts, int64_t count, Ground ground) {
  for (int64_t k = 0; k < count && son_ok(project); k++) {
    Patch patch = patch_before(contacts + k, 1);
    bool room = son_has_room(project, contacts + k, 1);
    for (int64_t other = 0; other < k; other++)
      room &= !patches_touch(patch, patch_before(contacts + other, 1));
    int64_t level = room ? ground_level(project, patch, ground) : -1;
    if (!room)
      error_at(project->error, patch.place,
               "a pin or a co-calibrated port needs two free cells before its edge; make room, or "
               "use more cells");
    else if (level < 0)
      error_at(project->error, patch.place,
               "there is no ground above or below this point, and no room for a floating one; add "
               "a plane, or use gap or via ports");
    add_patch(project, patch, level);
  }
  if (count > 1)
    son_warn(project, contacts->place,
             "no one patch can join these pins or ports, so each has a via to ground, and their "
             "current returns through that ground");
}

void son_add_local_ground(Project *project, const Contact *contacts, int64_t count, Ground ground) {
  if (!son_has_room(project, contacts, count) || (count == 1 && ground != GROUND_FLOATING)) {
    ground_each(project, contacts, count, ground);
    return;
  }
  Patch patch = patch_before(contacts, count);
  int64_t level = ground == GROUND_FLOATING ? -1 : ground_level(project, patch, ground);
  if (level < 0 && ground != GROUND_FLOATING && ground != GROUND_OPTIONAL)
    son_warn(project, patch.place,
             "there is no ground above or below this point, so the local ground floats");
  add_patch(project, patch, level);
}

static Ground read_reference(Project *project, const Line *line) {
  static const Ground kinds[] = {GROUND_ANY,   GROUND_ANY,      GROUND_ANY,      GROUND_ANY,
                                 GROUND_FLOOR, GROUND_FLOOR,    GROUND_TOP,      GROUND_PLANE,
                                 GROUND_PLANE, GROUND_FLOATING, GROUND_FLOATING, GROUND_PLANE};
  static const Ground lids[] = {GROUND_ANY,   GROUND_TOP,   GROUND_TOP,
                                GROUND_FLOOR, GROUND_FLOOR, GROUND_FLOOR};
  if (son_is(line, 1, "BOX") && line->count > 2)
    return lids[son_choice(project, line, 2, "the ground reference's lid",
                           WORDS("AUTO", "ABOVE", "TOP", "BELOW", "BOTTOM", "GND"))];
  return kinds[son_choice(project, line, 1, "the ground reference",
                          WORDS("AUTO", "A", "B", "BOX", "BOTTOM", "GND", "TOP", "P", "POLYGON",
                                "F", "FLOATING", "PLANE"))];
}

Ground son_read_ground(Project *project, Lines lines, Ground otherwise) {
  for (const Line *line; (line = son_line(lines, "GNDREF")); lines.at = line + 1) {
    otherwise = read_reference(project, line);
    if (otherwise != GROUND_ANY)
      break;
  }
  return otherwise;
}
