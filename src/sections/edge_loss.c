#include "sections/edge_loss.h"

#include "external/linalg.h"

// The strip is solved in an antiperiodic space, with this many aliases of each mode.
enum { MOST_CELLS = 72, PERIOD = 384, MODES = PERIOD / 2, ALIASES = 16, OFFSETS = 3 };
// The table of weights starts at this width in cells, and doubles it.
static const double NARROWEST = 0.125;
// The thickness in skin depths at which the weights are found.
static const double DEEP = 12;

typedef struct {
  Pool *pool;
  Foil foil;
  EdgeLoss *loss;
  FoilShares *shares; // [mode][alias]
  double *cosines;    // [distance][mode]
  // At the present frequency: ohm per metre between cells, with and without the metal's loss.
  Complex reactance, couplings[2][MOST_CELLS];
  Complex sheet; // ohm per square of the conductor
  Complex *matrix;
} Strips;

// A strip on the grid, solved without the edges' term. The responses are between its whole current
// and the currents of its two edges.
typedef struct {
  Complex responses[3][3], perfect;
  double weights[2];
} Strip;

static double wavenumber(const Strips *strips, int mode, int alias) {
  double turns = (mode + 0.5) / PERIOD + (alias % 2 ? -1 : 1) * floor((alias + 1) / 2.0);
  return 2 * PI * fabs(turns) / strips->loss->step;
}

static bool strips_init(Strips *strips) {
  strips->shares = NEW(strips->pool, FoilShares, (int64_t)MODES * ALIASES);
  strips->cosines = NEW(strips->pool, double, (int64_t)MODES *MOST_CELLS);
  strips->matrix = NEW(strips->pool, Complex, (int64_t)MOST_CELLS * (MOST_CELLS + 3));
  for (int mode = 0; mode < MODES && !strips->pool->failed; mode++) {
    for (int alias = 0; alias < ALIASES; alias++)
      strips->shares[mode * ALIASES + alias] =
          foil_shares(&strips->foil, wavenumber(strips, mode, alias));
    for (int distance = 0; distance < MOST_CELLS; distance++)
      strips->cosines[distance * MODES + mode] = cos(2 * PI * (mode + 0.5) * distance / PERIOD);
  }
  return !strips->pool->failed;
}

static void strips_tune(Strips *strips, double frequency) {
  const Foil *foil = &strips->foil;
  Skin skin = foil_skin(foil, frequency);
  strips->sheet =
      foil_impedance(foil, frequency) - J * (foil->metal.xs + 2 * PI * frequency * foil->metal.ls);
  double step = strips->loss->step;
  Complex reactance = strips->reactance = J * 2 * PI * frequency * MU0, folded[2][MODES] = {0};
  for (int k = 0; k < MODES * ALIASES; k++) {
    const FoilShares *shares = &strips->shares[k];
    double wave = wavenumber(strips, k / ALIASES, k % ALIASES), walls = wave * foil->height;
    double weight = 2 * square(sinc(wave * step / 2)) / (PERIOD * step);
    Complex lossy = walls;
    for (int side = 0; side < 2; side++)
      lossy +=
          1 / (1 / shares->sides[side] + foil_has_arms(foil) * skin.arms[side] * wave / reactance);
    folded[0][k / ALIASES] +=
        weight * reactance / (wave * (shares->sides[0] + shares->sides[1] + walls));
    folded[1][k / ALIASES] +=
        weight * (reactance / (wave * lossy) +
                  (foil->is_local ? 0 : foil_skin_impedance(foil, &skin, shares)));
  }
  for (int lossy = 0; lossy < 2; lossy++)
    for (int distance = 0; distance < MOST_CELLS; distance++) {
      Complex sum = 0;
      for (int mode = 0; mode < MODES; mode++)
        sum += folded[lossy][mode] * strips->cosines[distance * MODES + mode];
      strips->couplings[lossy][distance] = sum;
    }
}

// Of cell k among n. As for cut cells, the growth conducts nothing: the grown outline is averaged
// with one that has moved the other way.
static double conducting_share(double start, double grown, double width, int64_t k, int64_t n) {
  double inward = fmin(1, width / fmax(1e-9, fabs(grown - width))), sum = 0;
  for (int outer = 0; outer < 2; outer++) {
    double half = (outer ? grown : width - inward * (grown - width)) / 2,
           middle = start + grown / 2;
    double low = k > 0 ? fmax((double)k, middle - half) : middle - half;
    double high = k + 1 < n ? fmin((double)k + 1, middle + half) : middle + half;
    sum += (outer ? inward : 1) * fmax(0, high - low);
  }
  return sum / (1 + inward);
}

// `start` is where the grown strip begins in its first cell, and `width` is as drawn, in cells.
static Strip solve_strip(const Strips *strips, double start, double width) {
  const EdgeLoss *loss = strips->loss;
  double grown = fmax(width + 2 * loss->growth, width / 2), fractions[MOST_CELLS] = {0};
  int64_t n = max64(1, (int64_t)ceil(start + grown - 1e-9));
  for (int64_t k = 0; k < n; k++)
    fractions[k] = fmin((double)k + 1, start + grown) - fmax((double)k, start);
  double probes[3][MOST_CELLS] = {0};
  Strip strip = {0};
  for (int side = 0; side < 2; side++) {
    int64_t last = side ? n - 1 : 0, inner = side ? n - 2 : 1;
    probes[1 + side][last] = 1;
    if (n > 1)
      probes[1 + side][inner] = edge_inner_share(fractions[last], fractions[inner]);
    strip.weights[side] = edge_weight(loss, fractions[last], width);
  }
  for (int64_t k = 0; k < n; k++)
    probes[0][k] = 1;
  Complex *matrix = strips->matrix, *currents = matrix + n * n;
  for (int lossy = 0; lossy < 2; lossy++) {
    for (int64_t a = 0; a < n; a++) {
      for (int64_t b = 0; b < n; b++)
        matrix[a * n + b] = strips->couplings[lossy][a > b ? a - b : b - a];
      double conducting = conducting_share(start, grown, width, a, n);
      matrix[a * n + a] += strips->reactance * loss->stiffness * (1 / fractions[a] - 1) +
                           lossy * strips->sheet / (conducting * loss->step);
      for (int probe = 0; probe < 3; probe++)
        currents[probe * n + a] = probes[probe][a];
    }
    strips->pool->failed |= !linalg_solve(2, n, 3, matrix, currents);
    for (int pair = 0; pair < 9; pair++) {
      Complex sum = 0;
      for (int64_t k = 0; k < n; k++)
        sum += probes[pair / 3][k] * currents[pair % 3 * n + k];
      strip.responses[pair / 3][pair % 3] = sum;
    }
    if (!lossy)
      strip.perfect = 1 / strip.responses[0][0];
  }
  return strip;
}

// The strips' mean ohm per metre beyond a perfect conductor's, with the edges' term added by
// Sherman and Morrison's formula.
static Complex impedance_with(const Strip *strips, int count, Complex edge) {
  Complex sum = 0;
  for (int k = 0; k < count; k++) {
    Strip strip = strips[k];
    for (int probe = 2; probe > 0; probe--) {
      Complex added = edge * strip.weights[probe - 1];
      Complex scale = added / (1 + added * strip.responses[probe][probe]);
      for (int a = 0; a < probe; a++)
        for (int b = 0; b < probe; b++)
          strip.responses[a][b] -= scale * strip.responses[a][probe] * strip.responses[probe][b];
    }
    sum += 1 / strip.responses[0][0] - strip.perfect;
  }
  return sum / count;
}

// The z that gives the strips an impedance, by Newton's method. `scale` is of its size.
static Complex matching_edge(const Strip *strips, int count, Complex wanted, Complex scale) {
  Complex edge = 0, nudge = 1e-3 * scale;
  for (int step = 0; step < 8; step++) {
    Complex found = impedance_with(strips, count, edge);
    edge += (wanted - found) * nudge / (impedance_with(strips, count, edge + nudge) - found);
  }
  return edge;
}

static Complex mean_arm(const Metal *metal, double frequency) {
  Faces faces = metal_faces(metal, frequency);
  return (faces.arms[0] + faces.arms[1]) / 2;
}

static Complex match_at_offsets(const Strips *strips, double width, Complex wanted, Complex scale) {
  Strip shifted[OFFSETS];
  for (int k = 0; k < OFFSETS; k++)
    shifted[k] = solve_strip(strips, (k + 0.5) / OFFSETS, width);
  return matching_edge(shifted, OFFSETS, wanted, scale);
}

// Linear between values at whole positions, and constant beyond them.
static double table_at(const double *values, int count, double position) {
  position = fmin(fmax(position, 0), count - 1);
  int low = (int)fmin(position, count - 2);
  return values[low] + (position - low) * (values[low + 1] - values[low]);
}

double edge_weight(const EdgeLoss *loss, double fraction, double width) {
  return table_at(loss->by_fraction, EDGE_FRACTIONS, fraction * (EDGE_FRACTIONS - 1)) *
         table_at(loss->by_width, EDGE_WIDTHS, log2(fmax(width / NARROWEST, 1)));
}

double edge_widest(void) {
  return ldexp(NARROWEST, EDGE_WIDTHS - 1);
}

// The bar's impedance times its girth, which varies slowly, at widths a factor of three apart.
enum { MOST_BARS = 16 };
typedef struct {
  double narrowest, height, parts[2][MOST_BARS];
  int count;
} Bars;

static bool solve_bars(Pool *pool, Bar bar, double narrowest, double widest, double frequency,
                       Bars *bars) {
  *bars = (Bars){.narrowest = narrowest, .height = bar.height};
  for (int k = 0; k < MOST_BARS && narrowest * pow(3, k - 1) < widest; k++) {
    bar.width = narrowest * pow(3, k);
    Complex impedance;
    if (!bar_impedance(pool, &bar, frequency, &impedance))
      return false;
    bars->parts[0][bars->count] = creal(impedance) * (bar.width + bar.height);
    bars->parts[1][bars->count++] = cimag(impedance) * (bar.width + bar.height);
  }
  return true;
}

static Complex bars_at(const Bars *bars, double width) {
  double position = log(width / bars->narrowest) / log(3);
  return (table_at(bars->parts[0], bars->count, position) +
          J * table_at(bars->parts[1], bars->count, position)) /
         (width + bars->height);
}

// A weight is the size of the z that a strip needs, in units of the arm over the cell.
static void find_weights(Strips *strips, const Bars *bars, double frequency) {
  const double least = 0.01, whole_cells = 4;
  EdgeLoss *loss = strips->loss;
  Complex scale = mean_arm(&strips->foil.metal, frequency) / loss->step;
  double by_fraction[EDGE_FRACTIONS], by_width[EDGE_WIDTHS];
  strips_tune(strips, frequency);
  // A last cell that is empty leaves a whole one as the last.
  for (int k = 1; k < EDGE_FRACTIONS; k++) {
    double fraction = k / (EDGE_FRACTIONS - 1.0);
    double width = whole_cells + 2 * (fraction - loss->growth);
    Strip strip = solve_strip(strips, 1 - fraction, width);
    Complex edge = matching_edge(&strip, 1, bars_at(bars, width * loss->step), scale);
    by_fraction[k] = fmax(least, creal(edge) / creal(scale));
  }
  by_fraction[0] = by_fraction[EDGE_FRACTIONS - 1];
  for (int k = 0; k < EDGE_FRACTIONS; k++)
    loss->by_fraction[k] = by_fraction[k];
  for (int k = 0; k < EDGE_WIDTHS; k++) {
    double width = ldexp(NARROWEST, k);
    Complex edge = match_at_offsets(strips, width, bars_at(bars, width * loss->step), scale);
    by_width[k] = fmax(least, creal(edge) / creal(scale));
  }
  for (int k = 0; k < EDGE_WIDTHS; k++)
    loss->by_width[k] = by_width[k];
}

// One impedance for the whole sheet overstates the loss of the side walls' current, which crowds
// into the last cell. A shorter ripple has less, and is taken until the edges have some left to
// add.
static double find_ripple(Strips *strips, const Bars *bars, double width, double frequency) {
  const double least = 0.1, range = 1000;
  const double step = strips->loss->step;
  Complex scale = mean_arm(&strips->foil.metal, frequency) / step;
  double low = 1 / width, high = range / width;
  for (int round = 0; round < 14 && low < high; round++) {
    strips->foil.ripple = round == 0 ? low : sqrt(low * high);
    strips_tune(strips, frequency);
    Complex edge = match_at_offsets(strips, width / step, bars_at(bars, width), scale);
    *(creal(edge) > least * creal(scale) ? &high : &low) = strips->foil.ripple;
  }
  return high;
}

static double frequency_of(const Metal *metal, double skin_depths) {
  return square(skin_depths / metal->thickness) / (PI * MU0 * metal->sigma);
}

bool edge_loss_calibrate(Pool *pool, Foil *foil, Bar bar, double top_frequency,
                         EdgeLoss losses[2]) {
  const Metal *metal = &foil->metal;
  double finest = fmin(losses[0].step, losses[1].step);
  double coarsest = fmax(losses[0].step, losses[1].step), deep = frequency_of(metal, DEEP);
  bar.width = fmin(bar.width, (MOST_CELLS - 4) * finest);
  bar.height = metal->thickness;
  Bars bars;
  if (!solve_bars(pool, bar, NARROWEST * finest, edge_widest() * coarsest, deep, &bars))
    return false;
  // The current starts to leave the middle where the skin depth is sqrt(width thickness).
  double lowest = frequency_of(metal, 0.5);
  while (lowest > frequency_of(metal, 0.7 * sqrt(metal->thickness / bar.width)))
    lowest /= 2;
  int64_t count = (int64_t)fmin(EDGE_FREQUENCIES, fmax(1, 3 + log2(top_frequency / lowest)));
  Strips strips[2];
  for (int axis = 0; axis < 2; axis++) {
    strips[axis] = (Strips){.pool = pool, .foil = *foil, .loss = &losses[axis]};
    for (int side = 0; side < 2; side++)
      strips[axis].foil.room[side] = bar.room[side != metal->grows_down];
    for (int k = 0; k < EDGE_FRACTIONS; k++)
      losses[axis].by_fraction[k] = 1;
    for (int k = 0; k < EDGE_WIDTHS; k++)
      losses[axis].by_width[k] = 1;
    if (!strips_init(&strips[axis]))
      return false;
  }
  if (foil->is_local)
    foil->ripple = find_ripple(&strips[losses[1].step < losses[0].step], &bars, bar.width, deep);
  for (int axis = 0; axis < 2; axis++) {
    strips[axis].foil.ripple = foil->ripple;
    find_weights(&strips[axis], &bars, deep);
    losses[axis].impedance = (EdgeImpedance){.lowest = lowest, .count = count};
  }
  for (int64_t k = 0; k < count; k++) {
    double frequency = ldexp(lowest, (int)k);
    Complex wanted, arm = mean_arm(metal, frequency);
    if (!bar_impedance(pool, &bar, frequency, &wanted))
      return false;
    // The bar's plating conducts nothing at DC.
    wanted += (foil_resistance(metal) - 1 / (metal->sigma * metal->thickness)) / bar.width /
              (1 + square(metal->thickness * creal(metal_propagation(metal, frequency))));
    for (int axis = 0; axis < 2; axis++) {
      double step = losses[axis].step;
      strips_tune(&strips[axis], frequency);
      losses[axis].impedance.ratios[k] =
          match_at_offsets(&strips[axis], bar.width / step, wanted, arm / step) / arm;
    }
  }
  return !pool->failed;
}

// Toward DC the ratio turns real, so that z is an inductance.
static Complex ratio_at(const EdgeImpedance *impedance, int64_t k) {
  Complex ratio = impedance->ratios[max64(0, min64(impedance->count - 1, k))];
  return k < 0 ? creal(ratio) + J * ldexp(cimag(ratio), (int)k) : ratio;
}

// By a Catmull-Rom spline in log f.
Complex edge_impedance(const EdgeImpedance *impedance, const Metal *metal, double frequency) {
  double position = log2(frequency / impedance->lowest), s = position - floor(position);
  const double weights[4] = {s * (s * (2 - s) - 1), s * s * (3 * s - 5) + 2,
                             s * (s * (4 - 3 * s) + 1), s * s * (s - 1)};
  Complex ratio = 0;
  for (int k = 0; k < 4; k++)
    ratio += weights[k] / 2 * ratio_at(impedance, (int64_t)floor(position) + k - 1);
  return ratio * mean_arm(metal, frequency);
}
