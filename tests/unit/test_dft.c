// The transform of any length against the sum that defines it.
#include "transforms/dft.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include <cmocka.h>

static Complex sample(int64_t k) {
  return sin((double)(k * k % 1009)) + J * cos((double)(k * k * k % 997));
}

static double largest_error(int64_t n) {
  Pool pool = {0};
  Dft dft;
  assert_true(dft_init(&dft, &pool, n, 1));
  for (int64_t k = 0; k < n; k++)
    dft.input[k] = sample(k);
  dft_run(&dft);
  double worst = 0;
  for (int64_t m = 0; m < n; m++) {
    Complex sum = 0;
    for (int64_t k = 0; k < n; k++)
      sum += sample(k) * cexp(-2 * PI * J * (double)(m * k % n) / (double)n);
    worst = fmax(worst, cabs(sum - dft.output[m]));
  }
  dft_free(&dft);
  pool_free(&pool);
  return worst;
}

static void lengths_with_small_and_large_prime_factors(void **state) {
  (void)state;
  const int64_t lengths[] = {1, 2, 13, 17, 34, 250, 255, 289, 381, 401, 646, 1420};
  for (int64_t k = 0; k < COUNT_OF(lengths); k++)
    assert_true(largest_error(lengths[k]) < 1e-11);
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(lengths_with_small_and_large_prime_factors)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
