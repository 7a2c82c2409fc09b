// Replays the fuzzers' seeds and findings. A broken contract aborts, as it does under libFuzzer.
#include "../fuzz/targets.h"

#include <glob.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#include <cmocka.h>

static void kept_cases_are_read_or_refused(void **state) {
  (void)state;
  static const char folder[] = TESTS_FOLDER "/fuzz/cases/";
  glob_t found;
  assert_int_equal(glob(TESTS_FOLDER "/fuzz/cases/*/*", 0, NULL, &found), 0);
  for (size_t k = 0; k < found.gl_pathc; k++) {
    char *path = found.gl_pathv[k], bytes[1 << 16];
    FILE *file = fopen(path, "rb");
    assert_non_null(file);
    size_t size = fread(bytes, 1, sizeof bytes, file);
    assert_true(feof(file));
    fclose(file);
    print_message("%s\n", path);
    *strrchr(path, '/') = '\0';
    fuzz_parse(path + strlen(folder), bytes, size);
  }
  globfree(&found);
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(kept_cases_are_read_or_refused)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
