#include "input/expression.h"
#include "support/numbers.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <string.h>

#include <cmocka.h>

static bool evaluate(const char *text, bool sonnet, double *value, Error *error) {
  static const Parameter parameters[] = {{"w", 1.5}, {"gap_2", 4}};
  Scope scope = {parameters, COUNT_OF(parameters), sonnet};
  return expression_evaluate(text, &scope, (Place){"board.yaml", 7}, "x", value, error);
}

static void arithmetic_follows_the_usual_rules(void **state) {
  (void)state;
  static const struct {
    const char *text;
    double value;
    bool sonnet;
  } cases[] = {{"5.8e7", 5.8e7, false},
               {" 5.8E+07 ", 5.8e7, false},
               {"+.5", 0.5, false},
               {"3 + w/2", 3.75, false},
               {"8 - 2 - 1", 5, false},
               {"8/2/2", 2, false},
               {"(1 + 2) * -gap_2", -12, false},
               {"1e1-2", 8, false},
               {"-2^2", -4, false},
               {"2^-1", 0.5, false},
               {"2^3^2", 512, false},
               {"2^3^2", 64, true},
               {"W * GAP_2", 6, true},
               {"hypot(3, gap_2) + max(1, 2) + sqrt(9)", 10, false},
               {"cos(pi) + ln(exp(2)) + log10(1000)", 4, false},
               {"atan2(1, 0)", PI / 2, false}};
  for (int64_t k = 0; k < COUNT_OF(cases); k++) {
    Error error = {0};
    double value;
    if (!evaluate(cases[k].text, cases[k].sonnet, &value, &error) ||
        fabs(value - cases[k].value) > 1e-14 * fabs(value))
      fail_msg("%s gave %g %s", cases[k].text, value, error.text);
  }
}

static void mistakes_are_named(void **state) {
  (void)state;
  static const char *const cases[][2] = {{"", "number is expected"},
                                         {"1 +", "number is expected"},
                                         {".inf", "number is expected"},
                                         {"0x10", "number is expected"},
                                         {"nan", "'nan' is neither"},
                                         {"W", "'W' is neither"},
                                         {"1/0", "not finite"},
                                         {"1e999", "not finite"},
                                         {"max(sqrt(-1), 2)", "not finite"},
                                         {"1,5", "decimal comma"},
                                         {"1.5 mm", "without a unit"},
                                         {"(1", "')' is missing"},
                                         {"1)", "left over"},
                                         {"min(1)", "',' is missing"},
                                         {"cot(1)", "no function 'cot'"}};
  for (int64_t k = 0; k < COUNT_OF(cases); k++) {
    Error error = {0};
    double value;
    if (evaluate(cases[k][0], false, &value, &error) || !strstr(error.text, cases[k][1]) ||
        !strstr(error.text, "board.yaml:7: "))
      fail_msg("'%s' gave '%s'", cases[k][0], error.text);
  }
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(arithmetic_follows_the_usual_rules),
                                     cmocka_unit_test(mistakes_are_named)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
