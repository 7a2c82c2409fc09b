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

// A layer of a plated finish.
typedef struct {
  double sigma, thickness, mu_r;
  double mu_corner; // Hz above which mu_r relaxes to 1, by Debye's law; 0 for never
} Plating;

enum { MOST_PLATINGS = 3 };

// A sheet has Zs = z coth(z / rdc) + j (xs + w ls), with z = (1 + j) rrf sqrt(f).
typedef struct {
  const char *name;
  double rdc, rrf, ls, xs;
  double sigma, thickness, roughness; // 0 where not given
  int64_t sheets;                     // above 1 for thick metal
  bool grows_down;
  bool causal; // Hammerstad's roughness has its reactance
  // Huray's roughness: the spheres' radius, and their area over that of the flat face.
  double nodule_radius, nodule_ratio;
  Plating platings[MOST_PLATINGS]; // from the metal outward, on the face away from its level
  int64_t plating_count;
} Metal;

// A slab of metal between the fields on its two faces, as a T network in ohm per square. With the
// currents I and I' of the two faces, the first has the field (shunt + arm) I + shunt I'.
typedef struct {
  Complex shunt;
  Complex arms[2]; // of the face on the metal's level, and of the outer one
} Faces;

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
// The same for a solid post, by the law of a round wire whose area / rim is `depth`.
Complex metal_post_impedance(const Metal *metal, double area, double depth, double frequency);

// The following are for a metal with sigma.
// (1 + j) / skin depth.
Complex metal_propagation(const Metal *metal, double frequency);
// For a metal with a thickness.
Faces metal_faces(const Metal *metal, double frequency);
// What roughness, and on the outer face the plating, add to the impedance of a deep metal's
// surface.
Complex metal_finish(const Metal *metal, bool outer, double frequency);
// With its plating.
double metal_height(const Metal *metal);

static inline bool metal_is_lossy(const Metal *metal) {
  return metal->rdc > 0 || metal->rrf > 0;
}

static inline bool metal_is_perfect(const Metal *metal) {
  return !metal_is_lossy(metal) && metal->ls == 0 && metal->xs == 0;
}

// Sonnet's free space is a lid of 377 ohm per square.
static inline bool lid_lets_waves_out(const Lid *lid) {
  return lid->open || lid->metal.rdc > 100;
}

static inline bool lid_is_lossy(const Lid *lid) {
  return lid->open || metal_is_lossy(&lid->metal);
}
