// A pool owns allocations that end together. Failure is sticky, so a function allocates all that
// it needs and checks once. A zeroed Pool is empty and ready.
#pragma once

#include "support/error.h"

#include <stddef.h>

typedef struct PoolBlock PoolBlock;

typedef struct {
  PoolBlock *newest;
  bool failed;
} Pool;

// Zeroed memory, aligned for vector loads; NULL on failure.
void *pool_array(Pool *pool, int64_t count, size_t size);
void *pool_copy(Pool *pool, const void *items, int64_t count, size_t size);
// Returns "" on failure.
char *pool_format(Pool *pool, const char *format, ...) PRINTF_LIKE(2);
// Frees one allocation early; NULL is allowed.
void pool_release(Pool *pool, void *memory);
void pool_free(Pool *pool);

// Makes room for one more item in a list that only PUSH has filled. `list` is the address of the
// list's pointer.
bool pool_make_room(Pool *pool, void *list, int64_t count, size_t size);

static inline bool pool_check(const Pool *pool, Error *error) {
  return !pool->failed || FAIL(error, STATUS_FAILED, "out of memory");
}

#define NEW(pool, type, count) ((type *)pool_array(pool, count, sizeof(type)))

// Appends a value to a growing list, or marks the pool as failed.
#define PUSH(pool, type, list, count, ...)                    \
  do {                                                        \
    if (pool_make_room(pool, &(list), count, sizeof(type))) { \
      (list)[count] = __VA_ARGS__;                            \
      ++(count);                                              \
    }                                                         \
  } while (0)

// Large arrays are walked with long strides, which ordinary pages make slow. Pools call this.
void prefer_huge_pages(void *memory, size_t bytes);
