#include "deembedding/waves.h"

#include "external/linalg.h"

#include <string.h>

// The rational form of P takes at most this many nodes, and from the tail at least FROM_TAIL.
enum { MOST_FITTED = 28, FROM_TAIL = 3, MOST_STEPS = 30 };
static const double FIT_TOLERANCE = 2e-7, SETTLED = 1e-8, START_AT = 1.5;
// Relative distances in lambda: of a central difference, and of modes that count as degenerate.
static const double STEP = 1e-4, DEGENERATE = 1e-2;

static double node_lambda(const Waves *waves, int64_t node) {
  return lambda_of(wave_nodes_theta(waves->nodes, node));
}

// The roots of det(lambda P - w^2 L) for a constant P, and their vectors. Overwrites P.
static bool quasi_static_modes(const Waves *waves, Complex *elastance, Complex *work,
                               Complex *lambdas, Complex *vectors) {
  for (int64_t k = 0; k < waves->n * waves->n; k++)
    work[k] = square(waves->omega) * waves->matrices[k];
  return linalg_solve(2, waves->n, waves->n, elastance, work) &&
         linalg_eigen(waves->n, work, lambdas, vectors);
}

// The modes of a slow or lossy line lie within the tail.
static int64_t last_fitted_node(const Waves *waves) {
  const WaveNodes *nodes = waves->nodes;
  int64_t n = waves->n, last = min64(nodes->tail + FROM_TAIL, nodes->count - 1);
  Complex *work = waves->work, *lambdas = work + 3 * n * n;
  memcpy(work, waves->matrices + nodes->tail * n * n, (size_t)(n * n) * sizeof *work);
  if (!quasi_static_modes(waves, work, work + n * n, lambdas, work + 2 * n * n))
    return last;
  for (int64_t mode = 0; mode < n; mode++)
    while (last + 1 < nodes->count && node_lambda(waves, last) < 16 * cabs(lambdas[mode]))
      last++;
  return last;
}

bool waves_init(Waves *waves, Pool *pool, const WaveNodes *nodes, const Complex *matrices,
                int64_t lines, double frequency) {
  int64_t count = nodes->count - nodes->tail;
  *waves = (Waves){nodes,
                   matrices,
                   lines,
                   2 * PI * frequency,
                   .tail_points = NEW(pool, double, count),
                   .tail_scales = NEW(pool, double, count),
                   .work = NEW(pool, Complex, 4 * lines * lines)};
  if (pool->failed)
    return false;
  for (int64_t k = 0; k < count && count > 1; k++)
    waves->tail_points[k] = log(node_lambda(waves, nodes->tail + k) - nodes->propagating);
  for (int64_t k = 0; k < count; k++) {
    waves->tail_scales[k] = 1;
    for (int64_t other = 0; other < count; other++)
      waves->tail_scales[k] /= other == k ? 1 : waves->tail_points[k] - waves->tail_points[other];
  }
  int64_t last = last_fitted_node(waves);
  Samples samples = {.count = min64(last, MOST_FITTED), .width = lines * lines};
  for (int64_t k = 0; k < samples.count; k++) {
    int64_t node = 1 + k * (last - 1) / (samples.count - 1);
    samples.points[k] = node_lambda(waves, node);
    samples.vectors[k] = matrices + node * samples.width;
  }
  rational_fit(&samples, FIT_TOLERANCE, &waves->elastance);
  return true;
}

static void interpolate_tail(const Waves *waves, double lambda, Complex *elastance) {
  const WaveNodes *nodes = waves->nodes;
  int64_t size = waves->n * waves->n;
  double at = log(lambda - nodes->propagating), sum = 0;
  memset(elastance, 0, (size_t)size * sizeof *elastance);
  for (int64_t node = nodes->tail; node < nodes->count; node++) {
    double offset = at - waves->tail_points[node - nodes->tail];
    double weight = waves->tail_scales[node - nodes->tail] / (offset == 0 ? 1e-30 : offset);
    sum += weight;
    for (int64_t k = 0; k < size; k++)
      elastance[k] += weight * waves->matrices[node * size + k];
  }
  for (int64_t k = 0; k < size; k++)
    elastance[k] *= 1 / sum;
}

bool waves_admittance(const Waves *waves, int64_t m, int64_t cells, Complex *admittance) {
  const WaveNodes *nodes = waves->nodes;
  int64_t size = waves->n * waves->n, wanted = m * nodes->lattice, node = 0;
  double lambda = lambda_of(PI * ((double)m / (double)cells));
  Complex *impedance = waves->work;
  if (wanted > nodes->waves[nodes->tail] * cells) {
    interpolate_tail(waves, lambda, impedance);
  } else {
    while (nodes->waves[node] * cells < wanted)
      node++;
    if (nodes->waves[node] * cells == wanted)
      memcpy(impedance, waves->matrices + node * size, (size_t)size * sizeof *impedance);
    else
      rational_evaluate(&waves->elastance, lambda, impedance);
  }
  for (int64_t k = 0; k < size; k++)
    impedance[k] = J * (waves->omega * waves->matrices[k] - lambda / waves->omega * impedance[k]);
  return linalg_invert(waves->n, impedance, admittance);
}

// The modes are the roots of F(lambda) v = w^2 L v, with F = lambda P(lambda). Columns are modes.
typedef struct {
  const Waves *waves;
  Complex *lambdas, *vectors;
  Complex *slopes, *rests; // F'(lambda) v, and (w^2 L - F(lambda) + lambda F'(lambda)) v
  Complex *work[3];
} Modes;

// F' = P + lambda P', with a central difference.
static void linearise(const Modes *modes) {
  const Waves *waves = modes->waves;
  int64_t n = waves->n;
  Complex *above = modes->work[0], *below = modes->work[1];
  for (int64_t mode = 0; mode < n; mode++) {
    Complex lambda = modes->lambdas[mode];
    rational_evaluate(&waves->elastance, lambda * (1 + STEP), above);
    rational_evaluate(&waves->elastance, lambda * (1 - STEP), below);
    for (int64_t row = 0; row < n; row++) {
      Complex slope = 0, rest = 0;
      for (int64_t k = row, column = 0; column < n; column++, k += n) {
        Complex change = (above[k] - below[k]) / (2 * STEP), v = modes->vectors[mode * n + column];
        slope += ((above[k] + below[k]) / 2 + change) * v;
        rest += (square(waves->omega) * waves->matrices[k] + lambda * change) * v;
      }
      modes->slopes[mode * n + row] = slope;
      modes->rests[mode * n + row] = rest;
    }
  }
}

// One step of the method of successive linear problems (Ruhe), for all modes at once so that
// degenerate ones stay independent. In the basis of the old modes, the new ones are those of
// slopes^-1 rests. Returns their relative change, or NaN.
static double improve(const Modes *modes) {
  int64_t n = modes->waves->n;
  linearise(modes);
  if (!linalg_solve(2, n, n, modes->slopes, modes->rests))
    return NAN;
  double change = 0, size = 0;
  for (int64_t k = 0; k < n * n; k++) {
    change += abs2(modes->rests[k] - (k % (n + 1) ? 0 : modes->lambdas[k / n]));
    size += abs2(modes->rests[k]);
  }
  if (!linalg_eigen(n, modes->rests, modes->lambdas, modes->work[0]))
    return NAN;
  linalg_product(2, n, modes->vectors, modes->work[0], modes->work[1]);
  memcpy(modes->vectors, modes->work[1], (size_t)(n * n) * sizeof(Complex));
  return sqrt(change / size);
}

// Beyond all higher modes, so that none of them distorts the first step.
static bool start(const Modes *modes) {
  int64_t n = modes->waves->n;
  for (int64_t k = 0; k < n * n; k++)
    modes->vectors[k] = k % (n + 1) == 0;
  for (int64_t mode = 0; mode < n; mode++)
    modes->lambdas[mode] = START_AT * modes->waves->nodes->propagating;
  return !isnan(improve(modes));
}

// Where a line's mode mingles with a higher one, the steps may wander, or end on an evanescent
// mode. Then the first step has to serve, and the self-check tells.
static bool find_modes(const Modes *modes) {
  if (!start(modes))
    return false;
  double change = 1;
  for (int step = 0; step < MOST_STEPS && change > SETTLED; step++)
    change = improve(modes);
  bool found = change <= SETTLED;
  for (int64_t mode = 0; mode < modes->waves->n; mode++)
    found &= creal(modes->lambdas[mode]) > -fabs(cimag(modes->lambdas[mode]));
  if (!found && !start(modes))
    return false;
  linearise(modes);
  return true;
}

// Near its poles Y = j w V (lambda - lambdas)^-1 G^-1 V', where G = V' F' V couples only degenerate
// modes. Summed over a standard's waves, a pole at lambda = 2 - 2 cosh(gamma) is a line whose
// characteristic admittance is the residue over sinh(gamma). So
//
//   C = V gamma / sinh(gamma) G^-1 V',   L^-1 = -w^2 V / (gamma sinh(gamma)) G^-1 V'.
bool waves_line(const Waves *waves, Pool *pool, Complex *gammas, Complex *inductance,
                Complex *capacitance) {
  int64_t n = waves->n, size = n * n;
  Complex *memory = NEW(pool, Complex, 7 * size);
  if (!memory)
    return false;
  Modes modes = {waves,
                 memory,
                 memory + size,
                 memory + 2 * size,
                 memory + 3 * size,
                 {memory + 4 * size, memory + 5 * size, memory + 6 * size}};
  if (!find_modes(&modes))
    return false;
  Complex *gram = modes.work[0], *duals = modes.work[1], *scaled = modes.work[2];
  linalg_multiply(2, "TN", n, n, n, 1, modes.vectors, n, modes.slopes, n, 0, scaled, n);
  for (int64_t k = 0; k < size; k++) {
    Complex a = modes.lambdas[k / n], b = modes.lambdas[k % n];
    int64_t transposed = k % n * n + k / n;
    gram[k] = cabs(a - b) > DEGENERATE * cabs(a + b) ? 0 : (scaled[k] + scaled[transposed]) / 2;
    duals[k] = modes.vectors[transposed];
  }
  if (!linalg_solve(2, n, n, gram, duals))
    return false;
  for (int64_t mode = 0; mode < n; mode++)
    gammas[mode] = 2 * J * casin(csqrt(modes.lambdas[mode]) / 2);
  for (int64_t k = 0; k < size; k++)
    scaled[k] = modes.vectors[k] * gammas[k / n] / csinh(gammas[k / n]);
  linalg_product(2, n, scaled, duals, capacitance);
  for (int64_t k = 0; k < size; k++)
    scaled[k] *= -square(waves->omega) / (gammas[k / n] * gammas[k / n]);
  linalg_product(2, n, scaled, duals, gram);
  return linalg_invert(n, gram, inductance);
}
