// The double-delay calibration (Rautio), in matrices over all lines. A standard of length L is a
// uniform line with the same shunt admittance at both ends. With the line's characteristic
// admittance Yc and propagation matrix gamma,
//
//   Y11(L) = Y_shunt + Yc coth(gamma L),   Y12(L) = -Yc / sinh(gamma L),
//
// and the lengths L and 2 L determine all three.
//
// It assumes that only the lines' modes reach from one end to the other. What else arrives is
// magnified where L is near a whole number of half waves. There the modes of the endless line take
// over, with a small correction that keeps the longer standard an exact through.
#include "deembedding/calibration.h"

#include "deembedding/chain.h"
#include "deembedding/waves.h"
#include "external/linalg.h"
#include "network/terminals.h"

#include <string.h>

// The standards' own lines are used if their clearance from a resonance, about |sinh(gamma L)|, is
// at least the first, and they differ from the endless line by at most the second.
static const double LEAST_CLEARANCE = 0.2, MOST_DEVIATION = 0.03;
// Little arrives at the far end of a standard that loses more nepers than this.
static const double MOST_ATTENUATION = 4;
// The self-check's line is this many times as long as the shorter standard.
enum { CHECK_LENGTH = 3, FEWEST_CELLS = 4, WORK_MATRICES = 4 };

// A shunt is doubted where other lengths change S by more than the first, and by over a third of
// what the steady shunt would. That one is trusted to the last share of its size.
static const double DOUBT_ABOVE = 2e-3, DOUBT_RATIO = 3, STEADY_WITHIN = 0.05;

// Per cell.
typedef struct {
  Complex *inductance, *capacitance;
} Lines;

// A line's admittance matrices, with its two ends driven alike and oppositely.
typedef struct {
  Complex *even, *odd;
} Halves;

// Square matrices over all the section's lines.
typedef struct {
  Pool pool;
  Waves waves;
  int64_t n, cells;
  Complex *gammas; // of the endless line, per cell
  Lines endless, measured;
  Complex *shunt;
  Halves longer, checked; // without the shunt
  Complex *sums;          // the uniform wave, and the others by their order's remainder
  Complex *work[WORK_MATRICES];
  Complex *chains; // four
} DoubleDelay;

static Complex *copy_of(const DoubleDelay *delay, int slot, const Complex *matrix) {
  return memcpy(delay->work[slot], matrix, (size_t)(delay->n * delay->n) * sizeof *matrix);
}

// The terms 2 e Y / cells of a standard: that of m = 0, and the sums of those with m % 4 = 0..3.
static bool sum_waves(DoubleDelay *delay, int64_t cells) {
  int64_t size = delay->n * delay->n;
  memset(delay->sums, 0, (size_t)(5 * size) * sizeof(Complex));
  for (int64_t m = 0; m <= cells; m++) {
    if (!waves_admittance(&delay->waves, m, cells, delay->work[0]))
      return false;
    double weight = (m % cells ? 4 : 2) / (double)cells;
    for (int64_t k = 0; k < size; k++)
      delay->sums[(m ? 1 + m % 4 : 0) * size + k] += weight * delay->work[0][k];
  }
  return true;
}

static void take_halves(const DoubleDelay *delay, Halves halves) {
  int64_t size = delay->n * delay->n;
  for (int64_t k = 0; k < size; k++) {
    const Complex *sums = delay->sums + k;
    halves.even[k] = sums[2 * size] + sums[4 * size] - delay->shunt[k];
    halves.odd[k] = sums[0] + sums[size] + sums[3 * size] - delay->shunt[k];
  }
}

// The shunt is Y11(L) + Y12(L) Y12(2 L)^-1 Y12(L) / 2. The shorter standard has the even waves of
// the longer. With `a` the uniform wave's share, Y11(L) = a + near, Y12(L) = -(a + far) and
// 2 Y12(2 L) = -(a + twice). Toward low frequency `a` dwarfs the result, so there it is cancelled
// by hand.
static bool separate_shunt(DoubleDelay *delay, double step) {
  int64_t n = delay->n, size = n * n;
  if (!sum_waves(delay, 2 * delay->cells))
    return false;
  Complex *divisor = delay->work[0], *factor = delay->work[1];
  bool is_short = delay->waves.omega * step * (double)delay->cells / LIGHT_SPEED < 1e-2;
  for (int64_t k = 0; k < size; k++) {
    const Complex *sums = delay->sums + k;
    Complex a = sums[0], near = sums[size] + sums[3 * size], far = sums[size] - sums[3 * size];
    Complex twice = near - (sums[2 * size] + sums[4 * size]);
    divisor[k] = a + twice;
    factor[k] = is_short ? far - twice : a + far;
    delay->shunt[k] = is_short ? near - 2 * far + twice : a + near;
  }
  if (!linalg_solve(2, n, n, divisor, copy_of(delay, 2, factor)))
    return false;
  linalg_multiply(2, "NN", n, n, n, -1, factor, n, delay->work[2], n, 1, delay->shunt, n);
  take_halves(delay, delay->longer);
  return true;
}

// The phase per cell that the endless line has for these voltages: the Rayleigh quotient of
// w^2 L C.
static double rough_phase(const DoubleDelay *delay, const Complex *voltages) {
  int64_t n = delay->n;
  Complex above = 0, below = 0;
  for (int64_t row = 0; row < n; row++) {
    Complex flux = 0, charge = 0;
    for (int64_t k = 0; k < n; k++) {
      flux += conj(voltages[k]) * delay->endless.inductance[row * n + k];
      charge += delay->endless.capacitance[k * n + row] * voltages[k];
    }
    above += flux * charge;
    below += abs2(voltages[row]);
  }
  return delay->waves.omega * creal(csqrt(above / below));
}

// Driven alike at both ends a line of length l has Yc tanh(gamma l / 2), and driven oppositely Yc
// coth of that. So odd^-1 even has the modes' voltages as eigenvectors, and tanh^2 as eigenvalues.
// The root's sign makes a mode carry power forward, and rough_phase chooses the branch of atanh.
static bool find_modes(const DoubleDelay *delay, Complex *gammas, Complex *all_voltages,
                       Complex *all_currents) {
  int64_t n = delay->n;
  double length = (double)(2 * delay->cells);
  if (!linalg_solve(2, n, n, copy_of(delay, 0, delay->longer.odd),
                    copy_of(delay, 1, delay->longer.even)) ||
      !linalg_eigen(n, delay->work[1], gammas, all_voltages))
    return false;
  linalg_product(2, n, delay->longer.odd, all_voltages, all_currents);
  for (int64_t mode = 0; mode < n; mode++) {
    Complex *voltages = all_voltages + mode * n, *currents = all_currents + mode * n;
    Complex tangent = csqrt(gammas[mode]), power = 0;
    for (int64_t k = 0; k < n; k++)
      power += conj(voltages[k]) * currents[k];
    tangent *= creal(power * tangent) < 0 ? -1 : 1;
    for (int64_t k = 0; k < n; k++)
      currents[k] *= tangent;
    Complex angle = 2 * catanh(tangent);
    angle += 2 * PI * J * round((rough_phase(delay, voltages) * length - cimag(angle)) / (2 * PI));
    gammas[mode] = angle / length;
  }
  return true;
}

// The telegrapher's equations dV/dx = -j w L I and dI/dx = -j w C V, with the modes' voltages V and
// currents I as columns, give j w C = I gamma V^-1 and (j w L)^-1 = I gamma^-1 V^-1.
static bool measure_lines(const DoubleDelay *delay) {
  int64_t n = delay->n, size = n * n;
  Complex *gammas = delay->chains, *voltages = gammas + size, *currents = voltages + size;
  Complex *inverse = delay->work[1], *scaled = delay->work[2], *product = delay->work[3];
  if (!find_modes(delay, gammas, voltages, currents) || !linalg_invert(n, voltages, inverse))
    return false;
  for (int series = 0; series < 2; series++) {
    for (int64_t k = 0; k < size; k++) {
      Complex slowness = gammas[k / n] / (J * delay->waves.omega);
      scaled[k] = series ? currents[k] / slowness : currents[k] * slowness;
    }
    linalg_product(2, n, scaled, inverse, series ? product : delay->measured.capacitance);
  }
  return linalg_invert(n, product, delay->measured.inductance);
}

// The largest difference of two matrices' entries, relative to the second's diagonal.
static double deviation(int64_t n, const Complex *matrix, const Complex *other) {
  double largest = 0;
  for (int64_t k = 0; k < n * n; k++)
    largest = fmax(largest, abs2(matrix[k] - other[k]) /
                                cabs(other[k / n * (n + 1)] * other[k % n * (n + 1)]));
  return sqrt(largest);
}

// At a whole number of half waves the shorter standard hides its impedance. Halfway between, only
// the longer one resonates, which costs digits but no accuracy until very near.
static bool measures_its_lines(const DoubleDelay *delay) {
  for (int64_t mode = 0; mode < delay->n; mode++) {
    Complex angle = delay->gammas[mode] * (double)delay->cells;
    if (cabs(angle) > 1 && fmin(cabs(csinh(angle)), 1e3 * cabs(ccosh(angle))) < LEAST_CLEARANCE)
      return false;
  }
  return measure_lines(delay) &&
         deviation(delay->n, delay->measured.inductance, delay->endless.inductance) <
             MOST_DEVIATION &&
         deviation(delay->n, delay->measured.capacitance, delay->endless.capacitance) <
             MOST_DEVIATION;
}

// Takes the states with unit voltages and the currents `admittance` through a chain matrix. Fills
// the ratio that should vanish there: I V^-1 for the even half, and V I^-1 for the odd one, both
// scaled by CHAIN_IMPEDANCE.
static bool leftover(const DoubleDelay *delay, const Complex *chain, Halves halves, bool odd,
                     Complex *ratio) {
  int64_t n = delay->n;
  Complex *transposed[2] = {odd ? ratio : delay->work[0], odd ? delay->work[0] : ratio};
  for (int side = 0; side < 2; side++) {
    for (int64_t k = 0; k < n * n; k++)
      transposed[side][k] = chain[k % n * 2 * n + side * n + k / n];
    linalg_multiply(2, "TT", n, n, n, CHAIN_IMPEDANCE, odd ? halves.odd : halves.even, n,
                    chain + 2 * n * n + side * n, 2 * n, 1, transposed[side], n);
  }
  // By reciprocity the ratio is its own transpose.
  return linalg_solve(2, n, n, delay->work[0], ratio);
}

static void line_chain(const DoubleDelay *delay, Lines lines, double cells, Complex *chain) {
  chain_of_line(delay->n, lines.inductance, lines.capacitance, delay->waves.omega * cells, chain,
                delay->chains + 8 * delay->n * delay->n);
}

// With y and z left over at the middle of the longer standard, removes first the shunt y and then
// the series z. Fills the chain matrix at the wall that has this effect.
static bool correct(const DoubleDelay *delay, Complex *correction) {
  int64_t n = delay->n;
  Complex *chain = delay->chains, *back = chain + 4 * n * n, *ratio = delay->work[1];
  line_chain(delay, delay->endless, (double)delay->cells, chain);
  line_chain(delay, delay->endless, -(double)delay->cells, back);
  for (int odd = 0; odd < 2; odd++) {
    if (!leftover(delay, chain, delay->longer, odd, ratio))
      return false;
    linalg_multiply(2, "NN", n, 2 * n, n, -1, ratio, n, chain + odd * n, 2 * n, 1,
                    chain + (1 - odd) * n, 2 * n);
  }
  linalg_product(2, 2 * n, back, chain, correction);
  return true;
}

// The voltages of the gaps first..end of one terminal for 1 V on it, and their currents for 1 A.
// Currents are shared as the charges are, and a terminal with a minus side takes no net charge.
static void terminal_pattern(int64_t n, const Complex *capacitance, Wiring wiring, int64_t first,
                             int64_t end, Complex *voltages, Complex *currents) {
  Complex by_side[2] = {0}, energy = 0;
  for (int64_t a = first; a < end; a++)
    for (int64_t b = first; b < end; b++)
      by_side[wiring.all[wiring.gaps[a]].returning] += capacitance[a * n + b];
  Complex high = by_side[1] == 0 ? 1 : by_side[0] == 0 ? 0 : by_side[1] / (by_side[0] + by_side[1]);
  for (int64_t a = first; a < end; a++)
    voltages[a] = wiring.all[wiring.gaps[a]].returning ? high - 1 : high;
  for (int64_t a = first; a < end; a++) {
    for (int64_t b = first; b < end; b++)
      currents[a] += capacitance[a * n + b] * voltages[b];
    energy += currents[a] * voltages[a];
  }
  for (int64_t a = first; a < end; a++)
    currents[a] /= energy;
}

// Fills a column of voltages and one of currents for each terminal, and returns their count.
static int64_t list_patterns(const DoubleDelay *delay, Wiring wiring, int64_t gaps,
                             Complex *voltages, Complex *currents) {
  int64_t n = delay->n, count = 0;
  memset(voltages, 0, (size_t)(n * n) * sizeof *voltages);
  memset(currents, 0, (size_t)(n * n) * sizeof *currents);
  for (int64_t first = 0, end = 0; first < gaps; first = end, count++) {
    int64_t terminal = wiring.all[wiring.gaps[first]].terminal;
    if (terminal == GROUNDED)
      break;
    while (end < gaps && wiring.all[wiring.gaps[end]].terminal == terminal)
      end++;
    terminal_pattern(n, delay->endless.capacitance, wiring, first, end, voltages + count * n,
                     currents + count * n);
  }
  return count;
}

// De-embeds a line of a third length to nothing. With y and z left over, it has S11 = z / Z0 - y Z0
// and S21 = 1 - z / Z0 - y Z0. Returns the sum of their sizes at the terminals, up to 1.
static double check(DoubleDelay *delay, Lines lines, const Complex *correction, int64_t gaps,
                    Wiring wiring) {
  int64_t n = delay->n, cells = CHECK_LENGTH * delay->cells;
  Complex *line = delay->chains, *chain = line + 4 * n * n, *ratio = delay->work[1];
  if (!sum_waves(delay, cells))
    return 1;
  take_halves(delay, delay->checked);
  line_chain(delay, lines, (double)cells / 2, line);
  if (correction)
    linalg_product(2, 2 * n, line, correction, chain);
  int64_t terminals = list_patterns(delay, wiring, gaps, delay->work[2], delay->work[3]);
  double residual = 0, scale = wiring.impedance / CHAIN_IMPEDANCE;
  for (int odd = 0; odd < 2; odd++) {
    const Complex *patterns = delay->work[2 + odd];
    if (!leftover(delay, correction ? chain : line, delay->checked, odd, ratio))
      return 1;
    linalg_product(2, n, ratio, patterns, delay->work[0]);
    linalg_multiply(2, "TN", terminals, terminals, n, 1, patterns, n, delay->work[0], n, 0, ratio,
                    terminals);
    double largest = 0;
    for (int64_t k = 0; k < terminals * terminals; k++)
      largest = fmax(largest, cabs(ratio[k]));
    residual += odd ? largest / scale : largest * scale;
  }
  return fmin(residual, 1);
}

// The symmetric part of the gaps' block, times a factor.
static void restrict_to_gaps(int64_t n, int64_t gaps, const Complex *matrix, Complex factor,
                             Complex *block) {
  for (int64_t a = 0; a < gaps; a++)
    for (int64_t b = 0; b < gaps; b++)
      block[a * gaps + b] = factor * (matrix[a * n + b] + matrix[b * n + a]) / 2;
}

// Grounding the other lines all along keeps the gaps' block of C and of L^-1.
static bool write_lines(const DoubleDelay *delay, const Section *section, Lines lines,
                        Complex *row) {
  int64_t n = delay->n, gaps = section->gap_count, size = gaps * gaps;
  double step = box_step(&section->box, 0);
  restrict_to_gaps(n, gaps, lines.capacitance, 1 / step, row + LINE_CAPACITANCE * size);
  if (!linalg_invert(n, copy_of(delay, 0, lines.inductance), delay->work[1]))
    return false;
  restrict_to_gaps(n, gaps, delay->work[1], step, delay->work[0]);
  return linalg_invert(gaps, delay->work[0], row + LINE_INDUCTANCE * size);
}

// Roughly the change in S from one capacitance matrix of the gaps to another, or to none.
static double shunt_distance(const DoubleDelay *delay, Wiring wiring, int64_t gaps,
                             const Complex *a, const Complex *b) {
  double largest = 0;
  for (int64_t k = 0; k < gaps * gaps; k++)
    largest = fmax(largest, cabs(a[k] - (b ? b[k] : 0)));
  return largest * delay->waves.omega * wiring.impedance / 2;
}

// Where only the shunt is removed, the self-check is that standards of other lengths give the same.
// A higher mode makes each resonate in its own way, which has nothing to do with the board and
// would make it active. There the shunt fades into the steady one. Returns the residual.
static double check_shunt(DoubleDelay *delay, const Standards *standards, Wiring wiring,
                          const Complex *steady, Complex *shunt) {
  const Section *section = &standards->section;
  double weight = steady_weight(standards, delay->waves.omega / (2 * PI));
  int64_t gaps = section->gap_count, lengths[] = {delay->cells * 3 / 2, delay->cells * 9 / 7};
  double spread = 0;
  for (int64_t k = 0; k < COUNT_OF(lengths); k++) {
    delay->cells = lengths[k];
    if (!separate_shunt(delay, box_step(&section->box, 0)))
      return 1;
    restrict_to_gaps(delay->n, gaps, delay->shunt, 1 / (J * delay->waves.omega), delay->work[0]);
    spread = fmax(spread, shunt_distance(delay, wiring, gaps, shunt, delay->work[0]));
  }
  if (!steady || weight == 0 || spread == 0)
    return fmin(spread, 1);
  double bound = STEADY_WITHIN * shunt_distance(delay, wiring, gaps, steady, NULL);
  double departure = fmin(bound, shunt_distance(delay, wiring, gaps, shunt, steady));
  double doubt = weight / (1 + pow(DOUBT_ABOVE / spread, 4)) /
                 (1 + pow(departure / (DOUBT_RATIO * spread), 4));
  for (int64_t k = 0; k < gaps * gaps; k++)
    shunt[k] += doubt * (steady[k] - shunt[k]);
  return fmin(fmin(spread, fmax(bound, DOUBT_ABOVE)), 1);
}

static double attenuation(const DoubleDelay *delay) {
  double most = 0;
  for (int64_t mode = 0; mode < delay->n; mode++)
    most = fmax(most, fabs(creal(delay->gammas[mode])) * (double)(2 * delay->cells));
  return most;
}

static bool measure_wall(DoubleDelay *delay, const Standards *standards, Wiring wiring,
                         const Complex *steady, Complex *row) {
  const Section *section = &standards->section;
  int64_t n = delay->n, gaps = section->gap_count;
  if (!waves_line(&delay->waves, &delay->pool, delay->gammas, delay->endless.inductance,
                  delay->endless.capacitance))
    return false;
  while (attenuation(delay) > MOST_ATTENUATION && delay->cells / 2 >= FEWEST_CELLS)
    delay->cells /= 2;
  if (!separate_shunt(delay, box_step(&section->box, 0)))
    return false;
  memset(row, 0, (size_t)calibration_width(gaps) * sizeof *row);
  restrict_to_gaps(n, gaps, delay->shunt, 1 / (J * delay->waves.omega), row);
  bool measured = standards->removes_lines && measures_its_lines(delay);
  Lines lines = measured ? delay->measured : delay->endless;
  Complex *correction =
      standards->removes_lines && !measured && n == gaps ? row + CORRECTION * gaps * gaps : NULL;
  if (correction && !correct(delay, correction))
    return false;
  row[calibration_width(gaps) - 1] = standards->removes_lines
                                         ? check(delay, lines, correction, gaps, wiring)
                                         : check_shunt(delay, standards, wiring, steady, row);
  for (int64_t k = 0; correction && k < 2 * n; k++)
    correction[k * (2 * n + 1)] -= 1;
  return write_lines(delay, section, lines, row);
}

bool calibrate(const Standards *standards, Wiring wiring, const StandardsBand *band, int64_t point,
               const Complex *steady, Complex *row, Error *error) {
  int64_t n = standards->section.line_count;
  double frequency = band->frequencies.items[point];
  DoubleDelay delay = {.n = n, .cells = standards->cells};
  Complex **squares[] = {&delay.gammas,
                         &delay.endless.inductance,
                         &delay.endless.capacitance,
                         &delay.measured.inductance,
                         &delay.measured.capacitance,
                         &delay.shunt,
                         &delay.longer.even,
                         &delay.longer.odd,
                         &delay.checked.even,
                         &delay.checked.odd,
                         delay.work,
                         delay.work + 1,
                         delay.work + 2,
                         delay.work + 3};
  for (int64_t k = 0; k < COUNT_OF(squares); k++)
    *squares[k] = NEW(&delay.pool, Complex, n * n);
  delay.sums = NEW(&delay.pool, Complex, 5 * n * n);
  delay.chains = NEW(&delay.pool, Complex, 16 * n * n);
  Complex *matrices = NEW(&delay.pool, Complex, band->nodes.count * n * n);
  if (!delay.pool.failed)
    standards_band_evaluate(band, point, matrices);
  bool ok = !delay.pool.failed &&
            waves_init(&delay.waves, &delay.pool, &band->nodes, matrices, n, frequency) &&
            measure_wall(&delay, standards, wiring, steady, row);
  ok = pool_check(&delay.pool, error) &&
       (ok || FAIL(error, STATUS_FAILED,
                   "the ports cannot be calibrated at %g Hz; give the standards another length, or "
                   "use --no-deembed",
                   frequency));
  pool_free(&delay.pool);
  return ok;
}
