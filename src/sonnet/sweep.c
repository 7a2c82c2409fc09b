#include "sonnet/sweep.h"
#include "input/values.h"
#include "sonnet/lines.h"
#include "sonnet/nodes.h"
#include "sonnet/variables.h"
#include "support/limits.h"

#include <strings.h>

enum { ADAPTIVE_POINTS = 300 };

typedef struct {
  Project *project;
  Lines control;
  Place place;
  Values all;
  // The last range, which is the whole sweep if it holds as many points as `all`.
  Values range;
  bool logarithmic;
} Sweep;

static double read_frequency(Sweep *sweep, const Line *line, int64_t index) {
  double value = son_number(sweep->project, line, index, "a frequency");
  if (value < 0)
    error_at(sweep->project->error, line->place, "a frequency is %g, but must be 0 or more", value);
  return value;
}

static void add_range(Sweep *sweep, Place place, double start, double stop, double points,
                      bool logarithmic) {
  Project *project = sweep->project;
  if (start == stop)
    points = 1;
  if (!(points >= 1 && points + (double)sweep->all.count <= LIMIT_POINTS))
    error_at(project->error, place, "the sweeps must give from 1 to %d frequencies", LIMIT_POINTS);
  if (logarithmic && fmin(start, stop) == 0)
    error_at(project->error, place, "a geometric sweep cannot include 0; start it higher");
  if (!son_ok(project))
    return;
  Values range = values_spaced(project->scratch, start, stop, (int64_t)points, logarithmic);
  for (int64_t k = 0; k < range.count; k++)
    if (range.items[k] > 0 || !project->has_data_files)
      PUSH(project->scratch, double, sweep->all.items, sweep->all.count, range.items[k]);
    else
      son_warn(project, place,
               "the point at 0 Hz is left out, since few components' data reach it; to have it, "
               "give --freq");
  sweep->place = place;
  sweep->range = range;
  sweep->logarithmic = logarithmic;
}

static void add_point(Sweep *sweep, Place place, double frequency) {
  add_range(sweep, place, frequency, frequency, 1, false);
}

static void add_steps(Sweep *sweep, Place place, double start, double stop, double step) {
  step = step == 0 ? stop - start : copysign(step, stop - start);
  double steps = step == 0 ? 0 : floor((stop - start) / step + 1e-9);
  add_range(sweep, place, start, start + steps * step, steps + 1, false);
}

// Sonnet picks a round step for about this many points; here they are exactly as many.
static void add_band(Sweep *sweep, const Line *line, int64_t at) {
  Project *project = sweep->project;
  double start = read_frequency(sweep, line, at), stop = read_frequency(sweep, line, at + 1);
  const Line *resolution = son_line(sweep->control, "RES_ABS");
  const Line *target = son_line(sweep->control, "TARG_ABS");
  double step = 0, points = ADAPTIVE_POINTS;
  if (line->count > at + 2)
    step = son_number(project, line, at + 2, "the resolution");
  else if (resolution && son_is(resolution, 1, "Y"))
    step = son_number(project, resolution, 2, "the resolution");
  if (line->count > at + 3)
    points = son_number(project, line, at + 3, "the number of points");
  else if (target)
    points = son_number(project, target, 1, "the number of points");
  if (step > 0)
    add_steps(sweep, line->place, start, stop, step);
  else
    add_range(sweep, line->place, start, stop, fmax(2, round(points)), false);
}

// Reads the sweep whose keyword is the word `at`, and returns whether there is one.
static bool add_form(Sweep *sweep, const Line *line, int64_t at) {
  Project *project = sweep->project;
  if (son_is(line, at, "SWEEP") || son_is(line, at, "SIMPLE")) {
    double start = read_frequency(sweep, line, at + 1);
    add_steps(sweep, line->place, start,
              line->count > at + 2 ? read_frequency(sweep, line, at + 2) : start,
              line->count > at + 3 ? son_number(project, line, at + 3, "the step") : 0);
  } else if (son_is(line, at, "LSWEEP") || son_is(line, at, "ESWEEP")) {
    double start = read_frequency(sweep, line, at + 1), stop = read_frequency(sweep, line, at + 2);
    int64_t points = son_whole(project, line, at + 3, "the number of points", 1, LIMIT_POINTS);
    add_range(sweep, line->place, start, stop, (double)points, son_is(line, at, "ESWEEP"));
  } else if (son_is(line, at, "STEP") || son_is(line, at, "LIST")) {
    for (int64_t k = at + 1; k < line->count && son_ok(project); k++)
      add_point(sweep, line->place, read_frequency(sweep, line, k));
  } else if (strncasecmp(son_word(line, at), "ABS_F", 5) == 0) {
    son_warn(project, line->place, "the search for an extremum becomes a sweep of its band");
    add_band(sweep, line, max64(at + 1, line->count - 2));
  } else if (son_is(line, at, "ABS") || son_is(line, at, "ABS_ENTRY")) {
    add_band(sweep, line, at + 1);
  } else if (son_is(line, at, "DC_FREQ")) {
    // In kHz, whatever the project's unit.
    bool given = son_is(line, at + 1, "MAN");
    double hertz = given ? 1e3 * read_frequency(sweep, line, at + 2) : 1e6;
    if (!given)
      son_warn(project, line->place, "the automatic DC point is taken at 1 MHz");
    add_point(sweep, line->place, hertz / project->unit.frequency);
  } else {
    return false;
  }
  return true;
}

static void add_required_form(Sweep *sweep, const Line *line, int64_t at) {
  if (!add_form(sweep, line, at))
    error_at(sweep->project->error, line->place,
             "the kind of sweep '%.20s' is unknown; choose another in Sonnet", son_word(line, at));
}

// The block FREQ keeps the settings of all three selectors. Without a `selector`, all count.
static void add_selected(Sweep *sweep, Lines block, const char *selector) {
  for (const Line *line = block.at; line != block.end && son_ok(sweep->project); line++) {
    const char *owner = son_is(line, 0, "SIMPLE") ? "SIMPLE"
                        : son_is(line, 0, "ABS")  ? "ABS"
                                                  : "STD";
    if (!selector || strcasecmp(selector, owner) == 0)
      add_required_form(sweep, line, 0);
  }
}

// VARSWP and OPT hold groups of sweeps and settings, each closed by END.
static void add_groups(Sweep *sweep, Lines block) {
  bool enabled = true, varies = true, in_variables = false;
  for (const Line *line = block.at; line != block.end && son_ok(sweep->project); line++) {
    if (son_is(line, 0, "END")) {
      enabled = true;
      in_variables = false;
    } else if (son_is(line, 0, "ENABLED")) {
      enabled = !son_is(line, 1, "N");
    } else if (son_is(line, 0, "SWPVARS")) {
      varies = !son_is(line, 1, "OFF");
    } else if (son_is(line, 0, "VARS") || in_variables || !enabled) {
      in_variables = true;
    } else if (son_is(line, 0, "VAR")) {
      if (varies && !son_is(line, 2, "N"))
        son_warn(sweep->project, line->place,
                 "the project's sweep of %.40s is not run; use: boxmom study --vary %.40s=VALUES",
                 son_word(line, 1), son_word(line, 1));
    } else if (!son_is(line, 0, "FREQ")) {
      add_form(sweep, line, 0);
    } else if (!son_is(line, 1, "N")) {
      add_required_form(sweep, line, son_is(line, 2, "AY") || son_is(line, 2, "AN") ? 3 : 2);
    }
  }
}

static Node *write_sweep(Sweep *sweep) {
  Project *project = sweep->project;
  Values *all = &sweep->all;
  // Points that print alike are one.
  for (int64_t k = 0; k < all->count; k++)
    expression_number(son_digits(project, all->items[k]), &all->items[k]);
  int64_t repeats = values_sort_unique(all);
  if (all->count == 0)
    return NULL;
  son_set_frequency(project, all->items[0] * project->unit.frequency, all->count);
  Node *node = son_map(project, sweep->place);
  if (all->count < 3 || repeats > 0 || all->count != sweep->range.count ||
      (project->has_data_files &&
       fmin(sweep->range.items[0], sweep->range.items[all->count - 1]) == 0)) {
    son_put(project, node, "list", son_numbers(project, sweep->place, all->count, all->items));
    return node;
  }
  son_put_number(project, node, "start", all->items[0]);
  son_put_number(project, node, "stop", all->items[all->count - 1]);
  son_put_number(project, node, "points", (double)all->count);
  if (sweep->logarithmic)
    son_put_text(project, node, "scale", "log");
  return node;
}

Node *son_read_sweep(Project *project, Lines control, Lines frequencies, Lines parameter_sweeps,
                     Lines optimisation) {
  Sweep sweep = {.project = project, .control = control};
  const Line *selector = NULL;
  for (const Line *line = control.at; line != control.end && !selector; line++)
    if (son_find(line, 0, WORDS("SIMPLE", "STD", "ABS", "VARSWP", "OPTIMIZE", "EXTFILE")) >= 0)
      selector = line;
  if (!selector || son_is(selector, 0, "VARSWP")) {
    add_groups(&sweep, parameter_sweeps);
    if (!selector && sweep.all.count == 0)
      add_selected(&sweep, frequencies, NULL);
  } else if (son_is(selector, 0, "OPTIMIZE")) {
    son_warn(project, selector->place,
             "the optimisation is not run; its frequencies are solved at the nominal values");
    add_groups(&sweep, optimisation);
  } else if (son_is(selector, 0, "EXTFILE")) {
    son_warn(project, selector->place, "the external frequency file is not read; give --freq");
  } else {
    add_selected(&sweep, frequencies, son_word(selector, 0));
  }
  return son_ok(project) ? write_sweep(&sweep) : NULL;
}
