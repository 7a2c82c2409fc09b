// Failures travel up as a status and one complete message; only the command line prints them.
#pragma once

#include <stdbool.h>
#include <stdint.h>

#define PRINTF_LIKE(format_at) __attribute__((format(printf, format_at, (format_at) + 1)))

// The values are the program's exit codes.
typedef enum { STATUS_OK = 0, STATUS_FAILED = 1, STATUS_BAD_INPUT = 2, STATUS_STOPPED = 75 } Status;

// A position in a user's file. Line 0 means the file as a whole.
typedef struct {
  const char *file;
  int64_t line;
} Place;

typedef struct {
  Status status;
  char text[1024];
} Error;

// Both keep the first failure: a later one is usually its consequence.
void error_set(Error *error, Status status, const char *format, ...) PRINTF_LIKE(3);
void error_at(Error *error, Place place, const char *format, ...) PRINTF_LIKE(3);

// For `return FAIL(...)` in functions that return true on success.
#define FAIL(...) (error_set(__VA_ARGS__), false)
#define FAIL_AT(...) (error_at(__VA_ARGS__), false)

static inline bool error_free(const Error *error) {
  return error->status == STATUS_OK;
}
