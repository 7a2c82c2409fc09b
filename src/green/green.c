// The spectral-domain Green's function of a layered medium (Michalski and Mosig's transmission-line
// analogue), with the layers joined as scattering matrices.
//
// Along z a mode with the transverse wavenumber k obeys V' = -z I and I' = -y V, and has the
// propagation constant gamma = sqrt(z y):
//
//   TE:  z = j omega mu,                           y = j omega eps + k^2 / (j omega mu)
//   TM:  z = j omega mu + k^2 / (j omega eps_z),   y = j omega eps
//
// A sheet's current is a shunt source on both lines, and a via's a series source spread along the
// TM line. A source sends waves up and down (Emission). The reaction of two sources is that of
// their waves through the stack (exchange), plus a direct term where they share a level or a layer.
//
// A foil (sections/foil.h) adds a lumped two-port on each side of its level. Levels are numbered
// here with those two-ports as slabs of no thickness.
#include "green/green.h"

#include "green/open_slabs.h"

#include <string.h>

typedef enum { TE, TM } Polarisation;

// A layer at one frequency, and for one mode.
typedef struct {
  const Layer *layer;
  const Foil *foil; // if the slab is no layer, but half of a foil
  bool upper;       // which half
  Skin skin;
  double thickness, middle;
  Complex eps, eps_z, mu; // absolute
  Complex z, y;           // of the mode's transmission line, per metre
  Complex t, u, w;        // integrals of the layer's field: see prepare_slab
  Scattering scattering;
} Slab;

// What a channel sends up and down from a level.
typedef struct {
  Complex up, down;
} Emission;

struct Green {
  const Box *box;
  int64_t levels;
  Plane *planes; // the box's, on these levels
  double omega, largest_k2, mean_eps, mean_mu, height;
  Complex lid_impedance[2];
  double reference; // impedance, of the mode at hand
  Slab *slabs;
  Complex *above, *below; // per level: the reflection of all that lies on that side
  Complex *bounces;       // per level: 1 / (1 - above below), the sum of multiple reflections
  Complex *transfer;      // [lower level][upper level]: the rising wave there, for 1 here
  Emission *emissions;    // [channel][level]
};

double green_largest_wavenumber(const Stack *stack, double frequency) {
  double index = 0;
  for (int64_t k = 0; k < stack->count; k++)
    index = fmax(index, layer_index(&stack->layers[k], frequency));
  return 2 * PI * frequency * index / LIGHT_SPEED;
}

static const Foil *foil_at(const Stack *stack, int64_t level) {
  return stack->foils && stack->foils[level].height > 0 ? &stack->foils[level] : NULL;
}

static int64_t own_level(const Stack *stack, int64_t level) {
  int64_t own = level + (foil_at(stack, level) != NULL);
  for (int64_t below = 0; below < level; below++)
    own += foil_at(stack, below) ? 2 : 0;
  return own;
}

static void list_slabs(Green *green) {
  const Box *box = green->box;
  const Stack *stack = box->stack;
  Slab *slab = green->slabs;
  for (int64_t level = 0; level <= stack->count; level++) {
    const Foil *foil = foil_at(stack, level);
    for (int half = 0; foil && half < 2; half++)
      *slab++ = (Slab){.layer = &stack->layers[foil->layer], .foil = foil, .upper = half};
    if (level < stack->count)
      *slab++ = (Slab){.layer = &stack->layers[level]};
  }
  for (int64_t plane = 0; plane < box->plane_count; plane++)
    green->planes[plane] = (Plane){.low = own_level(stack, box->planes[plane].low),
                                   .high = own_level(stack, box->planes[plane].high)};
}

Green *green_new(Pool *pool, const Box *box) {
  const Stack *stack = box->stack;
  int64_t levels = own_level(stack, stack->count) + (foil_at(stack, stack->count) ? 2 : 1);
  Green built = {.box = box,
                 .levels = levels,
                 .planes = NEW(pool, Plane, box->plane_count),
                 .slabs = NEW(pool, Slab, levels - 1),
                 .above = NEW(pool, Complex, levels),
                 .below = NEW(pool, Complex, levels),
                 .bounces = NEW(pool, Complex, levels),
                 .transfer = NEW(pool, Complex, levels * levels),
                 .emissions = NEW(pool, Emission, green_channel_count(box) * levels)};
  return pool->failed ? NULL : pool_copy(pool, &built, 1, sizeof built);
}

void green_tune(Green *green, double frequency) {
  const Stack *stack = green->box->stack;
  list_slabs(green);
  green->omega = 2 * PI * frequency;
  green->largest_k2 = square(green_largest_wavenumber(stack, frequency));
  green->mean_eps = green->mean_mu = 1;
  green->height = 0;
  for (Slab *slab = green->slabs; slab < green->slabs + green->levels - 1; slab++) {
    const Layer *layer = slab->layer;
    slab->thickness = slab->foil ? 0 : layer->thickness;
    slab->middle = green->height + slab->thickness / 2;
    green->height += slab->thickness;
    slab->eps = EPS0 * layer_permittivity(layer, &layer->in_plane, frequency);
    slab->eps_z = EPS0 * layer_permittivity(layer, &layer->vertical, frequency);
    slab->mu = MU0 * layer->mu_r * (1 - J * layer->mu_tan_delta);
    if (slab->foil) {
      slab->eps *= slab->foil->eps_ratio;
      slab->skin = foil_skin(slab->foil, frequency);
      continue;
    }
    green->mean_eps *= pow(cabs(slab->eps), 1 / (double)stack->count);
    green->mean_mu *= pow(cabs(slab->mu), 1 / (double)stack->count);
  }
  for (int side = 0; side < 2; side++)
    green->lid_impedance[side] = metal_sheet_impedance(&stack->lids[side].metal, frequency);
}

// From the sheet outward: half of the slab's shunt admittance, then a plane's arm in series.
static Scattering half_foil(const Green *green, const Slab *slab) {
  Complex z = foil_has_arms(slab->foil) ? slab->skin.arms[slab->upper] / green->reference : 0;
  Complex y = slab->y * slab->foil->height / 2 * green->reference;
  Scattering arm = {z / (2 + z), 2 / (2 + z), z / (2 + z)};
  Scattering shunt = {-y / (2 + y), 2 / (2 + y), -y / (2 + y)};
  return slab->upper ? scattering_star(shunt, arm) : scattering_star(arm, shunt);
}

// For a layer of thickness h,
//   t = tanh(gamma h / 2) / gamma,   u = (h / 2 - t) / gamma^2,   w = 2 (u - h^3 / 24) / gamma^2.
// All are even in gamma, so cut-off is no special case. For small x = gamma h / 2 the differences
// cancel, and come from Taylor's series of tanh(x) / x.
static void prepare_slab(const Green *green, Slab *slab, Polarisation polarisation, double k2) {
  double omega = green->omega, h = slab->thickness;
  if (polarisation == TM) {
    slab->y = J * omega * slab->eps;
    slab->z = J * (omega * slab->mu - k2 / (omega * slab->eps_z));
  } else {
    slab->z = J * omega * slab->mu;
    slab->y = J * (omega * slab->eps - k2 / (omega * slab->mu));
  }
  if (slab->foil) {
    slab->scattering = half_foil(green, slab);
    return;
  }
  Complex x2 = slab->z * slab->y * h * h / 4, t, u, w;
  if (abs2(x2) < 1e-4) {
    static const double series[] = {929569.0 / 638512875, -21844.0 / 6081075, 1382.0 / 155925,
                                    -62.0 / 2835,         17.0 / 315,         -2.0 / 15};
    w = 0;
    for (int64_t k = 0; k < COUNT_OF(series); k++)
      w = w * x2 + series[k];
    u = 1.0 / 3 + x2 * w;
    t = 1 - x2 * u;
  } else {
    Complex x = csqrt(x2), decay = creal(x) > 20 ? 0 : cexp(-2 * x), inverse = 1 / x2;
    t = (1 - decay) / ((1 + decay) * x);
    u = (1 - t) * inverse;
    w = (u - 1.0 / 3) * inverse;
  }
  slab->t = h / 2 * t;
  slab->u = h * h * h / 8 * u;
  slab->w = h * h * h * h * h / 16 * w;
  // Bartlett's bisection: half the layer has the admittance y t with its middle open, and the
  // impedance z t with it shorted.
  Complex even = slab->y * slab->t * green->reference, odd = slab->z * slab->t / green->reference;
  Complex scale = 1 / ((1 + even) * (1 + odd)), reflection = (odd - even) * scale;
  slab->scattering = (Scattering){reflection, (1 - even * odd) * scale, reflection};
}

// A lid ends the line in its surface impedance. An open one continues the outermost layer for ever,
// with the root of gamma that decays or travels outwards. The impedance is a ratio, finite at
// cut-off.
static Scattering lid(const Green *green, int side, Polarisation polarisation) {
  Complex voltage = green->lid_impedance[side], current = 1;
  if (green->box->stack->lids[side].open) {
    const Slab *slab = &green->slabs[side ? green->levels - 2 : 0];
    if (slab->foil)
      slab += side ? -2 : 2;
    Complex gamma = csqrt(slab->z * slab->y);
    if (creal(gamma) + cimag(gamma) < 0)
      gamma = -gamma;
    voltage = polarisation == TM ? gamma : slab->z;
    current = polarisation == TM ? slab->y : gamma;
  }
  return scattering_lid((voltage - green->reference * current) /
                        (voltage + green->reference * current));
}

// Fills the reflections above and below each level, and the transfer between each pair. Returns
// the squared distance from a resonance of the empty box.
static double prepare_mode(Green *green, Polarisation polarisation, double k2) {
  int64_t top = green->levels - 1;
  double k = sqrt(k2 + green->largest_k2), nearest = INFINITY;
  // Any real impedance would do. One near the mode's own keeps the reflections away from +-1.
  green->reference =
      polarisation == TM ? k / (green->omega * green->mean_eps) : green->omega * green->mean_mu / k;
  for (int64_t layer = 0; layer < top; layer++)
    prepare_slab(green, &green->slabs[layer], polarisation, k2);
  Scattering below = lid(green, 0, polarisation), above = lid(green, 1, polarisation);
  for (int64_t level = 0; level <= top; level++) {
    green->below[level] = below.s22;
    green->above[top - level] = above.s11;
    if (level < top) {
      below = scattering_star(below, green->slabs[level].scattering);
      above = scattering_star(green->slabs[top - level - 1].scattering, above);
    }
  }
  for (int64_t level = 0; level <= top; level++) {
    Complex remainder = 1 - green->above[level] * green->below[level];
    nearest = fmin(nearest, abs2(remainder));
    green->bounces[level] = 1 / remainder;
    Scattering pair = SCATTERING_THROUGH;
    for (int64_t upper = level + 1; upper <= top; upper++) {
      pair = scattering_star(pair, green->slabs[upper - 1].scattering);
      green->transfer[level * green->levels + upper] =
          pair.s21 / (1 - pair.s22 * green->above[upper]);
    }
  }
  return nearest;
}

// The reaction between emissions at two levels, through the whole stack: by reciprocity, 2 / R
// times the waves that arrive from one source times those that the other sends, for the reference
// R.
static Complex exchange(const Green *green, int64_t level, Emission a, int64_t other, Emission b) {
  if (level > other)
    return exchange(green, other, b, level, a);
  Complex waves = level == other ? a.up * b.up * green->above[level] + a.up * b.down +
                                       a.down * b.down * green->below[level] + a.down * b.up
                                 : (a.up + green->below[level] * a.down) *
                                       green->transfer[level * green->levels + other] *
                                       (b.down + green->above[other] * b.up);
  return 2 / green->reference * green->bounces[level] * waves;
}

// The voltage at one sheet for 1 A into the mode at another. 1 A sends R / 2 each way; at the
// source's own level `exchange` counts that voltage twice.
static Complex sheet_impedance(const Green *green, int64_t sheet, int64_t other) {
  const Plane *planes = green->planes;
  Emission wave = {green->reference / 2, green->reference / 2};
  return exchange(green, planes[sheet].low, wave, planes[other].low, wave) -
         (sheet == other ? green->reference / 2 : 0);
}

// A via function within one layer is mean + slope (z - middle). Seen from the layer's faces, its
// mean is a series source of `voltage`, and its slope a shunt source of `current`.
typedef struct {
  double mean, slope;
  Complex voltage, current;
} ViaSegment;

static ViaSegment via_segment(const Green *green, const Plane *plane, int component, int64_t layer,
                              double k) {
  const Slab *first = &green->slabs[plane->low], *last = &green->slabs[plane->high - 1];
  const Slab *slab = &green->slabs[layer];
  double low = first->middle - first->thickness / 2, high = last->middle + last->thickness / 2;
  ViaSegment segment = {.mean = 1};
  if (component == LINEAR) {
    segment.slope = 2 / (high - low);
    segment.mean = segment.slope * (slab->middle - (low + high) / 2);
  }
  segment.voltage = k * segment.mean * slab->t / (J * green->omega * slab->eps_z);
  segment.current = k * segment.slope * slab->u * slab->eps / slab->eps_z;
  return segment;
}

// What such sources drive in half a layer that ends in R: the admittance that a series source sees,
// and the impedance that a shunt source sees.
static Complex odd_load(const Green *green, const Slab *slab) {
  return 1 / (green->reference + slab->z * slab->t);
}

static Complex even_load(const Green *green, const Slab *slab) {
  return 1 / (1 / green->reference + slab->y * slab->t);
}

// Two via functions in one layer that is ended in the reference impedance on both sides.
static Complex own_reaction(const Green *green, const Slab *slab, ViaSegment a, ViaSegment b) {
  Complex k2 = square(green->omega) * slab->mu * slab->eps;
  return (2 * a.mean * b.mean * (slab->t - k2 * slab->u) +
          a.slope * b.slope * (2 * slab->u + k2 * slab->w)) /
             (J * green->omega * slab->eps_z) -
         2 * a.voltage * b.voltage * odd_load(green, slab) +
         2 * a.current * b.current * even_load(green, slab);
}

static const Plane *channel_plane(const Green *green, int64_t channel) {
  int64_t sheets = green->box->sheet_count;
  return &green->planes[channel < sheets ? channel : (channel + sheets) / 2];
}

static int channel_component(const Box *box, int64_t channel) {
  return (int)((channel - box->sheet_count) % 2);
}

// A sheet's channel is the inflow into its cells, which is k times the mode's current.
static void prepare_emissions(Green *green, double k) {
  const Box *box = green->box;
  for (int64_t channel = 0; channel < green_channel_count(box); channel++) {
    const Plane *plane = channel_plane(green, channel);
    Emission *emissions = green->emissions + channel * green->levels;
    memset(emissions, 0, (size_t)green->levels * sizeof *emissions);
    if (channel < box->sheet_count)
      emissions[plane->low] = (Emission){green->reference / (2 * k), green->reference / (2 * k)};
    for (int64_t layer = plane->low; layer < plane->high; layer++) {
      ViaSegment segment = via_segment(green, plane, channel_component(box, channel), layer, k);
      Complex even = segment.current * even_load(green, &green->slabs[layer]);
      Complex odd = segment.voltage * green->reference * odd_load(green, &green->slabs[layer]);
      emissions[layer + 1].up = even + odd;
      emissions[layer].down = even - odd;
    }
  }
}

// `via` is a via's channel, and `other` is any.
static Complex via_reaction(const Green *green, int64_t via, int64_t other, double k) {
  const Box *box = green->box;
  const Plane *a = channel_plane(green, via), *b = channel_plane(green, other);
  Complex sum = 0;
  for (int64_t level = a->low; level <= a->high; level++)
    for (int64_t far = b->low; far <= b->high; far++)
      sum += exchange(green, level, green->emissions[via * green->levels + level], far,
                      green->emissions[other * green->levels + far]);
  for (int64_t layer = max64(a->low, b->low); layer < min64(a->high, b->high); layer++)
    sum += own_reaction(green, &green->slabs[layer],
                        via_segment(green, a, channel_component(box, via), layer, k),
                        via_segment(green, b, channel_component(box, other), layer, k));
  return sum;
}

// At a resonance the kernels are infinite but the currents are not, and rounding would ruin the
// cancellation. A mode that close is detuned slightly. Returns the k2 that was used.
static double prepare_detuned(Green *green, Polarisation polarisation, double k2) {
  const double too_close = 1e-6, detuning = 1e-5;
  double nearest = prepare_mode(green, polarisation, k2);
  if (k2 > 1.01 * green->largest_k2 ||
      nearest > square(too_close) * fmin(1, k2 * square(green->height)))
    return k2;
  prepare_mode(green, polarisation, k2 * (1 + detuning));
  return k2 * (1 + detuning);
}

// The current that a channel delivers to a sheet's level.
static double delivered(const Green *green, int64_t channel, int64_t sheet) {
  const Plane *plane = channel_plane(green, channel);
  int64_t level = green->planes[sheet].low;
  if (plane->high == level)
    return 1;
  return plane->low != level ? 0 : channel_component(green->box, channel) == PULSE ? -1 : 1;
}

// A via that crosses the slab of a level with little metal gets back the inductance of that length,
// for the mean of its currents below and above.
static void lengthen_vias(const Green *green, int64_t sheet, double reactance, Complex *kernels) {
  const Box *box = green->box;
  int64_t level = green->planes[sheet].low;
  bool from_below = false, from_above = false;
  for (int64_t plane = box->sheet_count; plane < box->plane_count; plane++) {
    from_below |= green->planes[plane].high == level;
    from_above |= green->planes[plane].low == level;
  }
  for (int64_t a = box->sheet_count; from_below && from_above && a < green_channel_count(box); a++)
    for (int64_t b = box->sheet_count; b <= a; b++) {
      bool same_side =
          (channel_plane(green, a)->high == level) == (channel_plane(green, b)->high == level);
      kernels[green_charge_kernel(box, a, b)] += (same_side ? 1 : -1) * delivered(green, a, sheet) *
                                                 delivered(green, b, sheet) * reactance / 4;
    }
}

// What thick metal adds to a sheet's own kernels. Both parts are smooth in k.
static void add_foil_terms(const Green *green, int64_t sheet, double k, Complex *kernels) {
  const Box *box = green->box;
  int64_t level = box->planes[sheet].low;
  Complex *own = &kernels[green_current_kernel(sheet, sheet)];
  const Foil *foil = foil_at(box->stack, level);
  if (foil && !foil->is_plane)
    lengthen_vias(green, sheet, green->omega * MU0 * foil->height / square(k), kernels);
  if (foil && !foil->is_local) {
    const Slab *half = &green->slabs[green->planes[sheet].low];
    FoilShares shares = foil_shares(half->foil, k);
    *own -= J * foil_skin_impedance(half->foil, &half->skin, &shares);
  }
  *own += green->omega * MU0 * open_slabs_gain(box->stack, level, k, false);
  double elastance = open_slabs_gain(box->stack, level, k, true) / (green->omega * EPS0);
  for (int64_t a = 0; elastance != 0 && a < green_channel_count(box); a++)
    for (int64_t b = 0; b <= a; b++)
      kernels[green_charge_kernel(box, a, b)] -=
          delivered(green, a, sheet) * delivered(green, b, sheet) * elastance;
}

// Mixed-potential form: between sheets, the current kernel is Z_TE / j and the charge kernel is
// (Z_TM - Z_TE) / (j k^2). Vias excite TM modes only.
void green_evaluate(Green *green, double k2, Complex *kernels) {
  const Box *box = green->box;
  prepare_detuned(green, TE, k2);
  for (int64_t a = 0; a < box->sheet_count; a++)
    for (int64_t b = 0; b <= a; b++)
      kernels[green_current_kernel(a, b)] = -J * sheet_impedance(green, a, b);
  double k = sqrt(prepare_detuned(green, TM, k2));
  if (box->plane_count > box->sheet_count)
    prepare_emissions(green, k);
  for (int64_t a = 0; a < green_channel_count(box); a++)
    for (int64_t b = 0; b <= a; b++)
      kernels[green_charge_kernel(box, a, b)] =
          a < box->sheet_count
              ? (-J * sheet_impedance(green, a, b) - kernels[green_current_kernel(a, b)]) / k2
              : -J * via_reaction(green, a, b, k);
  for (int64_t sheet = 0; box->stack->foils && sheet < box->sheet_count; sheet++)
    add_foil_terms(green, sheet, sqrt(k2), kernels);
}
