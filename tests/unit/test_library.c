// The public header, as a program that embeds the solver uses it.
#include "boxmom.h"

#include <locale.h>
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <string.h>

#include <cmocka.h>

static const char BOARD[] = TESTS_FOLDER "/formats/saved-1.yaml";
enum { WIDTH = 8 }; // doubles in a two-port's S

static boxmom_job *open_at(const char *frequencies) {
  boxmom_job *job = boxmom_open(MPI_COMM_WORLD, BOARD);
  assert_non_null(job);
  assert_int_equal(boxmom_set(job, "freq", frequencies), BOXMOM_OK);
  return job;
}

static void solve(boxmom_job *job, const char *setting, double s[WIDTH]) {
  double hertz;
  assert_int_equal(boxmom_set(job, "set", setting), BOXMOM_OK);
  assert_int_equal(boxmom_execute(job, "run"), BOXMOM_OK);
  assert_int_equal(boxmom_results(job, 0, &hertz, s), BOXMOM_OK);
  assert_true(hertz == 4.5e9);
}

static double distance(const double *a, const double *b) {
  double largest = 0;
  for (int k = 0; k < WIDTH; k++)
    largest = fmax(largest, fabs(a[k] - b[k]));
  return largest;
}

static void repeated_runs_equal_a_study(void **state) {
  (void)state;
  double single[2][WIDTH], s[WIDTH], hertz;
  boxmom_job *job = open_at("4.5");
  solve(job, "length=1.5", single[0]);
  solve(job, "length=4", single[1]);
  boxmom_close(job);
  assert_true(distance(single[0], single[1]) > 0.05);
  job = open_at("4.5");
  assert_int_equal(boxmom_set(job, "vary", "length=1.5,4"), BOXMOM_OK);
  assert_int_equal(boxmom_execute(job, "study"), BOXMOM_OK);
  assert_true(boxmom_variants(job) == 2 && boxmom_points(job) == 1 && boxmom_ports(job) == 2);
  for (int k = 0; k < 2; k++) {
    assert_int_equal(boxmom_results(job, k, &hertz, s), BOXMOM_OK);
    assert_true(distance(s, single[k]) < 1e-4);
  }
  assert_int_equal(boxmom_results(job, 2, &hertz, s), BOXMOM_BAD_INPUT);
  boxmom_close(job);
}

static void a_job_outlives_failures_and_stops(void **state) {
  (void)state;
  double before[WIDTH], after[WIDTH];
  boxmom_job *job = open_at("4.5");
  solve(job, "eps=4", before);
  assert_int_equal(boxmom_set(job, "freq", "1,x"), BOXMOM_BAD_INPUT);
  assert_int_equal(boxmom_set(job, NULL, NULL), BOXMOM_BAD_INPUT);
  assert_int_equal(boxmom_execute(job, "walk"), BOXMOM_BAD_INPUT);
  assert_int_equal(boxmom_set(job, "set", "eps=-1"), BOXMOM_OK);
  assert_int_equal(boxmom_execute(job, "run"), BOXMOM_BAD_INPUT);
  assert_non_null(strstr(boxmom_error(job), "saved-1.yaml:"));
  volatile sig_atomic_t stop = 1;
  boxmom_set_stop_flag(job, &stop);
  assert_int_equal(boxmom_set(job, "set", "eps=4"), BOXMOM_OK);
  assert_int_equal(boxmom_execute(job, "run"), BOXMOM_STOPPED);
  assert_int_equal(boxmom_points(job), 0);
  stop = 0;
  solve(job, "eps=4", after);
  assert_string_equal(boxmom_error(job), "");
  assert_true(distance(before, after) < 1e-9);
  boxmom_close(job);
}

static void the_callers_decimal_comma_changes_nothing(void **state) {
  (void)state;
  double plain[WIDTH], german[WIDTH];
  boxmom_job *job = open_at("4.5");
  solve(job, "length=1.5", plain);
  boxmom_close(job);
  if (!setlocale(LC_ALL, "de_DE.UTF-8"))
    skip();
  job = open_at("4.5");
  solve(job, "length=1.5", german);
  boxmom_close(job);
  assert_string_equal(localeconv()->decimal_point, ",");
  assert_true(distance(plain, german) < 1e-9);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(repeated_runs_equal_a_study),
      cmocka_unit_test(a_job_outlives_failures_and_stops),
      cmocka_unit_test(the_callers_decimal_comma_changes_nothing),
  };
  MPI_Init(NULL, NULL);
  int failures = cmocka_run_group_tests(tests, NULL, NULL);
  MPI_Finalize();
  return failures;
}
