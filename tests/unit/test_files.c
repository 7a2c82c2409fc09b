#include "input/files.h"

#include <setjmp.h>
#include <stdarg.h>
#include <string.h>

#include <cmocka.h>

#define BYTES(literal) literal, sizeof(literal) - 1

static void saved_and_pasted_text_becomes_plain(void **state) {
  (void)state;
  static const struct {
    const char *bytes;
    size_t size;
    const char *text;
  } cases[] = {
      {BYTES(""), ""},
      {BYTES("\xef\xbb\xbfx\r\ny\rz\r\r\n\r\n\x1a"), "x\ny\nz\n\n"},
      {BYTES("x:\xc2\xa0\xe2\x88\x92y \xc2\xb5 \xe2\x84\xa6"), "x: -y \xc2\xb5 \xe2\x84\xa6"},
      {BYTES("\xb5\xa0\x80\x81"), "\xc2\xb5 \xe2\x82\xac?"},
      {BYTES("\xff\xfe\xb5\0\r\0\n\0"), "\xc2\xb5\n"},
      {BYTES("\0x\0\xb5"), "x\xc2\xb5"}};
  for (size_t k = 0; k < sizeof cases / sizeof *cases; k++) {
    Pool pool = {0};
    const char *text;
    assert_true(files_decode(&pool, "f", cases[k].bytes, cases[k].size, &text, &(Error){0}));
    assert_string_equal(text, cases[k].text);
    pool_free(&pool);
  }
}

static void a_zero_byte_does_not_cut_the_text_short(void **state) {
  (void)state;
  Pool pool = {0};
  Error error = {0};
  const char *text;
  assert_false(files_decode(&pool, "f", BYTES("some\0more"), &text, &error));
  assert_non_null(strstr(error.text, "f: this is not a text file"));
  pool_free(&pool);
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(saved_and_pasted_text_becomes_plain),
                                     cmocka_unit_test(a_zero_byte_does_not_cut_the_text_short)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
