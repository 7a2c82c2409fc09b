// Where the time goes, and when to stop.
#pragma once

#include <signal.h>
#include <stdbool.h>
#include <stdint.h>
#include <time.h>

typedef enum {
  STAGE_MESH,
  STAGE_TABLES,
  STAGE_FILL,
  STAGE_LU,
  STAGE_PRODUCTS,
  STAGE_SPARSE_FACTOR,
  STAGE_SPARSE_SOLVE,
  STAGE_KRYLOV,
  STAGE_REDUCED,
  STAGE_STANDARDS,
  STAGE_DERIVATIVES,
  STAGE_OUTPUT,
  STAGE_COUNT
} Stage;

typedef struct {
  double seconds[STAGE_COUNT];
  int64_t full_solves, krylov_steps, products;
} Profile;

typedef struct {
  const volatile sig_atomic_t *flag; // may be NULL
  double deadline;                   // on clock_seconds; 0 for none
  const bool *due;                   // unless NULL, the deadline waits until this is true
  double grace;                      // until which no stop is obeyed, on the same clock
  struct Progress *progress;         // where progress_tick reports; may be NULL
} Stop;

static inline double clock_seconds(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

// Books the time since *since to a stage, and restarts *since.
static inline void profile_lap(Profile *profile, Stage stage, double *since) {
  double now = clock_seconds();
  profile->seconds[stage] += now - *since;
  *since = now;
}

static inline double profile_total(const Profile *profile) {
  double total = 0;
  for (int stage = 0; stage < STAGE_COUNT; stage++)
    total += profile->seconds[stage];
  return total;
}

static inline bool stop_wanted(const Stop *stop) {
  double now = clock_seconds();
  bool late = stop->deadline > 0 && now > stop->deadline && (!stop->due || *stop->due);
  return now >= stop->grace && ((stop->flag && *stop->flag) || late);
}
