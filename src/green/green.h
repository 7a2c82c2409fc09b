// The Green's function of one box mode, between all sheets and vias. See docs/theory.md.
//
// A kernel is an impedance divided by j, so that it is real without loss. Current kernels couple
// the currents of two sheets. Charge kernels couple two channels: the current that flows into a
// sheet's cells, or a via's pulse or linear function.
#pragma once

#include "green/scattering.h"
#include "mesh/mesh.h"

static inline int64_t green_channel(const Box *box, int64_t plane, int component) {
  return plane < box->sheet_count ? plane : 2 * plane - box->sheet_count + component;
}

static inline int64_t green_channel_count(const Box *box) {
  return 2 * box->plane_count - box->sheet_count;
}

static inline int64_t green_current_kernel(int64_t sheet, int64_t other) {
  return pair_index(sheet, other);
}

static inline int64_t green_charge_kernel(const Box *box, int64_t channel, int64_t other) {
  return pair_count(box->sheet_count) + pair_index(channel, other);
}

static inline int64_t green_kernel_count(const Box *box) {
  return pair_count(box->sheet_count) + pair_count(green_channel_count(box));
}

// The largest wavenumber in any layer, without loss, in rad/m.
double green_largest_wavenumber(const Stack *stack, double frequency);

typedef struct Green Green;

// Lives in the pool, and borrows the box. NULL if the pool fails.
Green *green_new(Pool *pool, const Box *box);
void green_tune(Green *green, double frequency);
// All kernels of a mode whose transverse wavenumber has the square k2, above 0.
void green_evaluate(Green *green, double k2, Complex *kernels);
