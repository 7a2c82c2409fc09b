// Two-port scattering matrices of voltage waves, all referred to one real impedance. Port 1 is
// below and port 2 above. With a real reference no entry exceeds 1, however evanescent the mode.
#pragma once

#include "support/numbers.h"

typedef struct {
  Complex s11, s21, s22;
} Scattering;

#define SCATTERING_THROUGH ((Scattering){0, 1, 0})

// The Redheffer star product: `upper` stacked on `lower`.
static inline Scattering scattering_star(Scattering lower, Scattering upper) {
  Complex bounces = 1 / (1 - lower.s22 * upper.s11);
  return (Scattering){lower.s11 + lower.s21 * lower.s21 * upper.s11 * bounces,
                      lower.s21 * upper.s21 * bounces,
                      upper.s22 + upper.s21 * upper.s21 * lower.s22 * bounces};
}

// A lid as a two-port that lets nothing through.
static inline Scattering scattering_lid(Complex reflection) {
  return (Scattering){reflection, 0, reflection};
}
