// Silence is simulated by moving the time of the last line back, so nothing here waits.
#include "support/progress.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdlib.h>

#include <cmocka.h>

static void a_tick_speaks_after_a_silence_only(void **state) {
  (void)state;
  char *text;
  size_t size;
  double now = clock_seconds();
  Progress progress = {.log = open_memstream(&text, &size), .opened = now, .spoke = now + 1000};
  Stop stop = {.progress = &progress};
  Error error = {0};
  assert_true(progress_tick(&stop, 1, 9, "tables", &error));
  progress.spoke = now - 100;
  assert_true(progress_tick(&stop, 2, 9, "tables", &error));
  progress.spoke = now - 100;
  assert_true(progress_tick(&stop, 40, 0, "steps", &error));
  fclose(progress.log);
  assert_string_equal(text, "2 of 9 tables\n40 steps\n");
  free(text);
}

static void a_tick_obeys_a_flag_and_a_deadline_outside_the_grace(void **state) {
  (void)state;
  volatile sig_atomic_t raised = 1;
  double now = clock_seconds();
  const Stop stopping[] = {{.flag = &raised}, {.deadline = 1e-9}};
  for (int k = 0; k < 2; k++) {
    Error error = {0};
    Stop stop = stopping[k];
    assert_false(progress_tick(&stop, 0, 0, "steps", &error));
    assert_int_equal(error.status, STATUS_STOPPED);
    stop.grace = now + 1000;
    assert_true(progress_tick(&stop, 0, 0, "steps", &(Error){0}));
  }
  assert_true(progress_tick(&(Stop){.deadline = now + 1000}, 0, 0, "steps", &(Error){0}));
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(a_tick_speaks_after_a_silence_only),
      cmocka_unit_test(a_tick_obeys_a_flag_and_a_deadline_outside_the_grace)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
