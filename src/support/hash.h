// FNV-1a: tells pieces of work apart and finds torn records. It is not meant to resist forgery.
#pragma once

#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define HASH_START UINT64_C(0xcbf29ce484222325)

static inline uint64_t hash_bytes(uint64_t hash, const void *data, size_t size) {
  for (size_t k = 0; k < size; k++)
    // NOLINTNEXTLINE(clang-analyzer-core.UndefinedBinaryOperatorResult): it cannot split a double.
    hash = (hash ^ ((const unsigned char *)data)[k]) * UINT64_C(0x100000001b3);
  return hash;
}

static inline uint64_t hash_number(uint64_t hash, double value) {
  return hash_bytes(hash, &value, sizeof value);
}

static inline uint64_t hash_text(uint64_t hash, const char *text) {
  return hash_bytes(hash, text, strlen(text) + 1);
}

// The SplitMix64 finaliser: every bit of the result depends on every bit of the counter.
static inline uint64_t hash_scramble(uint64_t counter) {
  uint64_t z = (counter + 1) * UINT64_C(0x9e3779b97f4a7c15);
  z = (z ^ (z >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
  z = (z ^ (z >> 27)) * UINT64_C(0x94d049bb133111eb);
  return z ^ (z >> 31);
}
