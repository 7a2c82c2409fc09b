#include "deembedding/calibrator.h"

#include "support/chebyshev.h"
#include "support/hash.h"

#include <string.h>

// Lagrange interpolation in log f, on nested sets of 3, 5 and 9 Chebyshev-Lobatto points.
enum { MOST_NODES = 9, MOST_CACHED = 4096, FEWEST_CELLS = 2 };
// The relative error of the reported line, at the default tolerance.
static const double LINE_ACCURACY = 1e-2;
// Two walls and the reduced model share the tolerance.
static const double MARGIN = 3;

// A row is a wall's matrices, and then 1 if its standard resonates.
struct CacheEntry {
  uint64_t key;
  Complex *row;
};

typedef struct {
  Calibrator *calibrator;
  const Communicator *comm;
  int wall;
  int64_t size, width; // of a matrix, and of a row
  const double *frequencies;
  double tolerance;
  Complex *rows, *node_rows, *guess;
  Error *error;
} WallSweep;

bool calibrator_load(Calibrator *calibrator, const Model *model, int scalar_width, int64_t modes,
                     Error *error) {
  Pool *pool = &calibrator->pool;
  pool_free(pool);
  walls_init(&calibrator->walls, pool, model->board);
  for (int wall = 0; wall < WALL_COUNT && !pool->failed; wall++) {
    Standards *standards = &calibrator->standards[wall];
    double length = model->board->standards[wall];
    *standards = (Standards){.scalar_width = scalar_width,
                             .modes = modes,
                             .fixed = length > 0,
                             .stretched = model->board->planes[wall] == 0};
    if (!section_build(pool, model->board, model->layout, wall, &standards->section, error))
      return false;
    // By default the longer standard fills the box, so that a plain line de-embeds exactly.
    standards->cells =
        max64(FEWEST_CELLS, standards->fixed ? llround(length / standards->section.box.size[0])
                                             : ceil_div(model->layout->cells[wall / 2], 2));
    const int64_t choices[] = {scalar_width, modes, standards->cells, standards->fixed,
                               standards->stretched};
    calibrator->keys[wall] =
        section_fingerprint(hash_bytes(HASH_START, choices, sizeof choices), &standards->section);
  }
  return pool_check(pool, error);
}

static void forget(Calibrator *calibrator) {
  pool_free(&calibrator->cache_pool);
  calibrator->cache = NULL;
  calibrator->cache_count = 0;
}

void calibrator_free(Calibrator *calibrator) {
  forget(calibrator);
  pool_free(&calibrator->pool);
}

static bool fill_row(const WallSweep *sweep, double frequency, Complex *row) {
  Calibrator *calibrator = sweep->calibrator;
  uint64_t key = hash_number(calibrator->keys[sweep->wall], frequency);
  for (int64_t k = 0; k < calibrator->cache_count; k++)
    if (calibrator->cache[k].key == key) {
      memcpy(row, calibrator->cache[k].row, (size_t)sweep->width * sizeof *row);
      return true;
    }
  bool resonant = false;
  if (!calibrate(&calibrator->standards[sweep->wall], frequency, row, &resonant, sweep->error))
    return false;
  row[sweep->width - 1] = resonant;
  Pool *pool = &calibrator->cache_pool;
  CacheEntry entry = {key, pool_copy(pool, row, sweep->width, sizeof *row)};
  PUSH(pool, CacheEntry, calibrator->cache, calibrator->cache_count, entry);
  if (pool->failed || calibrator->cache_count > MOST_CACHED)
    forget(calibrator);
  return true;
}

// The ranks share out the frequencies.
static bool fill_rows(const WallSweep *sweep, const double *frequencies, int64_t count,
                      Complex *rows) {
  memset(rows, 0, (size_t)(count * sweep->width) * sizeof *rows);
  bool ok = true;
  for (int64_t k = sweep->comm->rank; k < count && ok; k += sweep->comm->size)
    ok = fill_row(sweep, frequencies[k], rows + k * sweep->width);
  comm_sum(sweep->comm, (double *)rows, 2 * count * sweep->width);
  return comm_all_ok(sweep->comm, ok, sweep->error);
}

static void interpolate(const WallSweep *sweep, const double *nodes, int64_t count, double at,
                        Complex *row) {
  double weights[MOST_NODES];
  lagrange_weights(nodes, count, at, weights);
  memset(row, 0, (size_t)sweep->width * sizeof *row);
  for (int64_t node = 0; node < count; node++)
    for (int64_t k = 0; k < sweep->width - 1; k++)
      row[k] += weights[node] * sweep->node_rows[node * sweep->width + k];
}

// Roughly the change in S: w dC Z0 for the shunt, and for the lines their relative change times
// the phase w sqrt(L C) l up to the reference plane.
static double distance(const WallSweep *sweep, double frequency, const Complex *guess,
                       const Complex *row) {
  double changes[CALIBRATION_MATRICES] = {0}, sizes[CALIBRATION_MATRICES] = {0};
  for (int64_t k = 0; k < sweep->width - 1; k++) {
    changes[k / sweep->size] = fmax(changes[k / sweep->size], cabs(guess[k] - row[k]));
    sizes[k / sweep->size] = fmax(sizes[k / sweep->size], cabs(row[k]));
  }
  const Board *board = sweep->calibrator->walls.board;
  double omega = 2 * PI * frequency, impedance = 0;
  for (int64_t port = 0; port < board->port_count; port++)
    impedance = fmax(impedance, board->ports[port].impedance);
  double phase =
      omega * sqrt(sizes[LINE_INDUCTANCE] * sizes[LINE_CAPACITANCE]) * board->planes[sweep->wall];
  double relative = fmax(changes[LINE_INDUCTANCE] / sizes[LINE_INDUCTANCE],
                         changes[LINE_CAPACITANCE] / sizes[LINE_CAPACITANCE]);
  return omega * changes[GAP_CAPACITANCE] * impedance +
         relative * fmax(phase, DEFAULT_TOLERANCE / LINE_ACCURACY);
}

// The error of a set of nodes is taken as that of the set before it, times the gain of the last
// step.
static bool fill_range(const WallSweep *sweep, int64_t first, int64_t count) {
  static const int order[MOST_NODES] = {0, 8, 4, 2, 6, 1, 3, 5, 7};
  const double *frequencies = sweep->frequencies + first;
  if (count <= MOST_NODES + 3)
    return fill_rows(sweep, frequencies, count, sweep->rows + first * sweep->width);
  double nodes[MOST_NODES], at[MOST_NODES], span = log(frequencies[count - 1] / frequencies[0]);
  for (int k = 0; k < MOST_NODES; k++) {
    nodes[k] = 0.5 - 0.5 * cos(PI * order[k] / (MOST_NODES - 1));
    at[k] =
        order[k] == MOST_NODES - 1 ? frequencies[count - 1] : frequencies[0] * exp(span * nodes[k]);
  }
  double before = 0;
  for (int64_t done = 0, known = 3; known < MOST_NODES; done = known = 2 * known - 1) {
    int64_t total = 2 * known - 1;
    if (!fill_rows(sweep, at + done, total - done, sweep->node_rows + done * sweep->width))
      return false;
    double worst = 0;
    for (int64_t k = known; k < total; k++) {
      interpolate(sweep, nodes, known, nodes[k], sweep->guess);
      worst =
          fmax(worst, distance(sweep, at[k], sweep->guess, sweep->node_rows + k * sweep->width));
    }
    double expected = worst < before ? worst * worst / before : worst;
    before = worst;
    if (MARGIN * expected <= sweep->tolerance) {
      for (int64_t k = 0; k < count; k++)
        interpolate(sweep, nodes, total, log(frequencies[k] / frequencies[0]) / span,
                    sweep->rows + (first + k) * sweep->width);
      return true;
    }
  }
  return fill_range(sweep, first, count / 2) &&
         fill_range(sweep, first + count / 2, count - count / 2);
}

bool calibrator_sweep(Calibrator *calibrator, const Communicator *comm, Values frequencies,
                      double tolerance, Complex *values, bool *resonant, Error *error) {
  const Walls *walls = &calibrator->walls;
  memset(resonant, 0, (size_t)frequencies.count * sizeof *resonant);
  bool ok = true;
  for (int wall = 0; wall < WALL_COUNT && ok; wall++) {
    int64_t size = walls->count[wall] * walls->count[wall], width = CALIBRATION_MATRICES * size + 1;
    if (size == 0)
      continue;
    Pool pool = {0};
    WallSweep sweep = {calibrator,
                       comm,
                       wall,
                       size,
                       width,
                       frequencies.items,
                       tolerance,
                       .rows = NEW(&pool, Complex, frequencies.count * width),
                       .node_rows = NEW(&pool, Complex, MOST_NODES * width),
                       .guess = NEW(&pool, Complex, width),
                       .error = error};
    ok = comm_all_ok(comm, pool_check(&pool, error), error) &&
         fill_range(&sweep, 0, frequencies.count);
    for (int64_t k = 0; k < frequencies.count && ok; k++) {
      memcpy(values + k * calibrator_width(calibrator) + walls->offset[wall],
             sweep.rows + k * width, (size_t)(width - 1) * sizeof *values);
      resonant[k] |= sweep.rows[(k + 1) * width - 1] != 0;
    }
    pool_free(&pool);
  }
  return ok;
}
