// A tableau of linear conditions on the weights of the states, one per gap: a wave into each port,
// the law of each component's terminal, and the wiring of the gaps that share a terminal.
//
// A terminal's current I flows out of it into the board, so a component's own current is -I.
#include "network/terminals.h"

#include "external/linalg.h"

#include <string.h>

bool terminals_init(Terminals *terminals, Pool *pool, const Board *board) {
  int64_t n = board->gap_count;
  *terminals =
      (Terminals){board, NEW(pool, Complex, board->terminal_count * n),
                  NEW(pool, Complex, board->terminal_count * n), NEW(pool, Complex, n * n)};
  return !pool->failed;
}

// to[k] += factor from[k], over all states, with a stride for each.
static void add_form(int64_t n, Complex *to, int64_t to_stride, Complex factor, const Complex *from,
                     int64_t stride) {
  for (int64_t k = 0; k < n; k++)
    to[k * to_stride] += factor * from[k * stride];
}

// The gaps on one side of a terminal share a voltage, and the two sides' currents cancel. Each
// terminal's own equation is the row of its number; these take the rows after them.
static void wire(const Terminals *terminals, GapStates states) {
  const Board *board = terminals->board;
  int64_t n = board->gap_count;
  Complex *row = terminals->equations + board->terminal_count;
  for (int64_t k = 0, first = 0; k < n; k++) {
    const Gap *gap = &board->gaps[k];
    if (gap->terminal == GROUNDED) {
      add_form(n, row++, n, 1, states.voltages + k, n);
      continue;
    }
    first = gap->terminal == board->gaps[first].terminal ? first : k;
    if (!gap->returning)
      add_form(n, terminals->currents + gap->terminal * n, 1, 1, states.currents + k, n);
    if (k > first && gap->returning == gap[-1].returning) {
      add_form(n, row, n, 1, states.voltages + k, n);
      add_form(n, row++, n, -1, states.voltages + k - 1, n);
      continue;
    }
    add_form(n, terminals->voltages + gap->terminal * n, 1, gap->returning ? -1 : 1,
             states.voltages + k, n);
    if (!gap->returning)
      continue;
    for (int64_t other = first; other < n && board->gaps[other].terminal == gap->terminal; other++)
      add_form(n, row, n, 1, states.currents + other, n);
    row++;
  }
}

// Adds a V + b I of one terminal to the equation of another.
static void add_terms(const Terminals *terminals, int64_t equation, int64_t terminal, Complex a,
                      Complex b) {
  int64_t n = terminals->board->gap_count;
  add_form(n, terminals->equations + equation, n, a, terminals->voltages + terminal * n, 1);
  add_form(n, terminals->equations + equation, n, b, terminals->currents + terminal * n, 1);
}

// V + Z I = 0, or Y V + I = 0 in parallel. Z or Y is kept as the ratio above / below, so that a
// short and an open are ordinary cases. A negative value marks an element that is absent.
static void close_lumped(const Terminals *terminals, const Component *part, double frequency) {
  Complex j_omega = J * 2 * PI * frequency;
  const double values[] = {part->resistance, part->inductance, part->capacitance};
  const Complex ratios[][2] = {{values[0], 1}, {j_omega * values[1], 1}, {1, j_omega * values[2]}};
  // Impedances add in series, and admittances in parallel.
  Complex above = 0, below = 1;
  for (int k = 0; k < 3 && below != 0; k++)
    if (values[k] >= 0) {
      above = above * ratios[k][!part->parallel] + below * ratios[k][part->parallel];
      below *= ratios[k][!part->parallel];
    }
  double scale = 1 / fmax(cabs(above), cabs(below));
  add_terms(terminals, part->first_terminal, part->first_terminal,
            (part->parallel ? above : below) * scale, (part->parallel ? below : above) * scale);
}

// With the data interpolated linearly in frequency, and R the diagonal of their references:
//   (1 - S) V / sqrt(R) + (1 + S) sqrt(R) I = 0,   Y V + I = 0,   or   V + Z I = 0.
static void close_tabulated(const Terminals *terminals, const Component *part, double frequency) {
  const Touchstone *data = &part->data;
  int64_t low = 0, high = data->count - 1, n = data->ports;
  while (high - low > 1) {
    int64_t middle = (low + high) / 2;
    *(data->frequencies[middle] > frequency ? &high : &low) = middle;
  }
  double share = high == low ? 0
                             : (frequency - data->frequencies[low]) /
                                   (data->frequencies[high] - data->frequencies[low]);
  for (int64_t k = 0; k < n * n; k++) {
    Complex value =
        (1 - share) * data->values[low * n * n + k] + share * data->values[high * n * n + k];
    double same = k % n == k / n, root = sqrt(data->reference[k / n]);
    int64_t equation = part->first_terminal + k % n, terminal = part->first_terminal + k / n;
    if (data->kind == 'S')
      add_terms(terminals, equation, terminal, (same - value) / root, (same + value) * root);
    else
      add_terms(terminals, equation, terminal, data->kind == 'Y' ? value : same,
                data->kind == 'Y' ? same : value);
  }
}

// Kurokawa's power waves on a real R: a = (V + R I) / (2 sqrt(R)) is 1 at one port and 0 at the
// others, and b = V / sqrt(R) - a.
bool terminals_solve(const Terminals *terminals, double frequency, GapStates states, Complex *s,
                     Complex *weights) {
  const Board *board = terminals->board;
  int64_t n = board->gap_count, ports = board->port_count;
  memset(terminals->voltages, 0, (size_t)(board->terminal_count * n) * sizeof(Complex));
  memset(terminals->currents, 0, (size_t)(board->terminal_count * n) * sizeof(Complex));
  memset(terminals->equations, 0, (size_t)(n * n) * sizeof(Complex));
  memset(weights, 0, (size_t)(ports * n) * sizeof(Complex));
  wire(terminals, states);
  frequency = frequency_shown(frequency);
  for (int64_t port = 0; port < ports; port++) {
    double root = sqrt(board->ports[port].impedance);
    add_terms(terminals, port, port, 0.5 / root, 0.5 * root);
    weights[port * n + port] = 1;
  }
  for (const Component *part = board->components;
       part && part < board->components + board->component_count; part++)
    (part->data.count > 0 ? close_tabulated : close_lumped)(terminals, part, frequency);
  if (!linalg_solve(2, n, ports, terminals->equations, weights))
    return false;
  linalg_multiply(2, "TN", ports, ports, n, 1, weights, n, terminals->voltages, n, 0, s, ports);
  for (int64_t out = 0; out < ports; out++)
    for (int64_t in = 0; in < ports; in++)
      s[out * ports + in] = s[out * ports + in] / sqrt(board->ports[out].impedance) - (out == in);
  // What is left at 0 Hz comes from DC_FIELD_FREQUENCY, unless the board has a constant reactance.
  for (int64_t k = 0; frequency == 0 && k < ports * ports; k++)
    if (fabs(cimag(s[k])) < 1e-4)
      s[k] = creal(s[k]);
  return true;
}
