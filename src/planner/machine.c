#include "planner/machine.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

static double number_or_infinity(const char *text) {
  char *end = NULL;
  double value = text ? strtod(text, &end) : 0;
  return text && end != text && value > 0 ? value : INFINITY;
}

// The number after `key` at the start of a line, or infinity.
static double read_number(const char *path, const char *key) {
  double value = INFINITY;
  FILE *file = fopen(path, "re");
  if (!file)
    return value;
  for (char line[256]; isinf(value) && fgets(line, sizeof line, file);)
    if (strncmp(line, key, strlen(key)) == 0)
      value = number_or_infinity(line + strlen(key));
  fclose(file);
  return value;
}

// The tightest limit of a control group and its ancestors. Modifies `group`.
static double inherited_limit(const char *mount, char *group, const char *name) {
  double limit = INFINITY;
  for (char *end = group + strcspn(group, "\n"); end; end = strrchr(group, '/')) {
    *end = '\0';
    char path[2 * PATH_MAX];
    snprintf(path, sizeof path, "%s%s/%s", mount, group, name);
    limit = fmin(limit, read_number(path, ""));
  }
  return limit;
}

static double control_group_limit(void) {
  double limit = INFINITY;
  FILE *file = fopen("/proc/self/cgroup", "re");
  if (!file)
    return limit;
  for (char line[PATH_MAX]; fgets(line, sizeof line, file);) {
    char *version_1 = strstr(line, ":memory:");
    if (strncmp(line, "0::", 3) == 0)
      limit = fmin(limit, inherited_limit("/sys/fs/cgroup", line + 3, "memory.max"));
    else if (version_1)
      limit = fmin(limit, inherited_limit("/sys/fs/cgroup/memory", version_1 + strlen(":memory:"),
                                          "memory.limit_in_bytes"));
  }
  fclose(file);
  return limit;
}

static double slurm_limit(void) {
  return 0x1p20 * fmin(number_or_infinity(getenv("SLURM_MEM_PER_NODE")),
                       number_or_infinity(getenv("SLURM_MEM_PER_CPU")) *
                           number_or_infinity(getenv("SLURM_CPUS_ON_NODE")));
}

// These limits count the mappings of libraries too, which are no part of a plan.
static double room_under(int resource, const char *used_key) {
  struct rlimit limit;
  if (getrlimit(resource, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY)
    return INFINITY;
  double used = 1024 * read_number("/proc/self/status", used_key);
  return fmax(0, (double)limit.rlim_cur - (isinf(used) ? 0 : used));
}

Machine machine_measure(const Communicator *comm) {
  double node = fmin(1024 * read_number("/proc/meminfo", "MemAvailable:"),
                     fmin(control_group_limit(), slurm_limit()));
  double bytes = fmin(node / comm_ranks_on_node(comm),
                      fmin(room_under(RLIMIT_AS, "VmSize:"), room_under(RLIMIT_DATA, "VmData:")));
  return (Machine){comm->size, -comm_max(comm, -bytes)};
}
