#include "deembedding/deembed.h"

#include "deembedding/calibration.h"
#include "deembedding/chain.h"
#include "external/linalg.h"

#include <string.h>

bool walls_init(Walls *walls, Pool *pool, const Board *board) {
  *walls = (Walls){.board = board};
  int64_t most = 0;
  for (int wall = 0; wall < WALL_COUNT; wall++) {
    for (int64_t gap = 0; gap < board->gap_count; gap++)
      if (board->gaps[gap].wall == wall)
        PUSH(pool, int64_t, walls->gaps[wall], walls->count[wall], gap);
    int64_t size = walls->count[wall] * walls->count[wall];
    walls->offset[wall + 1] = walls->offset[wall] + calibration_width(walls->count[wall]);
    most = max64(most, size);
  }
  walls->work = NEW(pool, Complex, 12 * most);
  return !pool->failed;
}

// From behind the shunt to the reference plane.
static const Complex *chain_matrix(const Walls *walls, int64_t n, const Complex *matrices,
                                   double frequency, double length) {
  int64_t size = 4 * n * n;
  Complex *line = walls->work, *chain = line + size;
  chain_of_line(n, matrices + LINE_INDUCTANCE * n * n, matrices + LINE_CAPACITANCE * n * n,
                2 * PI * frequency * length, line, chain);
  memcpy(chain, line, (size_t)size * sizeof *line);
  linalg_multiply(2, "NN", 2 * n, 2 * n, 2 * n, 1, line, 2 * n, matrices + CORRECTION * n * n,
                  2 * n, 1, chain, 2 * n);
  return chain;
}

static void move_plane(const Walls *walls, int wall, const Complex *chain, GapStates state) {
  const int64_t *gaps = walls->gaps[wall], n = walls->count[wall];
  Complex *before = walls->work;
  for (int64_t k = 0; k < n; k++) {
    before[k] = state.voltages[gaps[k]];
    before[n + k] = state.currents[gaps[k]] * CHAIN_IMPEDANCE;
    state.voltages[gaps[k]] = state.currents[gaps[k]] = 0;
  }
  for (int64_t column = 0; column < 2 * n; column++)
    for (int64_t k = 0; k < n; k++) {
      state.voltages[gaps[k]] += chain[column * 2 * n + k] * before[column];
      state.currents[gaps[k]] += chain[column * 2 * n + n + k] * before[column] / CHAIN_IMPEDANCE;
    }
}

void walls_deembed(const Walls *walls, const Complex *calibration, double frequency,
                   GapStates states) {
  int64_t total = walls->board->gap_count;
  for (int wall = 0; wall < WALL_COUNT; wall++) {
    const int64_t *gaps = walls->gaps[wall], n = walls->count[wall];
    const Complex *matrices = calibration + walls->offset[wall];
    double length = walls->board->planes[wall];
    const Complex *chain =
        n > 0 && length > 0 ? chain_matrix(walls, n, matrices, frequency, length) : NULL;
    for (int64_t column = 0; column < total; column++) {
      GapStates state = {states.voltages + column * total, states.currents + column * total};
      for (int64_t k = 0; k < n * n; k++)
        state.currents[gaps[k % n]] -= J * 2 * PI * frequency *
                                       matrices[GAP_CAPACITANCE * n * n + k] *
                                       state.voltages[gaps[k / n]];
      if (chain)
        move_plane(walls, wall, chain, state);
    }
  }
}

// What an admittance matrix of the wall presents between a port's plus and minus side. With y the
// 2 x 2 matrix of the two sides, whose currents cancel, that is det y / (sum of y's entries).
static Complex port_admittance(const Walls *walls, int wall, int64_t port, const Complex *matrix) {
  const int64_t *gaps = walls->gaps[wall], n = walls->count[wall];
  Complex sides[2][2] = {{0}};
  for (int64_t k = 0; k < n * n; k++) {
    const Gap *a = &walls->board->gaps[gaps[k / n]], *b = &walls->board->gaps[gaps[k % n]];
    if (a->terminal == port && b->terminal == port)
      sides[a->returning][b->returning] += matrix[k];
  }
  return sides[1][1] == 0 ? sides[0][0]
                          : (sides[0][0] * sides[1][1] - sides[0][1] * sides[1][0]) /
                                (sides[0][0] + sides[1][1] + sides[0][1] + sides[1][0]);
}

// The wall of all the port's gaps, or -1.
static int wall_of(const Board *board, int64_t port) {
  int wall = WALL_COUNT;
  for (const Gap *gap = board->gaps; gap < board->gaps + board->gap_count; gap++)
    if (gap->terminal == port)
      wall = wall == WALL_COUNT || wall == gap->wall ? gap->wall : -1;
  return wall == WALL_COUNT ? -1 : wall;
}

void walls_describe(const Walls *walls, const Complex *calibration, int64_t port,
                    Complex *impedance, Complex *permittivity) {
  int wall = wall_of(walls->board, port);
  *impedance = *permittivity = NAN * (1 + J);
  if (wall < 0)
    return;
  int64_t n = walls->count[wall];
  const Complex *matrices = calibration + walls->offset[wall];
  Complex *reluctance = walls->work + n * n;
  memcpy(walls->work, matrices + LINE_INDUCTANCE * n * n, (size_t)(n * n) * sizeof *matrices);
  if (!linalg_invert(n, walls->work, reluctance))
    return;
  Complex inductance = 1 / port_admittance(walls, wall, port, reluctance);
  Complex capacitance = port_admittance(walls, wall, port, matrices + LINE_CAPACITANCE * n * n);
  *impedance = csqrt(inductance / capacitance);
  *permittivity = square(LIGHT_SPEED) * inductance * capacitance;
}

double walls_residual(const Walls *walls, const Complex *calibration) {
  double largest = NAN;
  for (int wall = 0; wall < WALL_COUNT; wall++)
    if (walls->count[wall] > 0)
      largest = fmax(largest, creal(calibration[walls->offset[wall + 1] - 1]));
  return largest;
}
