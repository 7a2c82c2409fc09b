#include "input/touchstone_reader.h"

#include <setjmp.h>
#include <stdarg.h>
#include <string.h>

#include <cmocka.h>

#define VERSION_2 "[Version] 2.0\n# GHz S RI R 50\n"

// Checks the first frequency, which is 2 GHz. `rows` is the matrix by rows.
static void expect(const char *path, const char *text, int64_t ports, const Complex *rows) {
  Pool pool = {0};
  Error error = {0};
  Touchstone data;
  if (!touchstone_parse(&pool, path, text, &data, &error))
    fail_msg("'%s' gave '%s'", text, error.text);
  assert_int_equal(data.ports, ports);
  assert_true(data.frequencies[0] == 2e9);
  for (int64_t k = 0; k < ports * ports; k++)
    if (cabs(data.values[k % ports * ports + k / ports] - rows[k]) > 1e-12)
      fail_msg("'%s': entry %d is wrong", text, (int)k);
  pool_free(&pool);
}

static void formats_and_units_agree(void **state) {
  (void)state;
  const Complex s[] = {0.1 * J};
  expect("a.s1p", "# GHz S RI R 50\n2 0 0.1\n", 1, s);
  expect("A.S1P", "! note\n\n#mhz ma s r 50\n\t2.0E+03\t.1 90 ! note", 1, s);
  expect("a.s1p", "# kHz DB\n2e6 -20 90\n", 1, s);
  expect("a.s1p", "#\n2 0.1 90\n", 1, s);
}

static void matrices_keep_their_order(void **state) {
  (void)state;
  const Complex two[] = {1, 2, 3, 4}, three[] = {1, 2, 3, 4, 5, 6, 7, 8, 9};
  const Complex symmetric[] = {1, 2, 3, 2, 5, 6, 3, 6, 9};
  expect("a.s2p", "# RI\n2 1 0 3 0 2 0 4 0\n", 2, two);
  expect("a.ts",
         VERSION_2 "[Number of Ports] 2\n[Two-Port Data Order] 12_21\n[Network Data]\n"
                   "2 1 0 2 0 3 0 4 0\n[End]\n",
         2, two);
  expect("a.s3p", "# RI\n2 1 0 2 0 3 0\n4 0 5 0 6 0\n7 0 8 0 9 0\n", 3, three);
  expect("a.ts",
         VERSION_2 "[Number of Ports] 3\n[Matrix Format] Lower\n[Network Data]\n"
                   "2 1 0\n2 0 5 0\n3 0 6 0 9 0\n",
         3, symmetric);
  expect("a.ts",
         VERSION_2 "[Number of Ports] 3\n[Matrix Format] Upper\n[Network Data]\n"
                   "2 1 0 2 0 3 0\n5 0 6 0\n9 0\n",
         3, symmetric);
}

static void only_version_1_normalises_immittances(void **state) {
  (void)state;
  expect("a.s1p", "# Z RI R 25\n2 2 0\n", 1, (Complex[]){50});
  expect("a.s1p", "# Y RI R 25\n2 2 0\n", 1, (Complex[]){0.08});
  expect("a.s1p", "[Version] 2.0\n# Z RI R 25\n[Network Data]\n2 2 0\n", 1, (Complex[]){2});
}

static void references_are_kept_and_noise_is_not(void **state) {
  (void)state;
  Pool pool = {0};
  Error error = {0};
  Touchstone data;
  assert_true(touchstone_parse(&pool, "a.s2p",
                               VERSION_2 "[Reference] 25\n75\n[Network Data]\n"
                                         "2 1 0 2 0 3 0 4 0\n[Noise Data]\n3 1 1 1 1\n",
                               &data, &error));
  assert_true(data.count == 1 && data.reference[0] == 25 && data.reference[1] == 75);
  assert_true(touchstone_parse(&pool, "a.s2p", "# R 75\n2 1 0 2 0 3 0 4 0\n2 1 1 1 1\n3 1 1 1 1\n",
                               &data, &error));
  assert_true(data.count == 1 && data.reference[0] == 75 && data.reference[1] == 75);
  pool_free(&pool);
}

static void damaged_files_name_the_line_and_cause(void **state) {
  (void)state;
  static const char *const cases[][3] = {
      {"a.s1p", "! nothing\n", ":1: the file holds no network data"},
      {"a.s1p", "1 0 0\n", ":1: an option line"},
      {"a.txt", "#\n1 0 0\n", ":2: the number of ports is unknown"},
      {"a.s1p", "# T\n", ":1: 'T' is not supported"},
      {"a.s1p", "# R 0\n", ":1: R needs a resistance"},
      {"a.s1p", "#\n1 0,5 0\n", ":2: '0,5' is not a number; write a point"},
      {"a.s1p", "#\n2 0 0\n1 0 0\n", ":3: frequencies must rise"},
      {"a.s1p", "# DB\n1 1e5 0\n", "out of range"},
      {"a.s2p", "#\n1 0 0\n2 0 0\n3 0 0\n", ":3: a 2-port has 8 numbers"},
      {"a.s1p", "#\n1 0 0 2 0 0 3 0 0\n", ":2: a 1-port has 2 numbers"},
      {"a.s3p", "#\n1 0 0 0 0 0 0\n", ":2: the data are incomplete"},
      {"a.s1p", VERSION_2 "[Number of Frequencies] 2\n1 0 0\n", "cut short"},
      {"a.s1p", VERSION_2 "[Reference] 50 50\n[Network Data]\n1 0 0\n", "[Reference] needs"},
      {"a.s2p", VERSION_2 "[Two-Port Data Order] 12\n", ":3: [TWO-PORT DATA ORDER]"},
      {"a.s2p", VERSION_2 "[Mixed-Mode Order] D1,2 C1,2\n", ":3: [MIXED-MODE ORDER]"}};
  for (int64_t k = 0; k < COUNT_OF(cases); k++) {
    Pool pool = {0};
    Error error = {0};
    if (touchstone_parse(&pool, cases[k][0], cases[k][1], &(Touchstone){0}, &error) ||
        !strstr(error.text, cases[k][2]))
      fail_msg("'%s' gave '%s'", cases[k][1], error.text);
    pool_free(&pool);
  }
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(formats_and_units_agree),
                                     cmocka_unit_test(matrices_keep_their_order),
                                     cmocka_unit_test(only_version_1_normalises_immittances),
                                     cmocka_unit_test(references_are_kept_and_noise_is_not),
                                     cmocka_unit_test(damaged_files_name_the_line_and_cause)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
