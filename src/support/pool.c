#include "support/pool.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#endif

enum { VECTOR_ALIGNMENT = 64, SMALL_ALIGNMENT = 16, FIRST_CAPACITY = 4, HUGE_PAGE = 2 << 20 };

// Sits directly before the memory that is handed out.
struct PoolBlock {
  PoolBlock *older, *newer;
  void *allocation;
};

void prefer_huge_pages(void *memory, size_t bytes) {
#ifdef MADV_HUGEPAGE
  size_t lead = (HUGE_PAGE - (uintptr_t)memory % HUGE_PAGE) % HUGE_PAGE;
  if (bytes >= lead + HUGE_PAGE)
    madvise((char *)memory + lead, (bytes - lead) / HUGE_PAGE * HUGE_PAGE, MADV_HUGEPAGE);
#endif
}

void *pool_array(Pool *pool, int64_t count, size_t size) {
  size_t bytes = 0;
  char *allocation = NULL;
  bool sane =
      count >= 0 && !__builtin_mul_overflow((size_t)count, size, &bytes) && bytes < SIZE_MAX / 2;
  size_t alignment = bytes >= VECTOR_ALIGNMENT ? VECTOR_ALIGNMENT : SMALL_ALIGNMENT;
  if (sane)
    allocation = calloc(1, bytes + sizeof(PoolBlock) + alignment);
  if (!allocation) {
    pool->failed = true;
    return NULL;
  }
  char *memory = allocation + sizeof(PoolBlock);
  memory += (alignment - (uintptr_t)memory % alignment) % alignment;
#ifdef __SANITIZE_ADDRESS__
  // Otherwise the slack for alignment would hide small overruns.
  __asan_poison_memory_region(memory + bytes,
                              (size_t)(allocation + sizeof(PoolBlock) + alignment - memory));
#endif
  prefer_huge_pages(memory, bytes);
  PoolBlock *block = (PoolBlock *)(void *)memory - 1;
  *block = (PoolBlock){.older = pool->newest, .allocation = allocation};
  if (pool->newest)
    pool->newest->newer = block;
  pool->newest = block;
  return memory;
}

void *pool_copy(Pool *pool, const void *items, int64_t count, size_t size) {
  void *copy = pool_array(pool, count, size);
  if (copy && count > 0)
    memcpy(copy, items, (size_t)count * size);
  return copy;
}

char *pool_format(Pool *pool, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  int length = vsnprintf(NULL, 0, format, arguments);
  va_end(arguments);
  char *text = pool_array(pool, (int64_t)length + 1, 1);
  if (!text)
    return "";
  va_start(arguments, format);
  vsnprintf(text, (size_t)length + 1, format, arguments);
  va_end(arguments);
  return text;
}

void pool_release(Pool *pool, void *memory) {
  if (!memory)
    return;
  PoolBlock *block = (PoolBlock *)memory - 1;
  if (block->older)
    block->older->newer = block->newer;
  if (block->newer)
    block->newer->older = block->older;
  else
    pool->newest = block->older;
  free(block->allocation);
}

void pool_free(Pool *pool) {
  for (PoolBlock *block = pool->newest; block;) {
    PoolBlock *older = block->older;
    free(block->allocation);
    block = older;
  }
  *pool = (Pool){0};
}

// The capacity is implied: the count rounded up to a power of two.
bool pool_make_room(Pool *pool, void *list, int64_t count, size_t size) {
  void *items;
  memcpy(&items, list, sizeof items);
  if (items && (count < FIRST_CAPACITY || (count & (count - 1)) != 0))
    return true;
  void *larger = pool_array(pool, count < FIRST_CAPACITY ? FIRST_CAPACITY : 2 * count, size);
  if (!larger)
    return false;
  if (items)
    memcpy(larger, items, (size_t)count * size);
  pool_release(pool, items);
  memcpy(list, &larger, sizeof larger);
  return true;
}
