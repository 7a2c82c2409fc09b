#include "board/materials.h"

// The Djordjevic-Sarkar relaxations are spread evenly in log f between these corners, in Hz.
static const double LOW_CORNER = 1e3, HIGH_CORNER = 1e12;

static Complex relaxation(double frequency) {
  return clog((HIGH_CORNER + J * frequency) / (LOW_CORNER + J * frequency));
}

Complex layer_permittivity(const Layer *layer, const Dielectric *dielectric, double frequency) {
  Complex eps = dielectric->eps_r * (1 - J * dielectric->tan_delta);
  if (layer->measured_at > 0) {
    Complex measured = relaxation(layer->measured_at);
    eps += cimag(eps) / cimag(measured) * (relaxation(frequency) - measured);
  }
  return eps - J * dielectric->sigma / (2 * PI * frequency * EPS0);
}

bool layer_is_lossy(const Layer *layer) {
  return layer->in_plane.tan_delta > 0 || layer->in_plane.sigma > 0 ||
         layer->vertical.tan_delta > 0 || layer->vertical.sigma > 0 || layer->mu_tan_delta > 0;
}

double layer_index(const Layer *layer, double frequency) {
  return sqrt(layer->mu_r * fmax(creal(layer_permittivity(layer, &layer->in_plane, frequency)),
                                 creal(layer_permittivity(layer, &layer->vertical, frequency))));
}

// The impedance of a slab that the field enters from one side, between its two limits.
static Complex slab_impedance(double dc_resistance, Complex skin_impedance) {
  if (skin_impedance == 0 || dc_resistance == 0)
    return skin_impedance + dc_resistance;
  Complex depths = skin_impedance / dc_resistance;
  return creal(depths) > 30 ? skin_impedance : skin_impedance / ctanh(depths);
}

// Hammerstad and Jensen's factor raises the resistance alone.
static Complex roughened(const Metal *metal, Complex impedance, double frequency) {
  double roughness_over_depth_2 = square(metal->roughness) * PI * frequency * MU0 * metal->sigma;
  return impedance + creal(impedance) * 2 / PI * atan(1.4 * roughness_over_depth_2);
}

Complex metal_sheet_impedance(const Metal *metal, double frequency) {
  Complex slab =
      slab_impedance(metal->rdc * (double)metal->sheets, (1 + J) * metal->rrf * sqrt(frequency));
  return roughened(metal, slab, frequency) + J * (metal->xs + 2 * PI * frequency * metal->ls);
}

Complex metal_bar_impedance(const Metal *metal, double area, double depth, double frequency) {
  if (metal->sigma == 0)
    return metal_sheet_impedance(metal, frequency) * depth / area;
  Complex skin = (1 + J) * sqrt(PI * frequency * MU0 / metal->sigma);
  return roughened(metal, slab_impedance(1 / (metal->sigma * depth), skin), frequency) * depth /
         area;
}
