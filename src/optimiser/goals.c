#include "optimiser/goals.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

static const double SAME_FREQUENCY = 1e-9;
// A band with fewer points of the sweep than this gets twice as many of its own.
enum { FEWEST_POINTS = 15, MOST_MATCHED = 401 };

// These move on past what they find, and the spaces before it.
static bool take(const char **rest, const char *word) {
  const char *start = *rest + strspn(*rest, " \t");
  bool found = strncasecmp(start, word, strlen(word)) == 0;
  *rest = found ? start + strlen(word) : *rest;
  return found;
}

static bool take_number(const char **rest, double *value) {
  char *end;
  *value = strtod(*rest, &end);
  bool found = end > *rest && isfinite(*value);
  *rest = end;
  return found;
}

// S21, or S12,3 where a port's number has two digits.
static bool take_entry(const char **rest, Goal *goal) {
  bool bars = take(rest, "|");
  if (!take(rest, "S") || !isdigit((unsigned char)**rest))
    return false;
  char *end;
  long first = strtol(*rest, &end, 10), second = first % 10;
  if ((*end == ',' || *end == '_') && isdigit((unsigned char)end[1]))
    second = strtol(end + 1, &end, 10);
  else
    first = end - *rest == 2 ? first / 10 : 0;
  *rest = end;
  goal->out = first - 1;
  goal->in = second - 1;
  return first > 0 && second > 0 && (!bars || take(rest, "|"));
}

static double take_unit(const char **rest) {
  static const char *const names[] = {"Hz", "kHz", "MHz", "GHz", "THz"};
  for (int k = 0; k < COUNT_OF(names); k++)
    if (take(rest, names[k]))
      return pow(1000, k);
  return 0;
}

// Returns what is wrong, or NULL.
static const char *read_band(const char **rest, Goal *goal) {
  if (!take_number(rest, &goal->band[0]))
    return "a frequency or a band must follow 'at'";
  goal->band[1] = goal->band[0];
  double first_unit = take_unit(rest);
  if (take(rest, ":") && !take_number(rest, &goal->band[1]))
    return "the band has no end";
  goal->unit = take_unit(rest);
  if (first_unit > 0 && goal->unit > 0)
    goal->band[0] *= first_unit / goal->unit;
  goal->unit = goal->unit > 0 ? goal->unit : first_unit;
  return goal->band[0] < 0 || goal->band[1] < goal->band[0] ? "the band must rise, from 0 or more"
                                                            : NULL;
}

static const char *read_goal(const char *rest, Goal *goal) {
  if (!take_entry(&rest, goal))
    return "it must begin with an entry such as S21, or S12,3";
  goal->below = take(&rest, "<");
  if (!goal->below && !take(&rest, ">"))
    return "< or > must follow the entry";
  take(&rest, "=");
  if (!take_number(&rest, &goal->limit))
    return "the limit is not a number";
  if (!take(&rest, "dB")) {
    if (goal->limit <= 0)
      return "a magnitude is above 0, unless it is in dB";
    goal->limit = 20 * log10(goal->limit);
  }
  if (fabs(goal->limit) > 200)
    return "the limit must lie within 200 dB of 1";
  const char *fault = take(&rest, "at") ? read_band(&rest, goal) : NULL;
  return fault || !rest[strspn(rest, " \t")] ? fault : "its end is not understood";
}

bool goal_parse(Pool *pool, const char *text, Goal *goal, Error *error) {
  *goal = (Goal){.text = pool_format(pool, "%s", text), .band = {NAN, NAN}};
  const char *fault = strpbrk(text, "\n\r\f\v") ? "it must be one line" : read_goal(text, goal);
  return !fault ||
         FAIL(error, STATUS_BAD_INPUT,
              "--goal '%.80s': %s; write it like \"S11 < -20 dB at 2.6:2.9\"", text, fault);
}

// The first point that is not below a frequency, but for rounding.
static int64_t first_from(Values frequencies, double frequency) {
  int64_t low = 0, high = frequencies.count;
  while (low < high) {
    int64_t middle = (low + high) / 2;
    if (frequencies.items[middle] < frequency * (1 - SAME_FREQUENCY))
      low = middle + 1;
    else
      high = middle;
  }
  return low;
}

static int64_t first_beyond(Values frequencies, double frequency) {
  return first_from(frequencies, frequency * (1 + 2 * SAME_FREQUENCY));
}

int64_t aims_find_frequency(Values frequencies, double frequency) {
  int64_t point = first_from(frequencies, frequency);
  return point < first_beyond(frequencies, frequency) ? point : -1;
}

// Turns the goal's band into Hz.
static bool resolve(Goal *goal, const Board *board, Values sweep, Error *error) {
  if (max64(goal->out, goal->in) >= board->port_count)
    return FAIL(error, STATUS_BAD_INPUT, "--goal '%.80s': the board has only %" PRId64 " port%s",
                goal->text, board->port_count, board->port_count == 1 ? "" : "s");
  if (isnan(goal->band[0]) && sweep.count == 0)
    return FAIL(error, STATUS_BAD_INPUT,
                "--goal '%.80s': the board has no sweep; add a band, as in 'at 2.6:2.9'",
                goal->text);
  double unit = goal->unit > 0 ? goal->unit : board->frequency_unit.factor;
  for (int end = 0; end < 2; end++) {
    double hertz = isnan(goal->band[end]) ? frequency_shown(sweep.items[end ? sweep.count - 1 : 0])
                                          : goal->band[end] * unit;
    if (!board_frequency_valid(hertz))
      return FAIL(error, STATUS_BAD_INPUT, "--goal '%.80s': %g Hz is out of range; check the unit",
                  goal->text, hertz);
    goal->band[end] = frequency_solved(hertz);
  }
  return true;
}

// The sweep's points in the band, and its ends.
static void add_points(Pool *pool, const Goal *goal, bool whole, Values sweep, Values *points) {
  int64_t first = first_from(sweep, goal->band[0]), end = first_beyond(sweep, goal->band[1]);
  for (int64_t k = first; k < end; k++)
    PUSH(pool, double, points->items, points->count, sweep.items[k]);
  int64_t steps = !whole && end - first < FEWEST_POINTS ? 2 * FEWEST_POINTS : 1;
  for (int64_t k = 0; k <= steps; k++)
    PUSH(pool, double, points->items, points->count,
         goal->band[0] + (goal->band[1] - goal->band[0]) * (double)k / (double)steps);
}

bool aims_of_goals(Pool *pool, const Goal *goals, int64_t count, const Board *board, Values sweep,
                   Aims *aims, Error *error) {
  *aims = (Aims){.ports = board->port_count,
                 .goals = pool_copy(pool, goals, count, sizeof *goals),
                 .goal_count = count};
  Values all = {0}, *points = &aims->frequencies;
  for (int64_t k = 0; k < count && pool_check(pool, error); k++) {
    if (!resolve(&aims->goals[k], board, sweep, error))
      return false;
    add_points(pool, &aims->goals[k], isnan(goals[k].band[0]), sweep, &all);
  }
  if (!pool_check(pool, error))
    return false;
  values_sort_unique(&all);
  for (int64_t k = 0; k < all.count; k++)
    if (aims_find_frequency(*points, all.items[k]) < 0)
      PUSH(pool, double, points->items, points->count, all.items[k]);
  for (Goal *goal = aims->goals; goal < aims->goals + count; goal++) {
    goal->first = first_from(*points, goal->band[0]);
    goal->end = first_beyond(*points, goal->band[1]);
  }
  return pool_check(pool, error);
}

static bool suits(const Touchstone *data, const char *path, const Board *board, Error *error) {
  Place file = {path, 0};
  if (data->ports != board->port_count)
    return FAIL_AT(error, file, "--match: the file has %" PRId64 " ports, and the board %" PRId64,
                   data->ports, board->port_count);
  if (data->kind != 'S')
    return FAIL_AT(error, file, "--match needs S-parameters, and the file holds %c; convert it",
                   data->kind);
  for (int64_t port = 0; port < data->ports; port++)
    if (fabs(data->reference[port] / board->ports[port].impedance - 1) > 1e-6)
      return FAIL_AT(error, file,
                     "--match: port %" PRId64 " refers to %g ohm here and to %g on the board; give "
                     "the board's port that impedance",
                     port + 1, data->reference[port], board->ports[port].impedance);
  return true;
}

bool aims_of_match(Pool *pool, const char *path, const char *text, const Board *board, Values sweep,
                   Aims *aims, Error *error) {
  Touchstone data;
  if (!touchstone_parse(pool, path, text, &data, error) || !suits(&data, path, board, error))
    return false;
  Values given = {data.frequencies, data.count};
  int64_t first = first_from(given, sweep.count > 0 ? sweep.items[0] : DC_FIELD_FREQUENCY);
  int64_t end = sweep.count > 0 ? first_beyond(given, sweep.items[sweep.count - 1]) : data.count;
  int64_t count = min64(end - first, MOST_MATCHED), n = data.ports;
  if (count <= 0)
    return FAIL_AT(error, (Place){path, 0},
                   "--match: no frequency of the file lies within the board's sweep; change the "
                   "sweep, or give --freq");
  *aims = (Aims){.frequencies = {NEW(pool, double, count), count},
                 .ports = n,
                 .target = NEW(pool, Complex, count * n * n)};
  for (int64_t point = 0; point < count && !pool->failed; point++) {
    int64_t from = first + point * (end - first - 1) / max64(1, count - 1);
    aims->frequencies.items[point] = data.frequencies[from];
    for (int64_t k = 0; k < n * n; k++)
      aims->target[point * n * n + k] = data.values[from * n * n + k % n * n + k / n];
  }
  return pool_check(pool, error);
}
