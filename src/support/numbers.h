// Constants and small arithmetic helpers. All quantities are in SI units, with time as exp(+jwt).
#pragma once

#include <complex.h>
#include <math.h>
#include <stdint.h>

typedef double complex Complex;

#define PI 3.14159265358979323846
#define LIGHT_SPEED 299792458.0
#define MU0 1.25663706212e-6
#define EPS0 (1 / (MU0 * LIGHT_SPEED * LIGHT_SPEED))
#define J ((Complex)I)

#define COUNT_OF(array) ((int64_t)(sizeof(array) / sizeof((array)[0])))

// Compiles a hot loop once per instruction set; the loader picks for the node it runs on. Before
// version 12, GCC can pick only by a single feature, and FMA brings AVX's 256 bits with it.
// Sanitized code compiles slowly, and is compiled once.
#if !defined(__x86_64__) || !defined(__GLIBC__) || defined(__clang__) || \
    defined(__SANITIZE_ADDRESS__)
#define VECTORISED
#elif __GNUC__ < 12
#define VECTORISED __attribute__((target_clones("fma", "default")))
#else
#define VECTORISED __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#endif

static inline int64_t min64(int64_t a, int64_t b) {
  return a < b ? a : b;
}

static inline int64_t max64(int64_t a, int64_t b) {
  return a > b ? a : b;
}

static inline int64_t ceil_div(int64_t a, int64_t b) {
  return (a + b - 1) / b;
}

static inline double square(double x) {
  return x * x;
}

static inline double abs2(Complex z) {
  return square(creal(z)) + square(cimag(z));
}

static inline double sinc(double x) {
  return x == 0 ? 1 : sin(x) / x;
}

// Position of the unordered pair (a, b) in a packed triangle, and the size of one.
static inline int64_t pair_index(int64_t a, int64_t b) {
  return a > b ? a * (a + 1) / 2 + b : b * (b + 1) / 2 + a;
}

static inline int64_t pair_count(int64_t n) {
  return n * (n + 1) / 2;
}

// Arrays that are real for a loss-free board hold `scalar_width` doubles per scalar: 1 or 2.
static inline Complex scalar_get(const double *values, int scalar_width, int64_t at) {
  return scalar_width == 1 ? values[at] : values[2 * at] + J * values[2 * at + 1];
}

static inline void scalar_set(double *values, int scalar_width, int64_t at, Complex value) {
  values[scalar_width * at] = creal(value);
  if (scalar_width == 2)
    values[2 * at + 1] = cimag(value);
}

static inline void scalar_add(double *values, int scalar_width, int64_t at, Complex value) {
  values[scalar_width * at] += creal(value);
  if (scalar_width == 2)
    values[2 * at + 1] += cimag(value);
}

static inline int compare_doubles(const void *a, const void *b) {
  double x = *(const double *)a, y = *(const double *)b;
  return (x > y) - (x < y);
}

static inline int compare_indices(const void *a, const void *b) {
  return *(const int32_t *)a - *(const int32_t *)b;
}

// The place of an index in a rising list, or -1.
static inline int64_t index_find(const int32_t *list, int64_t count, int64_t index) {
  int64_t low = 0, high = count;
  while (high - low > 1)
    *(list[(low + high) / 2] <= index ? &low : &high) = (low + high) / 2;
  return low < count && list[low] == index ? low : -1;
}

static inline double clamp(double x, double low, double high) {
  return x < low ? low : x > high ? high : x;
}
