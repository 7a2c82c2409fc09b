// Along z a mode obeys (p u')' = p gamma^2 u, with u the voltage of a TE mode or the current of a
// TM mode. By Sturm's theorem the zeros of u count the resonances below the frequency.
#include "green/resonance.h"

typedef struct {
  double p, gamma2;
} Medium;

// p is 1 / eps_r for TM and 1 / mu_r for TE, so that u and p u' are continuous between layers.
static Medium medium_of(const Layer *layer, bool tm, double k2, double frequency) {
  double eps = creal(layer_permittivity(layer, &layer->in_plane, frequency));
  double eps_z = creal(layer_permittivity(layer, &layer->vertical, frequency));
  double free_k2 = square(2 * PI * frequency / LIGHT_SPEED) * eps * layer->mu_r;
  return tm ? (Medium){1 / eps, k2 * eps / eps_z - free_k2}
            : (Medium){1 / layer->mu_r, k2 - free_k2};
}

static Medium outermost(const Stack *stack, int side, bool tm, double k2, double frequency) {
  return medium_of(&stack->layers[side ? stack->count - 1 : 0], tm, k2, frequency);
}

// The angle of (p u', u) that a lid asks for, looking into the box.
static double lid_angle(const Stack *stack, int side, bool tm, double k2, double frequency) {
  if (!stack->lids[side].open)
    return tm ? PI / 2 : 0;
  Medium medium = outermost(stack, side, tm, k2, frequency);
  return atan2(1, medium.p * sqrt(fmax(0, medium.gamma2)));
}

// Pruefer's method: carries (u, slope = p u') from the floor to the lid and counts the zeros of u.
// The last resonance has passed if the angle at the lid is beyond the one that the lid asks for.
int64_t resonance_count(const Stack *stack, bool tm, double k2, double frequency) {
  double start = lid_angle(stack, 0, tm, k2, frequency);
  double u = sin(start), slope = start == PI / 2 ? 0 : cos(start);
  int64_t zeros = 0;
  for (int64_t k = 0; k < stack->count; k++) {
    Medium medium = medium_of(&stack->layers[k], tm, k2, frequency);
    double h = stack->layers[k].thickness, rate = sqrt(fabs(medium.gamma2));
    // A travelling wave turns the phase by rate h. An evanescent one has at most one zero, and is
    // rescaled against overflow.
    if (medium.gamma2 < 0) {
      double phase = atan2(medium.p * rate * u, slope) + rate * h;
      zeros += (int64_t)floor(phase / PI);
      phase = fmod(phase, PI);
      u = sin(phase) / (medium.p * rate);
      slope = cos(phase);
    } else {
      double reach = rate > 0 ? tanh(rate * h) / rate : h, next = u + slope * reach / medium.p;
      slope += u * medium.p * medium.gamma2 * reach;
      zeros += next < 0;
      double scale = (next < 0 ? -1 : 1) / fmax(hypot(next, slope * h), 1e-300);
      u = next * scale;
      slope *= scale;
    }
  }
  double end = lid_angle(stack, 1, tm, k2, frequency);
  return zeros + (end == PI / 2 ? slope < 0 : atan2(u, slope) > PI - end);
}

// Bisection on the count, which cannot miss one of two close resonances.
double resonance_find(const Stack *stack, bool tm, double k2, int64_t index, double low,
                      double high) {
  while (high - low > 1e-13 * high) {
    double middle = (low + high) / 2;
    *(resonance_count(stack, tm, k2, middle) > index ? &high : &low) = middle;
  }
  for (int side = 0; side < 2; side++)
    if (stack->lids[side].open && outermost(stack, side, tm, k2, high).gamma2 <= 0)
      return 0;
  return high;
}
