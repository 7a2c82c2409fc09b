#include "deembedding/calibrator.h"

#include "network/terminals.h"
#include "support/chebyshev.h"
#include "support/hash.h"
#include "support/progress.h"

#include <stdlib.h>
#include <string.h>

// A list of up to this many frequencies is not interpolated, so a group solves only its own.
enum { MOST_SOLVED_SINGLY = 8 };
// Lagrange interpolation in log f, on nested sets of 3, 5 and 9 Chebyshev-Lobatto points.
enum { MOST_NODES = 9 };
// The relative error of the reported line, at the default tolerance.
static const double LINE_ACCURACY = 1e-2;
// Two walls and the reduced model share the tolerance.
static const double MARGIN = 3;
// The waves' relative error per tolerance in S, where lines are removed and where they are only
// reported; and the least that rounding allows.
static const double WAVE_SHARE = 1e-2, WAVE_SHARE_COARSE = 1e-1, WAVE_FLOOR = 1e-7;

// One wall's rows at the points of a band.
typedef struct {
  const Standards *standards;
  const StandardsBand *band;
  Wiring wiring;
  double plane, tolerance;
  const Communicator *comm;
  const Stop *stop;
  int64_t size, width, stride; // of a matrix; of a row; from row to row
  Complex *rows, *node_rows, *guess;
  Complex *steady; // NULL unless it is needed
  Error *error;
} WallSweep;

static void unload(Calibrator *calibrator) {
  for (int wall = 0; wall < WALL_COUNT; wall++)
    section_terms_free(&calibrator->standards[wall].terms);
  pool_free(&calibrator->fixtures.pool);
  pool_free(&calibrator->pool);
}

bool calibrator_load(Calibrator *calibrator, const Model *model, const Settings *settings,
                     int scalar_width, Error *error) {
  Pool *pool = &calibrator->pool;
  unload(calibrator);
  calibrator->frequencies = model->frequencies;
  calibrator->tolerance = settings->tolerance;
  walls_init(&calibrator->walls, pool, model->board);
  for (int wall = 0; wall < WALL_COUNT && !pool->failed; wall++) {
    Standards *standards = &calibrator->standards[wall];
    if (calibrator->walls.count[wall] == 0)
      continue;
    if (!standards_init(standards, pool, model, wall, scalar_width, settings->modes, error) ||
        !section_terms_build(&standards->section, &standards->terms, error))
      return false;
    calibrator->keys[wall] = hash_number(standards_fingerprint(standards), settings->tolerance);
  }
  return pool_check(pool, error) &&
         fixture_bands_init(&calibrator->fixtures, model, settings, error);
}

void calibrator_free(Calibrator *calibrator) {
  unload(calibrator);
  pool_free(&calibrator->store.pool);
  for (int k = 0; k < CALIBRATOR_BANDS; k++)
    standards_band_free(&calibrator->cache[k].band);
}

// Solves the band in place of the one that was used longest ago, unless it is known. NULL on
// failure.
static const StandardsBand *find_band(Calibrator *calibrator, int wall, Values frequencies,
                                      const Stop *stop, Error *error) {
  uint64_t key = hash_bytes(calibrator->keys[wall], frequencies.items,
                            (size_t)frequencies.count * sizeof(double));
  int slot = 0;
  for (int k = 0; k < CALIBRATOR_BANDS; k++) {
    if (calibrator->cache[k].last_use > 0 && calibrator->cache[k].key == key) {
      calibrator->cache[k].last_use = ++calibrator->uses;
      return &calibrator->cache[k].band;
    }
    slot = calibrator->cache[k].last_use < calibrator->cache[slot].last_use ? k : slot;
  }
  StandardsBand *band = &calibrator->cache[slot].band;
  standards_band_free(band);
  const Standards *standards = &calibrator->standards[wall];
  double share = standards->removes_lines ? WAVE_SHARE : WAVE_SHARE_COARSE;
  bool ok = standards_band_solve(band, standards, frequencies,
                                 fmax(WAVE_FLOOR, share * calibrator->tolerance),
                                 &calibrator->store, stop, error);
  calibrator->cache[slot].key = key;
  calibrator->cache[slot].last_use = ok ? ++calibrator->uses : 0;
  return ok ? band : NULL;
}

// Fills the first node rows. The ranks share out the points.
static bool fill_nodes(const WallSweep *sweep, const int64_t *points, int64_t first, int64_t end) {
  Complex *rows = sweep->node_rows + first * sweep->width;
  memset(rows, 0, (size_t)((end - first) * sweep->width) * sizeof *rows);
  bool ok = true;
  for (int64_t k = first + sweep->comm->rank; k < end && ok; k += sweep->comm->size)
    ok = progress_tick(sweep->stop, points[0], sweep->band->frequencies.count,
                       "points of the ports' calibration", sweep->error) &&
         calibrate(sweep->standards, sweep->wiring, sweep->band, points[k], sweep->steady,
                   sweep->node_rows + k * sweep->width, sweep->error);
  comm_sum(sweep->comm, (double *)rows, 2 * (end - first) * sweep->width);
  return comm_all_ok(sweep->comm, ok, sweep->error);
}

// The residual is not smooth, and is taken as the larger of the two nodes around.
static void interpolate(const WallSweep *sweep, const double *nodes, int64_t count, double at,
                        Complex *row) {
  double weights[MOST_NODES];
  int64_t width = sweep->width, below = 0, above = 1;
  lagrange_weights(nodes, count, at, weights);
  memset(row, 0, (size_t)width * sizeof *row);
  for (int64_t node = 0; node < count; node++) {
    for (int64_t k = 0; k < width - 1; k++)
      row[k] += weights[node] * sweep->node_rows[node * width + k];
    below = nodes[node] <= at && nodes[node] > nodes[below] ? node : below;
    above = nodes[node] >= at && nodes[node] < nodes[above] ? node : above;
  }
  row[width - 1] = fmax(creal(sweep->node_rows[(below + 1) * width - 1]),
                        creal(sweep->node_rows[(above + 1) * width - 1]));
}

// Roughly the change in S: w dC Z0 for the shunt, and for the lines their relative change times
// the phase w sqrt(L C) l up to the reference plane.
static double distance(const WallSweep *sweep, double frequency, const Complex *guess,
                       const Complex *row) {
  double changes[CORRECTION + 1] = {0}, sizes[CORRECTION + 1] = {0}, omega = 2 * PI * frequency;
  for (int64_t k = 0; k < sweep->width - 1; k++) {
    int64_t kind = min64(k / sweep->size, CORRECTION);
    changes[kind] = fmax(changes[kind], cabs(guess[k] - row[k]));
    sizes[kind] = fmax(sizes[kind], cabs(row[k]));
  }
  double phase = omega * sqrt(sizes[LINE_INDUCTANCE] * sizes[LINE_CAPACITANCE]) * sweep->plane;
  double relative = fmax(changes[LINE_INDUCTANCE] / sizes[LINE_INDUCTANCE],
                         changes[LINE_CAPACITANCE] / sizes[LINE_CAPACITANCE]);
  return omega * changes[GAP_CAPACITANCE] * sweep->wiring.impedance + changes[CORRECTION] +
         relative * fmax(phase, DEFAULT_TOLERANCE / LINE_ACCURACY);
}

static bool fill_singly(const WallSweep *sweep, int64_t first, int64_t count, Complex *rows) {
  int64_t points[MOST_NODES] = {0};
  for (int64_t k = 0; k < count; k++)
    points[k] = first + k;
  if (!fill_nodes(sweep, points, 0, count))
    return false;
  for (int64_t k = 0; k < count; k++)
    memcpy(rows + k * sweep->stride, sweep->node_rows + k * sweep->width,
           (size_t)sweep->width * sizeof *rows);
  return true;
}

// The points next to the Chebyshev-Lobatto points, in the order in which the sets grow. False if
// the list is too sparse for them.
static bool choose_nodes(const double *frequencies, int64_t first, int64_t count, int64_t *points,
                         double *nodes) {
  static const int PLACE[MOST_NODES] = {0, 5, 3, 6, 2, 7, 4, 8, 1};
  double low = frequencies[first], span = log(frequencies[first + count - 1] / low);
  for (int64_t k = 0, point = first; k < MOST_NODES; k++, point++) {
    double wanted = 0.5 - 0.5 * cos(PI * (double)k / (MOST_NODES - 1));
    while (point + 1 < first + count &&
           sqrt(frequencies[point] * frequencies[point + 1]) < low * exp(span * wanted))
      point++;
    if (point == first + count)
      return false;
    points[PLACE[k]] = point;
    nodes[PLACE[k]] = log(frequencies[point] / low) / span;
    if (fabs(nodes[PLACE[k]] - wanted) > 0.06)
      return false;
  }
  return true;
}

// A long list is cheaper to interpolate than to calibrate point by point. The error of a set of
// nodes is taken as that of the set before it, times the gain of the last step.
static bool fill_range(const WallSweep *sweep, int64_t first, int64_t count) {
  const double *frequencies = sweep->band->frequencies.items;
  if (count <= MOST_NODES)
    return fill_singly(sweep, first, count, sweep->rows + first * sweep->stride);
  int64_t points[MOST_NODES] = {0};
  double nodes[MOST_NODES], before = 0;
  double span = log(frequencies[first + count - 1] / frequencies[first]);
  bool worthwhile =
      count > 3 * MOST_NODES && choose_nodes(frequencies, first, count, points, nodes);
  for (int64_t done = 0, known = 3; worthwhile && known < MOST_NODES;
       done = known = 2 * known - 1) {
    int64_t total = 2 * known - 1;
    if (!fill_nodes(sweep, points, done, total))
      return false;
    double worst = 0;
    for (int64_t k = known; k < total; k++) {
      interpolate(sweep, nodes, known, nodes[k], sweep->guess);
      worst = fmax(worst, distance(sweep, frequencies[points[k]], sweep->guess,
                                   sweep->node_rows + k * sweep->width));
    }
    double expected = worst < before ? worst * worst / before : worst;
    before = worst;
    if (MARGIN * expected <= sweep->tolerance) {
      for (int64_t k = first; k < first + count; k++)
        interpolate(sweep, nodes, total, log(frequencies[k] / frequencies[first]) / span,
                    sweep->rows + k * sweep->stride);
      return true;
    }
  }
  return fill_range(sweep, first, count / 2) &&
         fill_range(sweep, first + count / 2, count - count / 2);
}

// The frequency's place in the model's list, if that is long enough to be interpolated; or -1.
static int64_t place_in_band(Values band, double frequency) {
  const double *found =
      bsearch(&frequency, band.items, (size_t)band.count, sizeof(double), compare_doubles);
  return found && band.count > MOST_SOLVED_SINGLY ? found - band.items : -1;
}

static bool find_steady(Calibrator *calibrator, int wall, Complex *row, WallSweep *sweep) {
  double frequency = steady_frequency(sweep->standards);
  const StandardsBand *band =
      find_band(calibrator, wall, (Values){&frequency, 1}, sweep->stop, sweep->error);
  sweep->steady = row;
  return comm_all_ok(
      sweep->comm,
      band && calibrate(sweep->standards, sweep->wiring, band, 0, NULL, row, sweep->error),
      sweep->error);
}

static bool sweep_wall(Calibrator *calibrator, int wall, Values frequencies, WallSweep *sweep) {
  Values band = calibrator->frequencies;
  bool whole = frequencies.count > MOST_SOLVED_SINGLY;
  for (int64_t k = 0; k < (whole ? 1 : frequencies.count); k++) {
    int64_t point = place_in_band(band, frequencies.items[k]);
    sweep->band = find_band(calibrator, wall, point < 0 ? (Values){frequencies.items + k, 1} : band,
                            sweep->stop, sweep->error);
    if (!comm_all_ok(sweep->comm, sweep->band, sweep->error) ||
        !(whole ? fill_range(sweep, 0, band.count)
                : fill_singly(sweep, max64(point, 0), 1, sweep->rows + k * sweep->stride)))
      return false;
  }
  return true;
}

// Whether the wall before has the same standards, reference plane and wiring.
static bool is_like_opposite(const Calibrator *calibrator, int wall) {
  const Walls *walls = &calibrator->walls;
  const Board *board = walls->board;
  bool alike = wall % 2 && walls->count[wall] == walls->count[wall - 1] &&
               calibrator->keys[wall] == calibrator->keys[wall - 1] &&
               board->planes[wall] == board->planes[wall - 1];
  for (int64_t k = 0; k < walls->count[wall] && alike; k++) {
    const Gap *a = &board->gaps[walls->gaps[wall][k]], *b = &board->gaps[walls->gaps[wall - 1][k]];
    alike = a->returning == b->returning &&
            (a->terminal == GROUNDED) == (b->terminal == GROUNDED) &&
            (k == 0 || (a->terminal == board->gaps[walls->gaps[wall][k - 1]].terminal) ==
                           (b->terminal == board->gaps[walls->gaps[wall - 1][k - 1]].terminal));
  }
  return alike;
}

bool calibrator_sweep(Calibrator *calibrator, const Communicator *comm, Values frequencies,
                      const Stop *stop, Complex *values, Error *error) {
  const Walls *walls = &calibrator->walls;
  const Board *board = walls->board;
  double impedance = 0;
  for (int64_t port = 0; port < board->port_count; port++)
    impedance = fmax(impedance, board->ports[port].impedance);
  bool ok = fixture_bands_solve(&calibrator->fixtures, comm, calibrator->solver, &calibrator->store,
                                stop, error);
  for (int wall = 0; wall < WALL_COUNT && ok; wall++) {
    int64_t width = calibration_width(walls->count[wall]), stride = calibrator_width(calibrator);
    bool twin = is_like_opposite(calibrator, wall);
    Complex *rows = values + walls->offset[wall];
    for (int64_t k = 0; width > 0 && twin && k < frequencies.count; k++)
      memcpy(rows + k * stride, rows + k * stride - width, (size_t)width * sizeof *rows);
    if (width == 0 || twin)
      continue;
    Pool pool = {0};
    WallSweep sweep = {.standards = &calibrator->standards[wall],
                       .wiring = {board->gaps, walls->gaps[wall], impedance},
                       .plane = board->planes[wall],
                       .tolerance = calibrator->tolerance,
                       .comm = comm,
                       .stop = stop,
                       .size = walls->count[wall] * walls->count[wall],
                       .width = width,
                       .stride = stride,
                       .rows = rows,
                       .node_rows = NEW(&pool, Complex, MOST_NODES * width),
                       .guess = NEW(&pool, Complex, width),
                       .error = error};
    Complex *steady = NEW(&pool, Complex, width);
    bool needs_steady =
        steady_weight(sweep.standards, frequencies.items[frequencies.count - 1]) > 0;
    ok = comm_all_ok(comm, pool_check(&pool, error), error) &&
         (!needs_steady || find_steady(calibrator, wall, steady, &sweep)) &&
         sweep_wall(calibrator, wall, frequencies, &sweep);
    pool_free(&pool);
  }
  return ok;
}

bool calibrator_is_alike(const Calibrator *calibrator, const Calibrator *other) {
  const Board *a = calibrator->walls.board, *b = other->walls.board;
  bool alike = a->fixture_count == 0 && b->fixture_count == 0;
  for (int wall = 0; wall < WALL_COUNT; wall++)
    alike &= calibrator->walls.count[wall] == 0 ||
             (calibrator->keys[wall] == other->keys[wall] && a->planes[wall] == b->planes[wall]);
  for (int64_t port = 0; port < a->port_count; port++)
    alike &= a->ports[port].impedance == b->ports[port].impedance;
  return alike;
}
