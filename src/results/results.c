#include "results/results.h"

#include "external/linalg.h"
#include "support/progress.h"

#include <inttypes.h>

// How far beyond its error estimate a point may stray from passivity and reciprocity.
static const double SLACK = 1e-3;

bool results_allocate(Results *results, const Model *model, int64_t cases, bool rows,
                      Error *error) {
  int64_t ports = model->board->port_count, points = model->frequencies.count;
  *results = (Results){.cases = cases, .points = points, .ports = ports};
  results->frequencies = frequencies_shown(&results->pool, model->frequencies).items;
  if (rows) {
    results->rows = NEW(&results->pool, double, cases *points *row_width(ports));
    results->failures = NEW(&results->pool, const char *, cases);
  }
  return pool_check(&results->pool, error);
}

void results_free(Results *results) {
  pool_free(&results->pool);
  *results = (Results){0};
}

PointResult row_view(double *row, int64_t ports) {
  Complex *s = row_s(row);
  return (PointResult){
      .s = s, .line_impedance = s + ports * ports, .permittivity = s + ports * (ports + 1)};
}

void row_complete(double *row, const PointResult *result) {
  row[ROW_ERROR] = result->error;
  row[ROW_SECONDS] = result->seconds;
  row[ROW_SOLVED] = result->solved;
  double residual = result->calibration_residual;
  row[ROW_CAUTIONS] = result->cautions + (isnan(residual) ? 0 : fmax(residual, 1e-12) / 2);
}

double row_calibration_residual(const double *row) {
  double residual = 2 * (row[ROW_CAUTIONS] - floor(row[ROW_CAUTIONS]));
  return residual > 0 ? residual : NAN;
}

double s_passivity(const Complex *s, int64_t ports) {
  return isnan(creal(s[0])) ? NAN : linalg_norm(ports, s);
}

double s_reciprocity(const Complex *s, int64_t ports) {
  double largest = isnan(creal(s[0])) ? NAN : 0;
  for (int64_t out = 0; out < ports && !isnan(largest); out++)
    for (int64_t in = 0; in < out; in++)
      largest = fmax(largest, cabs(s[out * ports + in] - s[in * ports + out]));
  return largest;
}

bool results_measure(Results *results, const Stop *stop, Error *error) {
  int64_t rows = results->cases * results->points;
  results->passivity = NEW(&results->pool, double, rows);
  bool ok = pool_check(&results->pool, error);
  for (int64_t row = 0; row < rows && ok; row++) {
    results->passivity[row] = s_passivity(row_s(results_row(results, 0, row)), results->ports);
    ok = progress_tick(stop, row + 1, rows, "points checked for passivity", error);
  }
  return ok;
}

// The points that share a complaint.
typedef struct {
  int64_t count;
  double lowest, highest, worst;
} Finding;

static void find(Finding *finding, bool found, double frequency, double size) {
  if (!found)
    return;
  finding->lowest = finding->count++ ? fmin(finding->lowest, frequency) : frequency;
  finding->highest = fmax(finding->highest, frequency);
  finding->worst = fmax(finding->worst, size);
}

static void warn(Notes *notes, const Board *board, const Finding *finding, const char *complaint) {
  Unit unit = board->frequency_unit;
  Place file = {board->place.file, 0};
  if (finding->count > 0 && finding->lowest == finding->highest)
    notes_add(notes, file, "at %g %s, %s", finding->lowest / unit.factor, unit.name, complaint);
  else if (finding->count > 0)
    notes_add(notes, file, "at %" PRId64 " points from %g to %g %s, %s", finding->count,
              finding->lowest / unit.factor, finding->highest / unit.factor, unit.name, complaint);
}

static const struct {
  int flag;
  const char *complaint;
} CAUTIONS[] = {
    {CAUTION_PRECISION, "rounding errors may reach 1e-3; use larger cells or higher frequencies"},
    {CAUTION_STANDARD, "the ports' calibration misses a plain line by over 0.01 (see "
                       "calibration_residual); narrow the box"},
    {CAUTION_FALLBACK, "the iteration did not converge, and the dense solver took over"},
    {CAUTION_TOLERANCE,
     "the adaptive sweep could not reach its tolerance; see error_estimate, or use --sweep direct"},
};

// The largest share of a port's power that is lost, among those that pass little of it on. A lossy
// line passes on more, and a filter reflects what it does not.
static double power_kept_back(const Complex *s, int64_t ports) {
  double most = 0;
  for (int64_t in = 0; in < ports; in++) {
    double passed = 0;
    for (int64_t out = 0; out < ports; out++)
      passed += out == in ? 0 : abs2(s[out * ports + in]);
    double lost = 1 - passed - abs2(s[in * ports + in]);
    if (lost > 4 * passed)
      most = fmax(most, lost);
  }
  return most;
}

// A one-port is warned of before it is solved.
static bool may_radiate(const Board *board) {
  return board->port_count > 1 &&
         (lid_lets_waves_out(&board->lids[0]) || lid_lets_waves_out(&board->lids[1]));
}

void results_review(const Results *results, const Board *board, Notes *notes) {
  Finding cautions[COUNT_OF(CAUTIONS)] = {{0}}, active = {0}, one_way = {0}, radiating = {0};
  for (int64_t k = 0; k < results->cases; k++)
    for (int64_t point = 0; point < results->points && !results->failures[k]; point++) {
      double *row = results_row(results, k, point), frequency = results->frequencies[point];
      double gain = results->passivity[k * results->points + point];
      double asymmetry = s_reciprocity(row_s(row), results->ports);
      find(&active, gain > 1 + SLACK + row[ROW_ERROR], frequency, gain);
      find(&one_way, asymmetry > SLACK + row[ROW_ERROR], frequency, asymmetry);
      double lost = may_radiate(board) ? power_kept_back(row_s(row), results->ports) : 0;
      find(&radiating, lost > 0.5, frequency, lost);
      for (int64_t c = 0; c < COUNT_OF(CAUTIONS); c++)
        find(&cautions[c], (int)row[ROW_CAUTIONS] & CAUTIONS[c].flag, frequency, 0);
    }
  for (int64_t c = 0; c < COUNT_OF(CAUTIONS); c++)
    warn(notes, board, &cautions[c], CAUTIONS[c].complaint);
  const char *verdict = "do not trust it there, and compare with --no-deembed";
  for (int64_t k = 0; k < board->component_count; k++)
    if (board->components[k].data.count > 0)
      verdict = "that is right only if a Touchstone component is not either";
  Pool pool = {0};
  warn(
      notes, board, &active,
      pool_format(&pool, "the result is not passive (gain up to %.4g); %s", active.worst, verdict));
  warn(notes, board, &one_way,
       pool_format(&pool, "the result is not reciprocal (by up to %.2g); %s", one_way.worst,
                   verdict));
  warn(notes, board, &radiating,
       pool_format(&pool,
                   "up to %.0f %% of the power is lost; if it is radiated through an open lid, the "
                   "perfect side walls shape the result, so compare several sizes of box",
                   100 * radiating.worst));
  pool_free(&pool);
}
