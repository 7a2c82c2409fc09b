// Dielectrics and metals, and their response at a frequency.
#pragma once

#include "support/numbers.h"

#include <stdbool.h>

typedef struct {
  double eps_r, tan_delta, sigma;
} Dielectric;

typedef struct {
  double thickness, mu_r, mu_tan_delta;
  Dielectric in_plane, vertical;
  // Above 0, the Hz at which eps_r and tan_delta hold in a Djordjevic-Sarkar dielectric.
  double measured_at;
} Layer;

// A sheet has Zs = z coth(z / rdc) + j (xs + w ls), with z = (1 + j) rrf sqrt(f).
typedef struct {
  const char *name;
  double rdc, rrf, ls, xs;
  double sigma, thickness, roughness; // 0 where not given
  int64_t sheets;                     // above 1 for thick metal
  bool grows_down;
} Metal;

typedef struct {
  bool open;
  Metal metal;
} Lid;

// Relative, with losses as a negative imaginary part.
Complex layer_permittivity(const Layer *layer, const Dielectric *dielectric, double frequency);
bool layer_is_lossy(const Layer *layer);
// An upper bound on the refractive index, without loss.
double layer_index(const Layer *layer, double frequency);

// Ohm per square of one of the metal's sheets.
Complex metal_sheet_impedance(const Metal *metal, double frequency);
// Ohm per metre of a bar of cross-section `area` whose field enters over area / depth of its rim.
Complex metal_bar_impedance(const Metal *metal, double area, double depth, double frequency);

static inline bool metal_is_lossy(const Metal *metal) {
  return metal->rdc > 0 || metal->rrf > 0;
}

static inline bool metal_is_perfect(const Metal *metal) {
  return !metal_is_lossy(metal) && metal->ls == 0 && metal->xs == 0;
}

static inline bool lid_is_lossy(const Lid *lid) {
  return lid->open || metal_is_lossy(&lid->metal);
}
