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

Complex metal_propagation(const Metal *metal, double frequency) {
  return (1 + J) * sqrt(PI * frequency * MU0 * metal->sigma);
}

static bool has_causal_finish(const Metal *metal) {
  return metal->sigma > 0 && (metal->causal || metal->nodule_ratio > 0 || metal->plating_count > 0);
}

// Roughness multiplies a deep metal's impedance gamma / sigma by 1 + K. Each K is analytic in the
// right half of the plane s = j w, and so causal; the resistance grows by Re K - Im K.
//   Huray:      K = 3/2 ratio u / (1 + u), with u = gamma radius.
//   Hammerstad: K = 2/pi (ln(1 + u) - ln(1 + u^2) / 2 + atan u), with u^2 = 0.7 (gamma rms)^2. Then
//               Re K - Im K is his 2/pi atan(1.4 (rms / skin depth)^2).
static Complex roughness_impedance(const Metal *metal, double frequency) {
  Complex gamma = metal_propagation(metal, frequency);
  Complex sphere = gamma * metal->nodule_radius, u = gamma * sqrt(0.7) * metal->roughness;
  return gamma / metal->sigma *
         (1.5 * metal->nodule_ratio * sphere / (1 + sphere) +
          2 / PI * (clog(1 + u) - clog(1 + u * u) / 2 + catan(u)));
}

// shunt = Z csch(gamma t) and arm = Z tanh(gamma t / 2), with Z = gamma / sigma.
static Faces plain_faces(Complex gamma, double sigma, double thickness) {
  Complex depths = gamma * thickness, wave = gamma / sigma;
  if (creal(depths) > 100)
    return (Faces){0, {wave, wave}};
  Complex arm = wave * ctanh(depths / 2);
  return (Faces){wave / csinh(depths), {arm, arm}};
}

static Faces plating_faces(const Plating *plating, double frequency) {
  Complex mu_r = plating->mu_corner > 0
                     ? 1 + (plating->mu_r - 1) / (1 + J * frequency / plating->mu_corner)
                     : plating->mu_r;
  return plain_faces(csqrt(J * 2 * PI * frequency * MU0 * mu_r * plating->sigma), plating->sigma,
                     plating->thickness);
}

// Two T networks in a row are one, by the delta-star transformation of their inner mesh.
static Faces plated(const Metal *metal, Faces faces, double frequency) {
  for (int64_t k = 0; k < metal->plating_count; k++) {
    Faces coat = plating_faces(&metal->platings[k], frequency);
    Complex between = faces.arms[1] + coat.arms[0], mesh = faces.shunt + between + coat.shunt;
    faces = (Faces){
        faces.shunt * coat.shunt / mesh,
        {faces.arms[0] + faces.shunt * between / mesh, coat.arms[1] + coat.shunt * between / mesh}};
  }
  return faces;
}

Faces metal_faces(const Metal *metal, double frequency) {
  Complex gamma = metal_propagation(metal, frequency);
  Faces faces = plated(metal, plain_faces(gamma, metal->sigma, metal->thickness), frequency);
  for (int face = 0; face < 2; face++)
    faces.arms[face] += roughness_impedance(metal, frequency);
  return faces;
}

Complex metal_finish(const Metal *metal, bool outer, double frequency) {
  Complex wave = metal_propagation(metal, frequency) / metal->sigma;
  Faces deep = plated(metal, (Faces){0, {wave, wave}}, frequency);
  return roughness_impedance(metal, frequency) + (outer ? deep.arms[1] - wave : 0);
}

double metal_height(const Metal *metal) {
  double height = metal->thickness;
  for (int64_t k = 0; k < metal->plating_count; k++)
    height += metal->platings[k].thickness;
  return height;
}

// `faces` scales what a finish adds: 1 where all current is on one face, 1/2 where two share it.
// Without a causal finish, Hammerstad and Jensen's factor raises the resistance alone.
static Complex finished(const Metal *metal, Complex impedance, double faces, double frequency) {
  if (has_causal_finish(metal))
    return impedance + faces * metal_finish(metal, true, frequency);
  double roughness_over_depth_2 = square(metal->roughness) * PI * frequency * MU0 * metal->sigma;
  return impedance + creal(impedance) * 2 / PI * atan(1.4 * roughness_over_depth_2);
}

Complex metal_sheet_impedance(const Metal *metal, double frequency) {
  Complex slab =
      slab_impedance(metal->rdc * (double)metal->sheets, (1 + J) * metal->rrf * sqrt(frequency));
  return finished(metal, slab, metal->rrf * sqrt(metal->sigma / (PI * MU0)), frequency) +
         J * (metal->xs + 2 * PI * frequency * metal->ls);
}

Complex metal_bar_impedance(const Metal *metal, double area, double depth, double frequency) {
  if (metal->sigma == 0)
    return metal_sheet_impedance(metal, frequency) * depth / area;
  Complex skin = (1 + J) * sqrt(PI * frequency * MU0 / metal->sigma);
  return finished(metal, slab_impedance(1 / (metal->sigma * depth), skin), 1, frequency) * depth /
         area;
}

// x I0(x) / I1(x) of the modified Bessel functions: a continued fraction, or its asymptotic series.
static Complex bessel_ratio(Complex x) {
  enum { TERMS = 60 };
  if (cabs(x) > TERMS)
    return x + 0.5 + 0.375 / x + 0.375 / (x * x);
  Complex fraction = 2 * TERMS;
  for (int k = TERMS - 1; k > 0; k--)
    fraction = 2 * k + x * x / fraction;
  return fraction;
}

Complex metal_post_impedance(const Metal *metal, double area, double depth, double frequency) {
  if (metal->sigma == 0)
    return metal_bar_impedance(metal, area, depth, frequency);
  double radius = 2 * depth;
  Complex surface =
      bessel_ratio(metal_propagation(metal, frequency) * radius) / (metal->sigma * radius);
  return finished(metal, surface, 1, frequency) * depth / area;
}
