// Four doubles that are worked on at once. Wider vectors are slower where the registers are not:
// compilers then keep them in memory.
#pragma once

enum { SIMD_WIDTH = 4 };

typedef double SimdVector __attribute__((vector_size(SIMD_WIDTH * sizeof(double))));

// For helpers of VECTORISED functions, which must be compiled with each of their callers.
#define SIMD_INLINE static inline __attribute__((always_inline))

// Takes a vector as two complex numbers, and multiplies both by j.
#define SIMD_TIMES_J(v) ((SimdVector){(v)[1], (v)[0], (v)[3], (v)[2]} * (SimdVector){-1, 1, -1, 1})
