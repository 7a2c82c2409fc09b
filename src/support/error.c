#include "support/error.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

void error_set(Error *error, Status status, const char *format, ...) {
  if (!error_free(error))
    return;
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(error->text, sizeof error->text, format, arguments);
  va_end(arguments);
  error->status = status;
}

void error_at(Error *error, Place place, const char *format, ...) {
  char cause[sizeof error->text];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(cause, sizeof cause, format, arguments);
  va_end(arguments);
  if (place.line > 0)
    error_set(error, STATUS_BAD_INPUT, "%s:%" PRId64 ": %s", place.file, place.line, cause);
  else
    error_set(error, STATUS_BAD_INPUT, "%s: %s", place.file, cause);
}
