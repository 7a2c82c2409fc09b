#include "options/quantities.h"
#include "support/numbers.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include <cmocka.h>

typedef struct {
  const char *text;
  double value; // 0 if it must be refused
} Example;

static void expect(bool (*read)(const char *, const char *, double *, Error *),
                   const Example *examples, int64_t count) {
  for (int64_t k = 0; k < count; k++) {
    double value = 0;
    Error error = {0};
    bool ok = read("--option", examples[k].text, &value, &error);
    if (value != examples[k].value || ok != (value > 0) || ok != error_free(&error))
      fail_msg("'%s' gave %g", examples[k].text, value);
  }
}

static void times(void **state) {
  (void)state;
  static const Example examples[] = {
      {"90", 90},     {"0.5s", 0.5}, {"20m", 1200},     {"20 min", 1200},       {"1.5H", 5400},
      {"2d", 172800}, {"2:30", 150}, {"1:30:00", 5400}, {"2-12:00:01", 216001}, {"0", 0},
      {"-5", 0},      {"1,5h", 0},   {"1:2:3:4", 0},    {"1-12:00", 0},         {"1:", 0},
      {"h", 0},       {"1e999", 0},  {"5 weeks", 0}};
  expect(quantity_seconds, examples, COUNT_OF(examples));
}

static void sizes(void **state) {
  (void)state;
  static const Example examples[] = {
      {"4G", 0x1p32}, {"512mb", 0x1p29}, {"0.5 TiB", 0x1p39}, {"8K", 8192}, {"4", 0},
      {"0G", 0},      {"-1G", 0},        {"4Gbit", 0},        {"G", 0},     {"1,5G", 0}};
  expect(quantity_bytes, examples, COUNT_OF(examples));
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(times), cmocka_unit_test(sizes)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
