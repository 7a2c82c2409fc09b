#include "options/options.h"

#include "options/quantities.h"
#include "support/limits.h"

#include <inttypes.h>
#include <string.h>

const char *const COMMAND_NAMES[] = {"run",     "check",    "study", "converge",
                                     "convert", "optimize", NULL};

typedef enum {
  OUTPUT,
  TOUCHSTONE,
  FREQ,
  SET,
  EDGES,
  CELLS,
  ACCURACY,
  SOLVER,
  SWEEP,
  TOLERANCE,
  MODES,
  DEEMBED,
  NO_DEEMBED,
  CURRENTS,
  DERIVATIVES,
  GROUPS,
  MEMORY,
  RESUME,
  TIME_LIMIT,
  TIMING,
  VARY,
  TABLE,
  LEVELS,
  BUDGET,
  FREE,
  GOAL,
  MATCH,
  STARTS,
  OPTION_COUNT
} Option;

// `check` takes whatever run, study and converge take, so that it can stand in for them.
enum {
  FOR_RUN = 1 << COMMAND_RUN | 1 << COMMAND_CHECK,
  FOR_STUDY = 1 << COMMAND_STUDY | 1 << COMMAND_CHECK,
  FOR_CONVERGE = 1 << COMMAND_CONVERGE | 1 << COMMAND_CHECK,
  FOR_OPTIMIZE = 1 << COMMAND_OPTIMIZE,
  FOR_SWEEPS = FOR_RUN | FOR_STUDY | FOR_OPTIMIZE,
  FOR_SOLVING = FOR_SWEEPS | FOR_CONVERGE,
  FOR_ALL = FOR_SOLVING | 1 << COMMAND_CONVERT,
};

static const struct {
  const char *name, *value;
  int commands;
  const char *help;
} OPTIONS[OPTION_COUNT] = {
    [OUTPUT] = {"output", "FILE", FOR_ALL, "or -o: the result; default: the board's name with .nc"},
    [TOUCHSTONE] = {"touchstone", "FILE", FOR_SOLVING, "also write Touchstone"},
    [FREQ] = {"freq", "VALUES", FOR_SOLVING, "replace the board's sweep, in the board's unit"},
    [SET] = {"set", "NAME=VALUE", FOR_ALL, "override a parameter"},
    [EDGES] = {"edges", "KIND", FOR_SOLVING, "exact or snapped, whatever the board says"},
    [CELLS] = {"cells", "GRID", FOR_SOLVING, "such as 150x120, or auto, whatever the board says"},
    [ACCURACY] = {"accuracy", "NUMBER", FOR_SWEEPS,
                  "largest |dS| that an automatic grid may leave (0.01)"},
    [SOLVER] = {"solver", "KIND", FOR_SOLVING, "auto, dense or fft"},
    [SWEEP] = {"sweep", "KIND", FOR_SOLVING, "auto, direct or adaptive"},
    [TOLERANCE] = {"tolerance", "NUMBER", FOR_SOLVING,
                   "largest |dS| of a sweep (1e-4), or of converge (2e-3)"},
    [MODES] = {"modes", "COUNT", FOR_SOLVING, "box modes per cell and axis: auto, 2, 4, 8, ..."},
    [DEEMBED] = {"deembed", NULL, FOR_SOLVING, "de-embed the ports, whatever the board says"},
    [NO_DEEMBED] = {"no-deembed", NULL, FOR_SOLVING, "give raw results"},
    [CURRENTS] = {"currents", "VALUES", FOR_RUN, "run: save the currents at these frequencies"},
    [DERIVATIVES] = {"derivatives", "NAMES", FOR_SWEEPS,
                     "also save dS by each of these parameters, such as w,gap"},
    [GROUPS] = {"groups", "COUNT", FOR_SOLVING, "groups of ranks that share out the work"},
    [MEMORY] = {"memory", "SIZE", FOR_SOLVING, "memory per rank to plan with, such as 4G"},
    [RESUME] = {"resume", NULL, FOR_SOLVING, "continue from saved work, if there is any"},
    [TIME_LIMIT] = {"time-limit", "TIME", FOR_SOLVING, "stop after 90s, 20m, 2h or 1:30:00"},
    [TIMING] = {"timing", NULL, FOR_SOLVING, "print where the time went"},
    [VARY] = {"vary", "NAME=VALUES", FOR_STUDY, "study: values of a parameter; may be repeated"},
    [TABLE] = {"table", "FILE", FOR_STUDY, "study: a CSV table with one variant per row"},
    [LEVELS] = {"levels", "COUNT", FOR_CONVERGE, "converge: solve at most this many grids"},
    [BUDGET] = {"budget", "TIME", FOR_SOLVING,
                "estimated time for all grids of auto (5m) or converge (1m)"},
    [FREE] = {"free", "NAME=LOW:HIGH", FOR_OPTIMIZE,
              "optimize: a parameter to tune; may be repeated"},
    [GOAL] = {"goal", "GOAL", FOR_OPTIMIZE,
              "optimize: \"S11 < -20 dB at 2.6:2.9\"; may be repeated"},
    [MATCH] = {"match", "FILE", FOR_OPTIMIZE, "optimize: a Touchstone file to match"},
    [STARTS] = {"starts", "COUNT", FOR_OPTIMIZE, "optimize: search from at most this many (4)"},
};

static bool choose(const char *what, const char *word, const char *const *names, int *index,
                   Error *error) {
  for (*index = 0; names[*index]; ++*index)
    if (strcmp(word, names[*index]) == 0)
      return true;
  Pool pool = {0};
  Text list = {.pool = &pool};
  for (int k = 0; names[k]; k++)
    text_format(&list, "%s%s", k == 0 ? "" : names[k + 1] ? ", " : " or ", names[k]);
  error_set(error, STATUS_BAD_INPUT, "unknown %s '%.40s'; use %s", what, word, text_string(&list));
  pool_free(&pool);
  return false;
}

bool options_command(const char *name, Command *command, Error *error) {
  int index;
  bool ok = choose("command", name, COMMAND_NAMES, &index, error);
  *command = (Command)index;
  return ok;
}

static Option find(const char *name) {
  Option option = 0;
  while (option < OPTION_COUNT && strcmp(name, OPTIONS[option].name) != 0)
    option++;
  return option;
}

bool options_takes_value(const char *name) {
  return find(name) < OPTION_COUNT && OPTIONS[find(name)].value;
}

static bool refuse_unknown(const char *name, Error *error) {
  const char *names[OPTION_COUNT + 1] = {0};
  for (int k = 0; k < OPTION_COUNT; k++)
    names[k] = OPTIONS[k].name;
  const char *closest = text_closest(name, names);
  return FAIL(error, STATUS_BAD_INPUT, "unknown option --%.40s; %s%s%s", name,
              closest ? "did you mean --" : "see boxmom --help", closest ? closest : "",
              closest ? "?" : "");
}

static bool read_count(const char *flag, const char *text, int64_t least, int64_t most,
                       int64_t *count, Error *error) {
  double value;
  if (!expression_number(text, &value) || value != floor(value) || value < (double)least ||
      value > (double)most)
    return FAIL(error, STATUS_BAD_INPUT,
                "%s: '%.40s' is not a whole number from %" PRId64 " to %" PRId64, flag, text, least,
                most);
  *count = (int64_t)value;
  return true;
}

static bool read_modes(const char *text, int64_t *modes, Error *error) {
  int64_t count = 0;
  if (strcmp(text, "auto") != 0 && !read_count("--modes", text, 2, LIMIT_MODES, &count, error))
    return false;
  if (count & (count - 1))
    return FAIL(error, STATUS_BAD_INPUT, "--modes: %s is not a power of two; use 2, 4, 8, ...",
                text);
  *modes = count;
  return true;
}

static bool read_distance(const char *flag, const char *text, double least, double *distance,
                          Error *error) {
  double value;
  if (!expression_number(text, &value) || value < least || value >= 1)
    return FAIL(error, STATUS_BAD_INPUT, "%s: '%.40s' is not a number from %g to below 1", flag,
                text, least);
  *distance = value;
  return true;
}

static bool read_cells(Options *options, const char *text, Error *error) {
  CellCounts cells = {0};
  const char *cross = strpbrk(text, "xX");
  bool automatic = strcmp(text, "auto") == 0;
  if (!automatic && !cross)
    return FAIL(error, STATUS_BAD_INPUT,
                "--cells: write auto, or the counts along x and y as in 150x120, not '%.40s'",
                text);
  for (int axis = 0; axis < 2 && !automatic; axis++) {
    const char *count =
        axis ? cross + 1 : pool_format(&options->pool, "%.*s", (int)(cross - text), text);
    if (!read_count("--cells", count, 2, LIMIT_CELLS_PER_AXIS, &cells.along[axis], error))
      return false;
  }
  if (cells.along[0] * cells.along[1] > LIMIT_CELLS)
    return FAIL(error, STATUS_BAD_INPUT,
                "--cells: more cells than the limit of %d; use a coarser grid", LIMIT_CELLS);
  options->cells = cells;
  options->auto_cells = automatic;
  return true;
}

static bool read_distinct(Pool *pool, const char *flag, const char *text, bool sorted,
                          Values *values, Error *error) {
  Values read;
  if (!values_parse(pool, flag, text, &read, error))
    return false;
  Values copy = {pool_copy(pool, read.items, read.count, sizeof(double)), read.count};
  if (!pool_check(pool, error))
    return false;
  if (read.count > LIMIT_POINTS)
    return FAIL(error, STATUS_BAD_INPUT, "%s: more values than the limit of %d", flag,
                LIMIT_POINTS);
  if (values_sort_unique(&copy) > 0)
    return FAIL(error, STATUS_BAD_INPUT, "%s: a value is listed twice; keep one", flag);
  *values = sorted ? copy : read;
  return true;
}

// Splits NAME=REST. Returns NULL after an error.
static const char *read_name(Pool *pool, Option option, const char *text, const char **rest,
                             Error *error) {
  const char *equals = strchr(text, '=');
  const char *name = equals ? pool_format(pool, "%.*s", (int)(equals - text), text) : "";
  *rest = equals ? equals + 1 : "";
  if (expression_is_name(name))
    return name;
  error_set(error, STATUS_BAD_INPUT, "--%s: write %s, not '%.40s'", OPTIONS[option].name,
            OPTIONS[option].value, text);
  return NULL;
}

static bool add_override(Options *options, const char *text, Error *error) {
  Parameter given = {.name = read_name(&options->pool, SET, text, &text, error)};
  if (!given.name ||
      !expression_evaluate(text, &(Scope){0}, (Place){"--set", 0}, given.name, &given.value, error))
    return false;
  for (int64_t k = 0; k < options->override_count; k++)
    if (strcmp(options->overrides[k].name, given.name) == 0) {
      options->overrides[k] = given;
      return true;
    }
  PUSH(&options->pool, Parameter, options->overrides, options->override_count, given);
  return true;
}

static bool add_axis(Options *options, const char *text, Error *error) {
  Pool *pool = &options->pool;
  const char *name = read_name(pool, VARY, text, &text, error);
  Values values;
  if (!name ||
      !read_distinct(pool, pool_format(pool, "--vary %s", name), text, false, &values, error))
    return false;
  int64_t count = options->varied_count;
  for (int64_t k = 0; k < count; k++)
    if (strcmp(options->varied[k], name) == 0)
      return FAIL(error, STATUS_BAD_INPUT, "--vary %s is given twice; join the values", name);
  PUSH(pool, Values, options->axes, count, values);
  if (count > options->varied_count)
    PUSH(pool, const char *, options->varied, options->varied_count, name);
  return true;
}

static bool add_derivatives(Options *options, const char *text, Error *error) {
  Pool *pool = &options->pool;
  Names names = {0};
  for (int64_t k = 0; k < options->derivatives.count; k++)
    PUSH(pool, const char *, names.items, names.count, options->derivatives.items[k]);
  for (const char *rest = text, *end = text; *end; rest = end + 1) {
    rest += strspn(rest, " ");
    end = rest + strcspn(rest, ",");
    const char *name = pool_format(pool, "%.*s", (int)(end - rest), rest);
    if (!expression_is_name(name))
      return FAIL(error, STATUS_BAD_INPUT,
                  "--derivatives: write the names of parameters, as in w,gap, not '%.40s'", text);
    for (int64_t k = 0; k < names.count; k++)
      if (strcmp(names.items[k], name) == 0)
        return FAIL(error, STATUS_BAD_INPUT, "--derivatives: %s is listed twice; keep one", name);
    PUSH(pool, const char *, names.items, names.count, name);
  }
  options->derivatives = names;
  return true;
}

static bool add_free(Options *options, const char *text, Error *error) {
  Pool *pool = &options->pool;
  const char *range;
  Bounds bounds = {.name = read_name(pool, FREE, text, &range, error)};
  if (!bounds.name)
    return false;
  const char *colon = strchr(range, ':');
  if (!colon || !expression_number(colon + 1, &bounds.high) ||
      !expression_number(pool_format(pool, "%.*s", (int)(colon - range), range), &bounds.low) ||
      !isfinite(bounds.high - bounds.low) || bounds.low >= bounds.high)
    return FAIL(error, STATUS_BAD_INPUT,
                "--free: write NAME=LOW:HIGH with two rising numbers, not '%.40s'", text);
  for (int64_t k = 0; k < options->free_count; k++)
    if (strcmp(options->free[k].name, bounds.name) == 0)
      return FAIL(error, STATUS_BAD_INPUT, "--free %s is given twice; keep one", bounds.name);
  PUSH(pool, Bounds, options->free, options->free_count, bounds);
  return true;
}

static bool add_goal(Options *options, const char *text, Error *error) {
  Goal goal;
  if (!goal_parse(&options->pool, text, &goal, error))
    return false;
  PUSH(&options->pool, Goal, options->goals, options->goal_count, goal);
  return true;
}

static bool apply(Options *options, Option option, const char *value, Error *error) {
  Pool *pool = &options->pool;
  Settings *settings = &options->settings;
  const char *flag = pool_format(pool, "--%s", OPTIONS[option].name);
  int choice;
  int64_t groups = 0;
  switch (option) {
  case OUTPUT:
    options->output = pool_format(pool, "%s", value);
    return true;
  case TOUCHSTONE:
    options->touchstone = pool_format(pool, "%s", value);
    return true;
  case TABLE:
    options->table = pool_format(pool, "%s", value);
    return true;
  case MATCH:
    options->match = pool_format(pool, "%s", value);
    return true;
  case FREE:
    return add_free(options, value, error);
  case GOAL:
    return add_goal(options, value, error);
  case STARTS:
    return read_count(flag, value, 1, LIMIT_STARTS, &options->starts, error);
  case FREQ:
    return read_distinct(pool, flag, value, true, &options->frequencies, error);
  case CURRENTS:
    return read_distinct(pool, flag, value, true, &options->currents, error);
  case SET:
    return add_override(options, value, error);
  case DERIVATIVES:
    return add_derivatives(options, value, error);
  case VARY:
    return add_axis(options, value, error);
  case EDGES:
    if (choose(flag, value, (const char *const[]){"exact", "snapped", NULL}, &choice, error))
      options->edges = choice ? EDGES_SNAPPED : EDGES_EXACT;
    break;
  case SOLVER:
    if (choose(flag, value, SOLVER_NAMES, &choice, error))
      settings->solver = (SolverKind)choice;
    break;
  case SWEEP:
    if (choose(flag, value, SWEEP_NAMES, &choice, error))
      settings->sweep = (SweepKind)choice;
    break;
  case GROUPS:
    if (strcmp(value, "auto") == 0 || read_count(flag, value, 1, INT32_MAX, &groups, error))
      settings->groups = (int)groups;
    break;
  case TOLERANCE:
    return read_distance(flag, value, 1e-10, &settings->tolerance, error);
  case ACCURACY:
    return read_distance(flag, value, 1e-6, &options->accuracy, error);
  case CELLS:
    return read_cells(options, value, error);
  case MODES:
    return read_modes(value, &settings->modes, error);
  case LEVELS:
    return read_count(flag, value, 2, LIMIT_LEVELS, &options->levels, error);
  case MEMORY:
    return quantity_bytes(flag, value, &options->memory, error);
  case TIME_LIMIT:
    return quantity_seconds(flag, value, &options->time_limit, error);
  case BUDGET:
    return quantity_seconds(flag, value, &options->budget, error);
  case DEEMBED:
  case NO_DEEMBED:
    options->deembed_given = true;
    settings->deembed = option == DEEMBED;
    break;
  case RESUME:
    options->resume = true;
    break;
  case TIMING:
    options->timing = true;
    break;
  case OPTION_COUNT:
    break;
  }
  return error_free(error);
}

bool options_set(Options *options, const char *name, const char *value, Error *error) {
  Option option = find(name);
  if (option == OPTION_COUNT)
    return refuse_unknown(name, error);
  if (OPTIONS[option].value && (!value || !*value))
    return FAIL(error, STATUS_BAD_INPUT, "--%s needs a value: --%s %s", name, name,
                OPTIONS[option].value);
  if (!OPTIONS[option].value && value)
    return FAIL(error, STATUS_BAD_INPUT, "--%s takes no value", name);
  if (!apply(options, option, value ? value : "", error))
    return false;
  options->given |= UINT64_C(1) << option;
  return pool_check(&options->pool, error);
}

bool options_suit(const Options *options, Command command, Error *error) {
  for (int k = 0; k < OPTION_COUNT; k++) {
    int commands = OPTIONS[k].commands;
    if (options->given >> k & 1 && !(commands >> command & 1))
      return FAIL(error, STATUS_BAD_INPUT, "boxmom %s has no use for --%s; boxmom %s takes it",
                  COMMAND_NAMES[command], OPTIONS[k].name,
                  commands == FOR_STUDY      ? "study"
                  : commands == FOR_OPTIMIZE ? "optimize"
                  : commands == FOR_CONVERGE ? "converge"
                                             : "run");
  }
  if (options->accuracy > 0 && options->cells.along[0] > 0)
    return FAIL(error, STATUS_BAD_INPUT,
                "--accuracy chooses the grid; leave out --cells, or make it auto");
  if ((options->auto_cells || options->accuracy > 0) && options->edges == EDGES_SNAPPED)
    return FAIL(error, STATUS_BAD_INPUT,
                "an automatic grid needs exact edges; leave out --edges snapped");
  if (options->table && options->varied_count > 0)
    return FAIL(error, STATUS_BAD_INPUT, "--vary and --table exclude each other; give one");
  if (command == COMMAND_STUDY && !options->table && options->varied_count == 0)
    return FAIL(error, STATUS_BAD_INPUT, "boxmom study needs --vary NAME=VALUES or --table FILE");
  if (options->match && options->goal_count > 0)
    return FAIL(error, STATUS_BAD_INPUT, "--goal and --match exclude each other; give one");
  if (command == COMMAND_OPTIMIZE &&
      (options->free_count == 0 || (!options->match && options->goal_count == 0)))
    return FAIL(error, STATUS_BAD_INPUT,
                "boxmom optimize needs --free NAME=LOW:HIGH, and --goal or --match");
  return true;
}

void options_describe(Text *text) {
  for (int k = 0; k < OPTION_COUNT; k++)
    text_format(
        text, "  --%-19s %s\n",
        pool_format(text->pool, "%s %s", OPTIONS[k].name, OPTIONS[k].value ? OPTIONS[k].value : ""),
        OPTIONS[k].help);
}
