// Lists on the command line, and CSV tables.
#include "input/values.h"
#include "support/numbers.h"

#include <setjmp.h>
#include <stdarg.h>
#include <string.h>

#include <cmocka.h>

static void lists_and_ranges_give_their_values(void **state) {
  (void)state;
  static const char *const texts[] = {"1,2.5,4", " 1, 2.5 ,4E0", "1:4:3"};
  for (int64_t k = 0; k < COUNT_OF(texts); k++) {
    Pool pool = {0};
    Values values;
    assert_true(values_parse(&pool, "--freq", texts[k], &values, &(Error){0}));
    assert_int_equal(values.count, 3);
    assert_memory_equal(values.items, ((double[]){1, 2.5, 4}), 3 * sizeof(double));
    pool_free(&pool);
  }
}

static void bad_lists_and_ranges_are_refused(void **state) {
  (void)state;
  static const char *const texts[] = {"",      "1,",      "1,a",     "inf",           "1:4",
                                      "1:4:0", "1:4:1",   "1:4:2.5", "4:1:3",         "1:1:3",
                                      "1;2",   "1:4:1e9", "1,5:4:3", "-1e308:1e308:3"};
  for (int64_t k = 0; k < COUNT_OF(texts); k++) {
    Pool pool = {0};
    Error error = {0};
    if (values_parse(&pool, "--freq", texts[k], &(Values){0}, &error) ||
        !strstr(error.text, "--freq: "))
      fail_msg("'%s' gave '%s'", texts[k], error.text);
    pool_free(&pool);
  }
}

static void tables_read_alike_in_every_dialect(void **state) {
  (void)state;
  static const char *const texts[] = {"w,gap\n1.5,0.25\n2,-3e-1\n",
                                      "w;gap\n1,5;0,25\n2;-3E-01",
                                      "w;gap\n1.5;0.25\n2;-0.3\n",
                                      "w\tgap\n1,5\t0,25\n2\t-0,3\n",
                                      "sep=|\nw|gap\n1.5|0.25\n2|-0.3\n",
                                      "# note\n\n w , gap \n1.5, 0.25\n,\n2, -.3\n\n",
                                      "w,gap\n1.5,0.25\n#1,1\n# NOTE\n2,-0.3\n",
                                      "w\tgap\n1,500\t0,250\n2\t-0,300\n",
                                      "w,gap,,\n1.5,0.25,,\n2,-0.3,,\n",
                                      "\"w\",\"gap\"\n\"1.5\",\"0.25\"\n\"2\",\"-0.3\"\n"};
  for (int64_t k = 0; k < COUNT_OF(texts); k++) {
    Pool pool = {0};
    Error error = {0};
    Table table;
    if (!table_parse(&pool, "t.csv", texts[k], &table, &error))
      fail_msg("'%s' gave '%s'", texts[k], error.text);
    assert_int_equal(table.columns, 2);
    assert_int_equal(table.rows, 2);
    assert_string_equal(table.names[0], "w");
    assert_string_equal(table.names[1], "gap");
    assert_memory_equal(table.cells, ((double[]){1.5, 0.25, 2, -0.3}), 4 * sizeof(double));
    pool_free(&pool);
  }
}

static void bad_tables_name_the_line_and_cause(void **state) {
  (void)state;
  static const char *const cases[][2] = {
      {"", "t.csv:1: the table needs"},
      {"w,gap\n", "t.csv:1: the table needs"},
      {"1,2\n3,4\n", "t.csv:1: '1' is no parameter name"},
      {"w,w\n1,2\n", "t.csv:1: two columns are named 'w'"},
      {"w,gap\n\n1\n", "t.csv:3: the row has no value for 'gap'"},
      {"w,gap\n1,\n", "t.csv:2: '' is not a number for 'gap'"},
      {"w,gap\n1,5,2\n", "t.csv:2: the row has more than 2 values; is there a decimal comma"},
      {"w,gap\n\"1,5\",2\n", "t.csv:2: '1,5' is not a number for 'w'; write decimals with a point"},
      {"w,gap\n1,2\n#DIV/0!,2\n", "t.csv:3: '#DIV/0!' is not a number for 'w'"},
      {"w\tgap\n1\t2\n1,200\t2\n", "t.csv:3: the comma could be decimal or mark thousands"},
      {"w;gap\n1.000,5;2\n", "t.csv:2: '1.000,5' is not a number"},
      {"w;gap\n1.000;2\n3;0,5\n", "t.csv:3: the table has both points and commas"}};
  for (int64_t k = 0; k < COUNT_OF(cases); k++) {
    Pool pool = {0};
    Error error = {0};
    if (table_parse(&pool, "t.csv", cases[k][0], &(Table){0}, &error) ||
        !strstr(error.text, cases[k][1]))
      fail_msg("'%s' gave '%s'", cases[k][0], error.text);
    pool_free(&pool);
  }
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(lists_and_ranges_give_their_values),
                                     cmocka_unit_test(bad_lists_and_ranges_are_refused),
                                     cmocka_unit_test(tables_read_alike_in_every_dialect),
                                     cmocka_unit_test(bad_tables_name_the_line_and_cause)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
