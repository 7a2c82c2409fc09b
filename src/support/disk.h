// Writing to file descriptors.
#pragma once

#include <errno.h>
#include <stdbool.h>
#include <stdint.h>
#include <unistd.h>

// Carries on after short writes and signals. Sets errno on failure.
static inline bool disk_write(int descriptor, const void *bytes, int64_t size) {
  for (int64_t done = 0; done < size;) {
    ssize_t count = write(descriptor, (const char *)bytes + done, (size_t)(size - done));
    if (count < 0 && errno != EINTR)
      return false;
    done += count > 0 ? count : 0;
  }
  return true;
}
