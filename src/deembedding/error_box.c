#include "deembedding/error_box.h"

#include "external/linalg.h"

#include <string.h>

enum { GAIN, SERIES, SHUNT };
// Ohm, in the way of a net current into a floating ground.
static const double ISOLATION = 1e8;

// Fills the transpose of [a b; c a'] over the terminals, with currents times FIXTURE_IMPEDANCE. A
// wave into port k sets up the voltages 1 + S and the inward currents 1 - S.
static bool solve_hybrid(int64_t m, const Complex *s, Complex *given, Complex *hybrid) {
  int64_t n = 2 * m;
  for (int64_t port = 0; port < n; port++)
    for (int64_t wave = 0; wave < n; wave++) {
      Complex voltage = (port == wave) + s[port * n + wave];
      Complex current = (port == wave) - s[port * n + wave];
      given[port * n + wave] = port < m ? voltage : -current;
      hybrid[(port + m) % n * n + wave] = port < m ? current : voltage;
    }
  return linalg_solve(2, n, n, given, hybrid);
}

// Subtracts from each column its mean; with the strides exchanged, from each row.
static void remove_mean(int64_t n, int64_t row_stride, int64_t column_stride, Complex *matrix) {
  for (int64_t column = 0; column < n; column++) {
    Complex *entries = matrix + column * column_stride, mean = 0;
    for (int64_t row = 0; row < n; row++)
      mean += entries[row * row_stride] / (double)n;
    for (int64_t row = 0; row < n; row++)
      entries[row * row_stride] -= mean;
  }
}

bool error_box_measure(const Fixture *fixture, double frequency, const Complex *s, Complex *work,
                       Complex *box) {
  int64_t m = fixture->standard->port_count / 2, n = fixture->gap_count, size = n * n;
  Complex *hybrid = work + 4 * m * m, j_omega = J * 2 * PI * frequency;
  if (!solve_hybrid(m, s, work, hybrid))
    return false;
  // Either each gap is a terminal, or all are wired as one and share its capacitance.
  for (int64_t k = 0; k < size; k++) {
    int64_t row = k % n % m, column = k / n % m;
    const Complex *direct = hybrid + row * 2 * m + column, *mirror = hybrid + column * 2 * m + row;
    double own = m == n || k % n == k / n, lead = fixture->kind != FIXTURE_GAP;
    box[GAIN * size + k] = lead * own * ((direct[0] + mirror[2 * m * m + m]) / 2 - (row == column));
    box[SERIES * size + k] = lead * (direct[m] + mirror[m]) / 2 * FIXTURE_IMPEDANCE / j_omega;
    box[SHUNT * size + k] = own * (double)m / (double)n * (direct[2 * m * m] + mirror[2 * m * m]) /
                            2 / FIXTURE_IMPEDANCE / j_omega;
  }
  // The leads of a floating ground carry no net current, and their common voltage means nothing.
  if (fixture->kind == FIXTURE_FLOATING) {
    remove_mean(n, 1, n, box + GAIN * size);
    remove_mean(n, 1, n, box + SERIES * size);
    remove_mean(n, n, 1, box + SERIES * size);
  }
  return true;
}

double error_box_distance(const Fixture *fixture, double frequency, const Complex *box,
                          const Complex *other) {
  int64_t size = fixture->gap_count * fixture->gap_count;
  double omega = 2 * PI * frequency, largest = 0;
  const double scales[] = {1, omega / FIXTURE_IMPEDANCE, omega * FIXTURE_IMPEDANCE};
  for (int64_t k = 0; k < 3 * size; k++)
    largest = fmax(largest, scales[k / size] * cabs(box[k] - other[k]));
  return largest;
}

// Copies the rows of the fixture's gaps out of the states, or back. The standard's gaps point
// toward the leads, which the board's need not.
static void exchange(const Board *board, int64_t fixture, bool back, Complex *states,
                     Complex *rows) {
  const Fixture *own = &board->fixtures[fixture];
  for (int64_t gap = 0, k = 0; gap < board->gap_count; gap++) {
    if (board->gaps[gap].fixture != fixture + 1)
      continue;
    double sign = board->gaps[gap].sign * own->standard->gaps[k].sign;
    for (int64_t state = 0; state < board->gap_count; state++) {
      Complex *whole = &states[state * board->gap_count + gap];
      Complex *part = &rows[state * own->gap_count + k];
      *(back ? whole : part) = sign * *(back ? part : whole);
    }
    k++;
  }
}

bool error_box_remove(const Board *board, int64_t fixture, double frequency, const Complex *box,
                      Complex *work, GapStates states) {
  int64_t n = board->fixtures[fixture].gap_count, total = board->gap_count, size = n * n;
  Complex *matrix = work, *voltages = work + size, *currents = voltages + n * total;
  Complex *moved = currents + n * total, j_omega = J * 2 * PI * frequency;
  exchange(board, fixture, false, states.voltages, voltages);
  exchange(board, fixture, false, states.currents, currents);
  for (int64_t k = 0; k < size; k++)
    matrix[k] = j_omega * box[SHUNT * size + k];
  linalg_multiply(2, "NN", n, total, n, -1, matrix, n, voltages, n, 1, currents, n);
  for (int64_t k = 0; k < size; k++)
    matrix[k] = (k % n == k / n) + box[GAIN * size + k % n * n + k / n];
  if (!linalg_solve(2, n, total, matrix, currents))
    return false;
  memcpy(moved, voltages, (size_t)(n * total) * sizeof *moved);
  linalg_multiply(2, "NN", n, total, n, 1, box + GAIN * size, n, voltages, n, 1, moved, n);
  for (int64_t k = 0; k < size; k++)
    matrix[k] = j_omega * box[SERIES * size + k];
  linalg_multiply(2, "NN", n, total, n, 1, matrix, n, currents, n, 1, moved, n);
  for (int64_t state = 0; board->fixtures[fixture].kind == FIXTURE_FLOATING && state < total;
       state++) {
    Complex net = 0;
    for (int64_t k = 0; k < n; k++)
      net += currents[state * n + k];
    for (int64_t k = 0; k < n; k++)
      moved[state * n + k] += ISOLATION * net;
  }
  exchange(board, fixture, true, states.voltages, moved);
  exchange(board, fixture, true, states.currents, currents);
  return true;
}
