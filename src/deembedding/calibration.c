// The double-delay calibration (Rautio), in matrices over all lines. A standard of length L is a
// uniform line with the same shunt admittance at both ends. With the line's characteristic
// admittance Yc and propagation matrix gamma,
//
//   Y11(L) = Y_shunt + Yc coth(gamma L),   Y12(L) = -Yc / sinh(gamma L),
//
// and the lengths L and 2 L determine all three.
#include "deembedding/calibration.h"

#include "deembedding/standard.h"
#include "external/linalg.h"

#include <string.h>

// Limits on the clearance from a resonance, which is about |sinh(gamma L)|.
static const double RETRY_BELOW = 0.2, WARN_BELOW = 0.02;
// Little arrives at the far end of a standard that loses more nepers than this.
static const double MOST_ATTENUATION = 4;
enum { STRETCH = 4, FEWEST_CELLS = 4, LENGTHS_TRIED = 32, WORK_MATRICES = 4 };

// Square matrices over all the section's lines.
typedef struct {
  Pool pool;
  const Standards *standards;
  int64_t n, cells;
  double frequency;
  Complex *waves;               // of the longer standard
  Complex *shunt, *even, *odd;  // the last two of the longer standard, without the shunt
  Complex *voltages, *currents; // a column per mode of the lines
  Complex *gammas;              // per cell
  Complex *work[WORK_MATRICES];
} DoubleDelay;

static Complex *copy_of(const DoubleDelay *lines, int slot, const Complex *matrix) {
  return memcpy(lines->work[slot], matrix, (size_t)(lines->n * lines->n) * sizeof *matrix);
}

// With a the uniform wave's share, Y11(L) = a + near, Y12(L) = -(a + far) and
// 2 Y12(2 L) = -(a + twice). The shorter standard has the even waves of the longer.
typedef struct {
  Complex a, near, far, twice;
} WaveSums;

static WaveSums sum_waves(const DoubleDelay *lines, int64_t cells, int64_t entry) {
  Complex by_remainder[4] = {0};
  int64_t stride = lines->cells / cells * lines->n * lines->n;
  for (int64_t m = 1; m <= 2 * cells; m++)
    by_remainder[m % 4] += lines->waves[m * stride + entry] * (m < 2 * cells ? 2 : 1);
  double scale = 1 / (double)cells;
  Complex near = (by_remainder[0] + by_remainder[2]) * scale;
  return (WaveSums){lines->waves[entry] * scale, near, (by_remainder[0] - by_remainder[2]) * scale,
                    near - (by_remainder[1] + by_remainder[3]) * scale};
}

// The shunt is Y11(L) + Y12(L) Y12(2 L)^-1 Y12(L) / 2. Toward low frequency `a` dwarfs the result,
// so there it is cancelled by hand.
// `cells` may be any divisor of the length that was solved.
static bool separate_shunt(DoubleDelay *lines, int64_t cells) {
  int64_t n = lines->n;
  Complex *divisor = lines->work[0], *factor = lines->work[1];
  double length = box_step(&lines->standards->section.box, 0) * (double)cells;
  bool is_short = 2 * PI * lines->frequency * length / LIGHT_SPEED < 1e-2;
  for (int64_t k = 0; k < n * n; k++) {
    WaveSums sums = sum_waves(lines, cells, k);
    divisor[k] = sums.a + sums.twice;
    factor[k] = is_short ? sums.far - sums.twice : sums.a + sums.far;
    lines->shunt[k] = is_short ? sums.near - 2 * sums.far + sums.twice : sums.a + sums.near;
    lines->even[k] = sums.near - sums.twice;
    lines->odd[k] = sums.a + sums.near;
  }
  if (!linalg_solve(2, n, n, divisor, copy_of(lines, 2, factor)))
    return false;
  linalg_multiply(2, "NN", n, n, n, -1, factor, n, lines->work[2], n, 1, lines->shunt, n);
  for (int64_t k = 0; k < n * n; k++) {
    lines->even[k] -= lines->shunt[k];
    lines->odd[k] -= lines->shunt[k];
  }
  return true;
}

// A mode's phase over the longer standard, to within pi / 2: the wave m that its voltages excite
// most is the one nearest to its own wavelength, and has the phase pi m.
static double rough_phase(const DoubleDelay *lines, const Complex *voltages) {
  int64_t n = lines->n, nearest = 0;
  double strongest = 0;
  for (int64_t m = 0; m <= 2 * lines->cells; m++) {
    Complex response = 0;
    for (int64_t k = 0; k < n * n; k++)
      response += conj(voltages[k % n]) * lines->waves[m * n * n + k] * voltages[k / n];
    if (abs2(response) > strongest) {
      strongest = abs2(response);
      nearest = m;
    }
  }
  return PI * (double)nearest;
}

// Driven alike at both ends a line of length L has Yc tanh(gamma L / 2), and driven oppositely Yc
// coth of that. So odd^-1 even has the modes' voltages as eigenvectors, and tanh^2 as eigenvalues.
// The root's sign makes a mode carry power forward, and rough_phase chooses the branch of atanh.
static bool find_modes(DoubleDelay *lines) {
  int64_t n = lines->n;
  if (!linalg_solve(2, n, n, copy_of(lines, 0, lines->odd), copy_of(lines, 1, lines->even)) ||
      !linalg_eigen(n, lines->work[1], lines->gammas, lines->voltages))
    return false;
  linalg_product(2, n, lines->odd, lines->voltages, lines->currents);
  for (int64_t mode = 0; mode < n; mode++) {
    Complex *voltages = lines->voltages + mode * n, *currents = lines->currents + mode * n;
    Complex tangent = csqrt(lines->gammas[mode]), power = 0;
    for (int64_t k = 0; k < n; k++)
      power += conj(voltages[k]) * currents[k];
    tangent *= creal(power * tangent) < 0 ? -1 : 1;
    for (int64_t k = 0; k < n; k++)
      currents[k] *= tangent;
    Complex angle = 2 * catanh(tangent);
    angle += 2 * PI * J * round((rough_phase(lines, voltages) - cimag(angle)) / (2 * PI));
    lines->gammas[mode] = angle / (double)(2 * lines->cells);
  }
  return true;
}

static bool measure(DoubleDelay *lines, int64_t cells, Error *error) {
  const Standards *standards = lines->standards;
  lines->cells = cells;
  pool_release(&lines->pool, lines->waves);
  lines->waves = NEW(&lines->pool, Complex, (2 * cells + 1) * lines->n * lines->n);
  return pool_check(&lines->pool, error) &&
         standard_solve(&standards->section, standards->scalar_width, standards->modes, 2 * cells,
                        lines->frequency, lines->waves, error) &&
         separate_shunt(lines, cells) && find_modes(lines);
}

// Of the most damped mode over the longer standard, in nepers.
static double attenuation(const DoubleDelay *lines) {
  double most = 0;
  for (int64_t mode = 0; mode < lines->n; mode++)
    most = fmax(most, fabs(creal(lines->gammas[mode])) * (double)(2 * lines->cells));
  return most;
}

// `angle` is gamma times the shorter standard's length. At a whole number of half waves that
// standard hides its impedance. Halfway between, only the longer one resonates, which costs digits
// but no accuracy until very near.
static double mode_clearance(Complex angle) {
  return cabs(angle) > 1 ? fmin(cabs(csinh(angle)), 1e3 * cabs(ccosh(angle))) : 1;
}

static double clearance(const DoubleDelay *lines, int64_t cells) {
  double least = 1;
  for (int64_t mode = 0; mode < lines->n; mode++)
    least = fmin(least, mode_clearance(lines->gammas[mode] * (double)cells));
  return least;
}

// The length, up to half as long again, at which the modes are furthest from resonance.
static int64_t clearest_length(const DoubleDelay *lines) {
  int64_t best = lines->cells;
  for (int64_t k = 1; k <= LENGTHS_TRIED; k++) {
    int64_t cells = lines->cells + ceil_div(k * lines->cells, 2 * (int64_t)LENGTHS_TRIED);
    best = clearance(lines, cells) > clearance(lines, best) + 0.05 ? cells : best;
  }
  return best;
}

// The symmetric part of the gaps' block, times a factor.
static void restrict_to_gaps(const DoubleDelay *lines, const Complex *matrix, Complex factor,
                             Complex *block) {
  int64_t gaps = lines->standards->section.gap_count, n = lines->n;
  for (int64_t a = 0; a < gaps; a++)
    for (int64_t b = 0; b < gaps; b++)
      block[a * gaps + b] = factor * (matrix[a * n + b] + matrix[b * n + a]) / 2;
}

// The telegrapher's equations dV/dx = -Z I and dI/dx = -Y V, with the modes' voltages V and
// currents I as columns, give Y = I gamma V^-1 and Z^-1 = I gamma^-1 V^-1 per cell. Grounding the
// other lines keeps the gaps' block of each.
static bool write_lines(DoubleDelay *lines, Complex *matrices) {
  const Section *section = &lines->standards->section;
  int64_t n = lines->n, size = section->gap_count * section->gap_count;
  Complex *inverse = lines->work[1], *scaled = lines->work[2], *product = lines->work[3];
  Complex per_cell = J * 2 * PI * lines->frequency * box_step(&section->box, 0);
  if (!linalg_invert(n, copy_of(lines, 0, lines->voltages), inverse))
    return false;
  for (int series = 0; series < 2; series++) {
    for (int64_t k = 0; k < n * n; k++)
      scaled[k] = lines->currents[k] * (series ? 1 / lines->gammas[k / n] : lines->gammas[k / n]);
    linalg_product(2, n, scaled, inverse, product);
    restrict_to_gaps(lines, product, series ? per_cell : 1 / per_cell,
                     series ? scaled : matrices + LINE_CAPACITANCE * size);
  }
  return linalg_invert(section->gap_count, scaled, matrices + LINE_INDUCTANCE * size);
}

static bool measure_wall(DoubleDelay *lines, Complex *matrices, Error *error) {
  const Standards *standards = lines->standards;
  bool ok = measure(lines, standards->cells * (standards->stretched ? STRETCH : 1), error);
  while (ok && attenuation(lines) > MOST_ATTENUATION && lines->cells / 2 >= FEWEST_CELLS)
    ok = measure(lines, lines->cells / 2, error);
  if (!ok || !separate_shunt(lines, min64(lines->cells, standards->cells)))
    return false;
  // The shunt does not suffer from the resonance.
  restrict_to_gaps(lines, lines->shunt, 1 / (J * 2 * PI * lines->frequency), matrices);
  bool retry =
      (standards->stretched || !standards->fixed) && clearance(lines, lines->cells) < RETRY_BELOW;
  return (!retry || measure(lines, clearest_length(lines), error)) && write_lines(lines, matrices);
}

bool calibrate(const Standards *standards, double frequency, Complex *matrices, bool *resonant,
               Error *error) {
  int64_t n = standards->section.line_count;
  DoubleDelay lines = {.standards = standards, .n = n, .frequency = frequency};
  Complex **squares[] = {&lines.shunt,    &lines.even,   &lines.odd, &lines.voltages,
                         &lines.currents, &lines.gammas, lines.work, lines.work + 1,
                         lines.work + 2,  lines.work + 3};
  for (int64_t k = 0; k < COUNT_OF(squares); k++)
    *squares[k] = NEW(&lines.pool, Complex, n * n);
  bool ok = measure_wall(&lines, matrices, error) ||
            FAIL(error, STATUS_FAILED,
                 "the ports cannot be calibrated at %g Hz; give the standards another length, or "
                 "use --no-deembed",
                 frequency);
  *resonant = ok && clearance(&lines, lines.cells) < WARN_BELOW;
  pool_free(&lines.pool);
  return ok;
}
