// The static field of a sheet in its stack, and of finely divided strips on it.
//
// Charge and current obey the same equations, with 1 / mu in the place of the permittivity. All
// values are relative to eps0 or to mu0.
#pragma once

#include "sections/foil.h"

typedef enum { ELECTRIC, MAGNETIC, FIELD_COUNT } Field;

// A level of a stack, and the levels below and above it at which the field ends.
typedef struct Surroundings {
  const Layer *layers;
  int64_t level, ends[2];
  bool open[2];     // vacuum lies beyond that end, and no ground
  const Foil *foil; // of the level, or NULL
} Surroundings;

// The permittivity that a charge of the size of a cell sees. At the frequency 0 it is that of the
// layers' nominal values.
Complex surroundings_permittivity(const Surroundings *surroundings, double cell, double frequency);

enum { MOST_POLES = 48 };

// The potential of a ripple of charge, or the vector potential of one of current, with the
// wavenumber k: the sum of weight / (k^2 + pole^2). In space each term is an exponential.
typedef struct {
  int count;
  double poles[MOST_POLES], weights[MOST_POLES];
} StaticKernel;

// In cells: a kernel has its grounds no farther away, which bounds its range.
enum { KERNEL_DEPTH = 8 };

// For cells with the sides `step`. False without memory.
bool static_kernel_fit(const Surroundings *surroundings, Field field, const double step[2],
                       StaticKernel *kernel);
double static_kernel_at(const StaticKernel *kernel, double k2);

// Charge per length and volt, or current per flux, of a strip from `from` to `to` beside its mirror
// image about 0, which has `image` times its potential. 0 after a failure.
double strip_response(const StaticKernel *kernel, double from, double to, double image);
