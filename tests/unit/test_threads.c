// The limit on BLAS's threads, against stand-ins that, like an OpenMP build of OpenBLAS, start with
// a thread per core whatever the environment says.
#include "external/linalg.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>

#include <cmocka.h>

static int openblas_threads, flexiblas_threads, mkl_threads;

void openblas_set_num_threads(int count) {
  openblas_threads = count;
}

int openblas_get_num_threads(void) {
  return openblas_threads;
}

void flexiblas_set_num_threads(int count) {
  flexiblas_threads = count;
}

void MKL_Set_Num_Threads(int count) { // NOLINT
  mkl_threads = count;
}

static void one_thread_unless_more_are_asked_for(void **state) {
  (void)state;
  static const struct {
    const char *setting;
    int threads;
  } cases[] = {{NULL, 1}, {"1", 1}, {"3", 3}, {"", 1}, {"0", 1}, {"many", 1}};
  for (int64_t k = 0; k < COUNT_OF(cases); k++) {
    for (int mkl = 0; mkl < 2; mkl++) {
      const char *name = mkl ? "MKL_NUM_THREADS" : "OPENBLAS_NUM_THREADS";
      assert_int_equal(cases[k].setting ? setenv(name, cases[k].setting, 1) : unsetenv(name), 0);
    }
    openblas_threads = flexiblas_threads = mkl_threads = 64;
    linalg_limit_threads();
    assert_int_equal(openblas_threads, cases[k].threads);
    assert_int_equal(flexiblas_threads, cases[k].threads);
    assert_int_equal(mkl_threads, cases[k].threads);
  }
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(one_thread_unless_more_are_asked_for)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
