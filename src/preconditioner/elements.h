// The elements of K, C and W. Symbols: d is the cell size, sqrt(dx dy); h is the distance to the
// next metal above or below; eps and mu are those of the layers on that side.
#pragma once

#include "preconditioner/approximate_inverse.h"

// The space between two levels: eps / h in F/m^2, and 1 / (mu h) in 1/H per square.
typedef struct {
  Complex capacitance, reluctance;
} Plates;

// What a sheet's ripples see on one side, up to the next metal.
typedef struct {
  Plates plates;
  Complex eps, inverse_mu;   // of the nearest half cell
  double room[2], mean_room; // tanh(h / dx), tanh(h / dy) and tanh(h / d)
} Side;

typedef struct {
  Pool pool;
  ApproximateInverse *inverse;
  const Mesh *mesh;
  const FittedConstants *fitted;
  double frequency, step[2], cell;
  Side *sides;      // [sheet][other sheet, or sheet_count + side for the ground]
  Complex *series;  // per unknown: the impedance of its sparse terms / (j w)
  double *exposure; // NULL, or per rooftop: how far those on its two sides have faded
  bool real;        // K and N
  SparseStamps reluctance, nodal;
} Assembly;

// The layers from one level toward another in series, down to a depth:
// 1 / sum(h_i / eps_i) and 1 / sum(mu_i h_i). *distance is sum(h_i).
Plates plates_between(const Assembly *assembly, int64_t from, int64_t to, double depth,
                      double *distance);

// Between two nodes, or two unknowns; -1 is the ground.
static inline void stamp_capacitance(Assembly *assembly, int64_t a, int64_t b, Complex value) {
  const int32_t *nodes = assembly->inverse->field_nodes;
  if (nodes) {
    a = a >= 0 && a < assembly->mesh->cell_count ? nodes[a] : a;
    b = b >= 0 && b < assembly->mesh->cell_count ? nodes[b] : b;
  }
  stamps_link(&assembly->nodal, a, b, -square(2 * PI * assembly->frequency) * value);
}

// 1 / (1 / reluctance + metal), where `metal` is an impedance over j w. A real K takes its size
// alone.
static inline Complex in_series(const Assembly *assembly, Complex reluctance, Complex metal) {
  double size = fabs(creal(metal)) + fabs(cimag(metal));
  return assembly->real ? creal(reluctance) / (1 + size * creal(reluctance))
                        : reluctance / (1 + metal * reluctance);
}

// With the metal along both unknowns in series.
static inline void stamp_reluctance(Assembly *assembly, int64_t a, int64_t b, Complex value) {
  Complex metal = assembly->series[a] + (b < 0 ? 0 : assembly->series[b]);
  stamps_link(&assembly->reluctance, a, b, in_series(assembly, value, metal));
}

// From a level toward another. An open lid is no plate and screens no ripple.
Side side_of(const Assembly *assembly, int64_t from, int64_t to, bool open);
void list_sides(Assembly *assembly);
void stamp_sheets(Assembly *assembly);
void weigh_eddies(const Assembly *assembly);
// Fills inverse->field_nodes, and adds the new ones to the incidence. False if memory runs out.
bool number_field_nodes(ApproximateInverse *inverse);
void stamp_elastances(Assembly *assembly);
void expose_rooftops(const Assembly *assembly);
// Fills inverse->vias. False if memory runs out.
bool survey_vias(ApproximateInverse *inverse);
// The same for facing_cells, facing_rooftops and first_via.
bool face_sheets(ApproximateInverse *inverse);
void stamp_vias(Assembly *assembly);
void stamp_border(Assembly *assembly);
// The largest resistance per square among the border's metals, over w.
double border_resistance(const Assembly *assembly);
