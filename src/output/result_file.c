#include "output/result_file.h"

#include "output/model_variables.h"
#include "output/summary.h"
#include "output/whole_file.h"

#include <string.h>

enum { RESULT_FORMAT = 1 };

typedef struct {
  Netcdf file;
  const Report *report;
  const char *front; // a study's dimensions
} Writer;

static void add_attributes(Netcdf *file, const Report *report) {
  const Board *board = report->model->board;
  const Settings *settings = &report->plan->settings;
  Text parameters = {.pool = &file->pool}, warnings = {.pool = &file->pool};
  for (int64_t k = 0; k < board->parameter_count; k++)
    text_format(&parameters, "%s%s=%s", k ? "\n" : "", board->parameters[k].name,
                text_of_number(&file->pool, board->parameters[k].value));
  for (int64_t k = 0; k < report->notes->count; k++) {
    text_append(&warnings, "\n", k > 0);
    text_append_plain(&warnings, report->notes->lines[k]);
  }
  const char *const texts[][2] = {{"boxmom_version", BOXMOM_VERSION},
                                  {"command", report->command},
                                  {"name", board->name},
                                  {"input_file", report->input_file},
                                  {"input_text", report->input_text},
                                  {"length_unit", board->length_unit.name},
                                  {"frequency_unit", board->frequency_unit.name},
                                  {"solver", SOLVER_NAMES[settings->solver]},
                                  {"sweep", SWEEP_NAMES[settings->sweep]},
                                  {"parameters", text_string(&parameters)},
                                  {"warnings", text_string(&warnings)}};
  netcdf_number(file, "boxmom_format", NETCDF_INT, RESULT_FORMAT);
  for (int64_t k = 0; k < COUNT_OF(texts); k++)
    netcdf_text(file, NULL, texts[k][0], texts[k][1]);
  netcdf_number(file, "deembed", NETCDF_INT, settings->deembed);
  netcdf_number(file, "modes", NETCDF_INT, (double)settings->modes);
  netcdf_number(file, "tolerance", NETCDF_DOUBLE,
                report->convergence ? report->convergence->tolerance : settings->tolerance);
  netcdf_number(file, "groups", NETCDF_INT, settings->groups);
  netcdf_number(file, "ranks", NETCDF_INT, report->ranks);
  netcdf_number(file, "unknowns", NETCDF_INT, (double)report->plan->unknowns);
  if (report->outcome.free) {
    netcdf_text(file, NULL, "free", report->outcome.free);
    netcdf_text(file, NULL, "goals", report->outcome.goals);
    netcdf_number(file, "goals_met", NETCDF_INT, report->outcome.met);
  }
}

static void add_copy(Netcdf *file, const char *name, const char *dimensions, const char *units,
                     const double *values, int64_t count) {
  double *copy = netcdf_variable(file, name, NETCDF_DOUBLE, dimensions, units);
  if (copy)
    memcpy(copy, values, (size_t)count * sizeof *copy);
}

static void add_coordinate(Netcdf *file, const char *name, const char *units, Values values) {
  netcdf_dimension(file, name, values.count);
  add_copy(file, name, name, units, values.items, values.count);
}

static void add_numbering(Netcdf *file, const char *name, int64_t count) {
  netcdf_dimension(file, name, count);
  double *numbers = netcdf_variable(file, name, NETCDF_INT, name, NULL);
  for (int64_t k = 0; numbers && k < count; k++)
    numbers[k] = (double)(k + 1);
}

// A parameter keeps its name unless the format has a use for it, as it has for `s`.
static const char *parameter_variable(Pool *pool, const char *name) {
  static const char reserved[] =
      " frequency s port port_out port_in complex port_impedance line_impedance "
      "effective_permittivity solved error_estimate grid_error time passivity reciprocity variant "
      "failed derivative s_derivative axis calibration_residual "
      "box_size box_cells layer layer_thickness layer_eps_r layer_tan_delta plane end plane_z "
      "plane_level run run_plane run_y run_x run_length run_metal feed feed_terminal feed_plane "
      "feed_axis feed_x feed_y current current_frequency ";
  const char *stem = name;
  while (strncmp(stem, "parameter_", strlen("parameter_")) == 0)
    stem += strlen("parameter_");
  return strstr(reserved, pool_format(pool, " %s ", stem)) ? pool_format(pool, "parameter_%s", name)
                                                           : name;
}

static void add_variants(Writer *writer) {
  Netcdf *file = &writer->file;
  const Variants *variants = writer->report->variants;
  Text front = {.pool = &file->pool}, varied = {.pool = &file->pool};
  if (!variants->axes) {
    add_numbering(file, "variant", variants->count);
    text_format(&front, "variant ");
  }
  for (int64_t k = 0; k < variants->name_count; k++) {
    const char *name = parameter_variable(&file->pool, variants->names[k]);
    text_format(&varied, "%s%s", k ? "\n" : "", name);
    if (variants->axes) {
      add_coordinate(file, name, NULL, variants->axes[k]);
      text_format(&front, "%s ", name);
    } else {
      double *column = netcdf_variable(file, name, NETCDF_DOUBLE, "variant", NULL);
      for (int64_t variant = 0; column && variant < variants->count; variant++)
        column[variant] = variants_value(variants, variant, k);
    }
    netcdf_text(file, name, "long_name", variants->names[k]);
  }
  netcdf_text(file, NULL, "varied", text_string(&varied));
  writer->front = text_string(&front);
  double *failed = netcdf_variable(file, "failed", NETCDF_BYTE, writer->front, NULL);
  for (int64_t variant = 0; failed && variant < variants->count; variant++)
    failed[variant] = writer->report->results->failures[variant] != NULL;
}

static double *add_per_point(Writer *writer, const char *name, NetcdfType type, const char *inner,
                             const char *units) {
  return netcdf_variable(&writer->file, name, type,
                         pool_format(&writer->file.pool, "%sfrequency %s", writer->front, inner),
                         units);
}

static void add_results(Writer *writer) {
  const Results *results = writer->report->results;
  int64_t ports = results->ports, rows = results->cases * results->points;
  int64_t lines = ROW_S + 2 * ports * ports;
  const struct {
    const char *name, *inner, *units;
    NetcdfType type;
    int64_t first, width; // within a row
  } columns[] = {
      {"s", "port_out port_in complex", NULL, NETCDF_DOUBLE, ROW_S, 2 * ports * ports},
      {"line_impedance", "port complex", "ohm", NETCDF_DOUBLE, lines, 2 * ports},
      {"effective_permittivity", "port complex", NULL, NETCDF_DOUBLE, lines + 2 * ports, 2 * ports},
      {"solved", "", NULL, NETCDF_BYTE, ROW_SOLVED, 1},
      {"error_estimate", "", NULL, NETCDF_DOUBLE, ROW_ERROR, 1},
      {"time", "", "s", NETCDF_DOUBLE, ROW_SECONDS, 1},
  };
  for (int64_t c = 0; c < COUNT_OF(columns); c++) {
    double *values =
        add_per_point(writer, columns[c].name, columns[c].type, columns[c].inner, columns[c].units);
    for (int64_t row = 0; values && row < rows; row++)
      memcpy(values + row * columns[c].width, results_row(results, 0, row) + columns[c].first,
             (size_t)columns[c].width * sizeof *values);
  }
  double *passivity = add_per_point(writer, "passivity", NETCDF_DOUBLE, "", NULL);
  double *reciprocity = add_per_point(writer, "reciprocity", NETCDF_DOUBLE, "", NULL);
  double *residuals = add_per_point(writer, "calibration_residual", NETCDF_DOUBLE, "", NULL);
  for (int64_t row = 0; residuals && row < rows; row++) {
    residuals[row] = row_calibration_residual(results_row(results, 0, row));
    passivity[row] = results->passivity[row];
    reciprocity[row] = s_reciprocity(row_s(results_row(results, 0, row)), ports);
  }
}

static void add_grid_errors(Writer *writer) {
  const Report *report = writer->report;
  const Results *results = report->results;
  const Convergence *test = report->convergence;
  double *errors = add_per_point(writer, "grid_error", NETCDF_DOUBLE, "", NULL);
  // A test of snapped edges does not see what snapping has changed.
  for (int64_t row = 0; errors && row < results->cases * results->points; row++)
    errors[row] = results->grid_errors        ? results->grid_errors[row]
                  : test && test->exact_edges ? test->verdicts[row].bar
                                              : NAN;
  if (report->accuracy > 0) {
    netcdf_number(&writer->file, "accuracy", NETCDF_DOUBLE, report->accuracy);
    netcdf_number(&writer->file, "converged", NETCDF_INT, report->accurate);
  }
}

static void add_derivatives(Writer *writer) {
  Netcdf *file = &writer->file;
  const Results *results = writer->report->results;
  Names names = writer->report->derivatives;
  Text lines = {.pool = &file->pool};
  for (int64_t k = 0; k < names.count; k++)
    text_format(&lines, "%s%s", k ? "\n" : "", names.items[k]);
  netcdf_text(file, NULL, "derivatives", text_string(&lines));
  netcdf_dimension(file, "derivative", names.count);
  add_copy(
      file, "s_derivative",
      pool_format(&file->pool, "%sfrequency derivative port_out port_in complex", writer->front),
      NULL, (const double *)results->derivatives,
      2 * results->cases * results->points * names.count * results->ports * results->ports);
}

static int64_t current_count(const Report *report) {
  return report->currents.count * currents_width(report->model);
}

static void add_currents(Netcdf *file, const Report *report) {
  add_coordinate(file, "current_frequency", "Hz", frequencies_shown(&file->pool, report->currents));
  netcdf_dimension(file, "cell", layout_metal_cells(report->model->layout));
  netcdf_dimension(file, "component", 2);
  add_copy(file, "current", "current_frequency port cell component complex", NULL,
           report->results->currents, current_count(report));
}

static void add_convergence(Netcdf *file, const Convergence *test) {
  int64_t points = test->levels[0].results.points, ports = test->levels[0].results.ports;
  netcdf_number(file, "converged", NETCDF_INT, test->converged);
  netcdf_dimension(file, "level", test->count);
  double *refinement = netcdf_variable(file, "level_refinement", NETCDF_INT, "level", NULL);
  double *modes = netcdf_variable(file, "level_modes", NETCDF_INT, "level", NULL);
  double *unknowns = netcdf_variable(file, "level_unknowns", NETCDF_INT, "level", NULL);
  double *time = netcdf_variable(file, "level_time", NETCDF_DOUBLE, "level", "s");
  double *s = netcdf_variable(file, "level_s", NETCDF_DOUBLE,
                              "level frequency port_out port_in complex", NULL);
  for (int64_t k = 0; s && k < test->count; k++) {
    const Level *level = &test->levels[k];
    refinement[k] = (double)level->refinement;
    modes[k] = (double)level->modes;
    unknowns[k] = (double)level->unknowns;
    time[k] = level->seconds;
    for (int64_t point = 0; point < points; point++)
      memcpy(s + 2 * (k * points + point) * ports * ports,
             row_s(results_row(&level->results, 0, point)),
             (size_t)(ports * ports) * sizeof(Complex));
  }
  double *bar = netcdf_variable(file, "error_bar", NETCDF_DOUBLE, "frequency", NULL);
  double *order = netcdf_variable(file, "observed_order", NETCDF_DOUBLE, "frequency", NULL);
  double *asymptotic = netcdf_variable(file, "asymptotic", NETCDF_BYTE, "frequency", NULL);
  for (int64_t point = 0; asymptotic && point < points; point++) {
    bar[point] = test->verdicts[point].bar;
    order[point] = test->verdicts[point].order;
    asymptotic[point] = test->verdicts[point].asymptotic;
  }
}

bool result_file_write(const char *path, const Report *report, Error *error) {
  Writer writer = {.report = report, .front = ""};
  Netcdf *file = &writer.file;
  int64_t ports = report->model->board->port_count;
  bool study = report->results && report->variants->name_count > 0;
  netcdf_begin(file);
  add_attributes(file, report);
  if (study)
    add_variants(&writer);
  add_coordinate(file, "frequency", "Hz",
                 frequencies_shown(&file->pool, report->model->frequencies));
  add_numbering(file, "port", ports);
  add_numbering(file, "port_out", ports);
  add_numbering(file, "port_in", ports);
  netcdf_dimension(file, "complex", 2);
  add_copy(file, "port_impedance", pool_format(&file->pool, "%sport", writer.front), "ohm",
           report->impedances, (study ? report->variants->count : 1) * ports);
  if (report->results) {
    add_results(&writer);
    add_grid_errors(&writer);
  }
  if (report->results && report->derivatives.count > 0)
    add_derivatives(&writer);
  if (report->convergence)
    add_convergence(file, report->convergence);
  model_variables_add(file, report->model);
  if (report->results && report->currents.count > 0)
    add_currents(file, report);
  bool ok = netcdf_finish(file, error) && whole_file_write(path, file->bytes, file->size, error);
  netcdf_free(file);
  return ok;
}

bool result_file_fits(const Report *report, double memory, Error *error) {
  double rows = (double)report->variants->count * (double)report->model->frequencies.count;
  int64_t ports = report->model->board->port_count;
  int64_t width = row_width(ports) + 2 * report->derivatives.count * ports * ports;
  double bytes = sizeof(double) * (rows * (double)width + (double)current_count(report));
  // Rank 0 holds the results, their copy in the file's order, and the file.
  double room = fmin(NETCDF_VARIABLE_BYTES, memory / 3);
  if (bytes <= room)
    return true;
  Pool pool = {0};
  error_at(error, (Place){report->model->board->place.file, 0},
           "the results would take %s, and at most %s fit; ask for fewer variants, points or "
           "currents in one run",
           text_of_bytes(&pool, bytes), text_of_bytes(&pool, room));
  pool_free(&pool);
  return false;
}
