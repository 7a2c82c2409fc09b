// A fixture is small, so its box is a low polynomial in frequency: Lagrange interpolation on nested
// sets of 3, 5 and 9 Chebyshev-Lobatto points.
#include "deembedding/fixture_band.h"

#include "deembedding/wall_gaps.h"
#include "support/chebyshev.h"
#include "support/hash.h"
#include "support/progress.h"

#include <string.h>

// Below the frequency at which a standard is this many radians long, the box is quasi-static.
static const double STATIC_PHASE = 0.01;
// The interpolation's error in S, per tolerance. A standard itself is good to about 1e-3.
static const double SHARE = 3;
enum { FIRST_NODES = 3 };

// One fixture's standard on its grid.
typedef struct {
  Board board;
  Layout layout;
  const FixtureBands *bands;
  const Fixture *fixture;
  FixtureBand band;
  const Communicator *alone;
  StandardSolver *solver;
  StandardsStore *store;
  const Stop *stop;
  Error *error;
  uint64_t key;
  Complex *s, *guess;
} Measurement;

bool fixture_bands_init(FixtureBands *bands, const Model *model, const Settings *settings,
                        Error *error) {
  const Board *board = model->board;
  *bands = (FixtureBands){.model = *model, .settings = *settings};
  int64_t widest = 0, work = 0;
  for (int64_t k = 0; k < board->fixture_count; k++) {
    bands->value_count += 1 + FIXTURE_NODES * (1 + 2 * error_box_width(&board->fixtures[k]));
    widest = max64(widest, error_box_width(&board->fixtures[k]));
    work = max64(work, error_box_work(board, &board->fixtures[k]));
  }
  bands->bands = NEW(&bands->pool, FixtureBand, board->fixture_count);
  bands->box = NEW(&bands->pool, Complex, widest);
  bands->work = NEW(&bands->pool, Complex, work);
  double *next = bands->values = NEW(&bands->pool, double, bands->value_count);
  for (int64_t k = 0; k < board->fixture_count && !bands->pool.failed; k++) {
    bands->bands[k] = (FixtureBand){next, next + 1, (Complex *)(next + 1 + FIXTURE_NODES)};
    next += 1 + FIXTURE_NODES * (1 + 2 * error_box_width(&board->fixtures[k]));
  }
  return pool_check(&bands->pool, error);
}

// Beyond the nodes the box keeps its inductance and capacitance. Toward 0 Hz its a tends to 1.
static void interpolate(const Fixture *fixture, FixtureBand band, int64_t count, double frequency,
                        Complex *box) {
  int64_t width = error_box_width(fixture);
  double low = band.frequencies[0], high = band.frequencies[count > 1], weights[FIXTURE_NODES];
  lagrange_weights(band.frequencies, count, fmax(low, fmin(frequency, high)), weights);
  memset(box, 0, (size_t)width * sizeof *box);
  for (int64_t node = 0; node < count; node++)
    for (int64_t k = 0; k < width; k++)
      box[k] += weights[node] * band.boxes[node * width + k];
  for (int64_t k = 0; k < width / 3 && frequency < low; k++)
    box[k] *= square(frequency / low);
}

static uint64_t fingerprint(const Measurement *measurement) {
  const Board *board = &measurement->board;
  uint64_t hash = hash_number(layout_fingerprint(&measurement->layout), measurement->fixture->kind);
  hash = hash_number(hash, (double)measurement->bands->settings.modes);
  for (int wall = 0; wall < WALL_COUNT; wall++)
    hash = hash_number(hash, (float)board->planes[wall]);
  for (const Gap *gap = board->gaps; gap < board->gaps + board->gap_count; gap++)
    hash = hash_number(hash, (double)(2 * gap->terminal + gap->returning));
  return hash;
}

static bool build_standard(Measurement *measurement, double top_frequency) {
  const Model *model = &measurement->bands->model;
  const Board *standard = measurement->fixture->standard;
  Board *board = &measurement->board;
  *board = *standard;
  board->gaps = NULL;
  board->gap_count = 0;
  for (int64_t k = 0; k < standard->gap_count; k++)
    PUSH(&board->pool, Gap, board->gaps, board->gap_count, standard->gaps[k]);
  measurement->s = NEW(&board->pool, Complex, 3 * board->port_count * board->port_count);
  measurement->guess = NEW(&board->pool, Complex, error_box_width(measurement->fixture));
  Error cause = {0};
  if (pool_check(&board->pool, &cause) &&
      layout_build(board, model->layout->cells[0] / model->board->cells[0], top_frequency, NULL,
                   &measurement->layout, &cause) &&
      wall_gaps_settle(board, &measurement->layout, NULL, &cause)) {
    measurement->key = fingerprint(measurement);
    return true;
  }
  return FAIL_AT(measurement->error, board->box_place,
                 "no standard can be drawn for this on the grid; use more cells, or add deembed: "
                 "false (%.300s)",
                 cause.text);
}

static bool add_node(Measurement *measurement, double frequency) {
  FixtureBand band = measurement->band;
  int64_t width = error_box_width(measurement->fixture), node = (int64_t)(*band.count)++;
  int64_t ports = measurement->board.port_count;
  Complex *box = band.boxes + node * width;
  Error *error = measurement->error;
  uint64_t key = hash_number(measurement->key, frequency);
  band.frequencies[node] = frequency;
  if (standards_store_find(measurement->store, key, width, box))
    return true;
  Model model = {&measurement->board, &measurement->layout, {&frequency, 1}};
  double residual = 0;
  if (!progress_tick(
          measurement->stop, measurement->fixture - measurement->bands->model.board->fixtures,
          measurement->bands->model.board->fixture_count, "standards of inner ports", error) ||
      !measurement->solver(measurement->alone, measurement->stop, &model,
                           &measurement->bands->settings, measurement->s, &residual, error))
    return false;
  box[width - 1] = residual;
  if (!error_box_measure(measurement->fixture, frequency, measurement->s,
                         measurement->s + ports * ports, box))
    return FAIL_AT(error, measurement->board.box_place,
                   "this cannot be calibrated at %g Hz; add deembed: false", frequency);
  return standards_store_keep(measurement->store, key, width, box, error) &&
         standards_store_save(measurement->store, key, width, box, error);
}

// How badly the first `known` nodes foretell the later ones.
static double miss(const Measurement *measurement, int64_t known) {
  FixtureBand band = measurement->band;
  const Fixture *fixture = measurement->fixture;
  double worst = 0;
  for (int64_t node = known; node < (int64_t)*band.count; node++) {
    interpolate(fixture, band, known, band.frequencies[node], measurement->guess);
    worst = fmax(worst, error_box_distance(fixture, band.frequencies[node], measurement->guess,
                                           band.boxes + node * error_box_width(fixture)));
  }
  return worst;
}

// The error of a set of nodes is taken as that of the set before it, times the last step's gain.
static bool measure(Measurement *measurement) {
  static const int PLACE[FIXTURE_NODES] = {0, 8, 4, 2, 6, 1, 3, 5, 7};
  Values band = measurement->bands->model.frequencies;
  const double *size = measurement->fixture->standard->size;
  double quasi_static = STATIC_PHASE * LIGHT_SPEED / (2 * PI * fmax(size[0], size[1]));
  double low = fmax(band.items[0], quasi_static), high = fmax(band.items[band.count - 1], low);
  if (!build_standard(measurement, high) || !add_node(measurement, low) ||
      (high > low && !add_node(measurement, high)))
    return false;
  if (high == low || band.count <= FIRST_NODES)
    return band.count < FIRST_NODES || band.items[1] <= low || add_node(measurement, band.items[1]);
  double before = 0, expected = INFINITY;
  for (int64_t known = 2;
       known < FIXTURE_NODES && expected > SHARE * measurement->bands->settings.tolerance;
       known = 2 * known - 1) {
    for (int64_t k = known; k < 2 * known - 1; k++)
      if (!add_node(measurement,
                    low + (high - low) * (1 - cos(PI * PLACE[k] / (FIXTURE_NODES - 1))) / 2))
        return false;
    double worst = miss(measurement, known);
    expected = worst < before ? worst * worst / before : worst;
    before = worst;
  }
  return true;
}

bool fixture_bands_solve(FixtureBands *bands, const Communicator *comm, StandardSolver *solver,
                         StandardsStore *store, const Stop *stop, Error *error) {
  const Board *board = bands->model.board;
  if (board->fixture_count == 0 || comm_max(comm, !bands->solved) == 0)
    return true;
  memset(bands->values, 0, (size_t)bands->value_count * sizeof *bands->values);
  Communicator alone = comm_split(comm, comm->rank);
  bool ok = true;
  for (int64_t k = comm->rank; k < board->fixture_count && ok; k += comm->size) {
    Measurement measurement = {.bands = bands,
                               .fixture = &board->fixtures[k],
                               .band = bands->bands[k],
                               .alone = &alone,
                               .solver = solver,
                               .store = store,
                               .stop = stop,
                               .error = error};
    ok = measure(&measurement);
    layout_free(&measurement.layout);
    board_free(&measurement.board);
  }
  comm_free(&alone);
  comm_sum(comm, bands->values, bands->value_count);
  return bands->solved = comm_all_ok(comm, ok, error);
}

bool fixture_bands_deembed(const FixtureBands *bands, double frequency, GapStates states) {
  const Board *board = bands->model.board;
  bool ok = true;
  for (int64_t k = 0; k < board->fixture_count && ok; k++) {
    FixtureBand band = bands->bands[k];
    interpolate(&board->fixtures[k], band, (int64_t)*band.count, frequency, bands->box);
    ok = error_box_remove(board, k, frequency, bands->box, bands->work, states);
  }
  return ok;
}

// It is not smooth, and is that of the nearest node.
double fixture_bands_residual(const FixtureBands *bands, double frequency) {
  const Board *board = bands->model.board;
  double largest = NAN;
  for (int64_t k = 0; k < board->fixture_count; k++) {
    FixtureBand band = bands->bands[k];
    int64_t nearest = 0;
    for (int64_t node = 1; node < (int64_t)*band.count; node++)
      if (fabs(band.frequencies[node] - frequency) < fabs(band.frequencies[nearest] - frequency))
        nearest = node;
    largest =
        fmax(largest, creal(band.boxes[(nearest + 1) * error_box_width(&board->fixtures[k]) - 1]));
  }
  return largest;
}
