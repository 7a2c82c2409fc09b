#include "output/whole_file.h"

#include "input/files.h"
#include "support/disk.h"

#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>

const char *whole_file_resolve(Pool *pool, const char *path) {
  char real[PATH_MAX];
  if (realpath(path, real))
    return pool_format(pool, "%s", real);
  return realpath(files_beside(pool, path, "."), real)
             ? pool_format(pool, "%s/%s", real, files_name(path))
             : path;
}

// Sets errno on failure.
static int create_beside(Pool *pool, const char *target, const char **temporary) {
  struct timespec now;
  clock_gettime(CLOCK_REALTIME, &now);
  *temporary =
      files_beside(pool, target, pool_format(pool, ".boxmom-%d-%ld", (int)getpid(), now.tv_nsec));
  return open(*temporary, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
}

static const char *obstacle(Pool *pool, const char *path) {
  struct stat facts;
  bool exists = stat(path, &facts) == 0;
  if (!exists && errno != ENOENT)
    return strerror(errno);
  if (exists ? !S_ISREG(facts.st_mode) : !*files_name(path))
    return "it is not an ordinary file";
  if (exists && access(path, W_OK) != 0)
    return strerror(errno);
  const char *temporary;
  int descriptor = create_beside(pool, whole_file_resolve(pool, path), &temporary);
  if (descriptor < 0)
    return errno == ENOENT ? "its folder does not exist or takes no files" : strerror(errno);
  const char *cause = disk_write(descriptor, "", 1) ? NULL : strerror(errno);
  close(descriptor);
  unlink(temporary);
  return cause;
}

bool whole_file_probe(const char *path, Error *error) {
  Pool pool = {0};
  const char *cause = obstacle(&pool, path);
  if (pool_check(&pool, error) && cause)
    error_at(error, (Place){path, 0}, "cannot write this output: %s; choose another", cause);
  pool_free(&pool);
  return error_free(error);
}

bool whole_file_write(const char *path, const void *bytes, int64_t size, Error *error) {
  Pool pool = {0};
  const char *target = whole_file_resolve(&pool, path), *temporary;
  int descriptor = create_beside(&pool, target, &temporary), cause = 0;
  struct stat former;
  if (descriptor >= 0 && stat(target, &former) == 0)
    fchmod(descriptor, former.st_mode & 0777);
  if (descriptor < 0 || !disk_write(descriptor, bytes, size) || fsync(descriptor) != 0)
    cause = errno;
  if (descriptor >= 0 && close(descriptor) != 0 && !cause)
    cause = errno;
  if (!cause && rename(temporary, target) != 0)
    cause = errno;
  if (cause && descriptor >= 0)
    unlink(temporary);
  pool_free(&pool);
  return !cause ||
         FAIL(error, STATUS_FAILED, "%s: cannot write the file: %s", path, strerror(cause));
}

bool whole_file_same(const char *a, const char *b) {
  struct stat first, second;
  if (stat(a, &first) == 0 && stat(b, &second) == 0)
    return first.st_dev == second.st_dev && first.st_ino == second.st_ino;
  Pool pool = {0};
  bool same = strcmp(whole_file_resolve(&pool, a), whole_file_resolve(&pool, b)) == 0;
  pool_free(&pool);
  return same;
}
