// Tests of the Sonnet reader are edits of one small project, and what they must lead to.
#pragma once

#include "layout/layout.h"
#include "sonnet/sonnet.h"

#include <setjmp.h>
#include <stdarg.h>
#include <string.h>

#include <cmocka.h>

// A line across a box of 8 x 4 mm with cells of 0.5 mm. @RECORDS and @POLYGONS mark places for
// edits, and NUM counts the polygons by itself.
static const char PROJECT[] = "FTYP SONPROJ 16 ! Sonnet Project File\n"
                              "VER 16.52\n"
                              "DIM\nFREQ GHZ\nLNG MM\nEND DIM\n"
                              "FREQ\nSIMPLE 1 3 1\nEND FREQ\n"
                              "CONTROL\nSIMPLE\nOPTIONS -d\nEND CONTROL\n"
                              "GEO\n"
                              "TMET \"Lossless\" 0 SUP 0 0 0 0\n"
                              "BOX 2 8 4 32 16 20 0\n"
                              "3 1 1 0 0 0 0 \"Air\"\n"
                              "0.2 3 1 0 0 0 0 \"Prepreg\"\n"
                              "0.8 4.4 1 0.02 0 0 0 \"Core\"\n"
                              "@RECORDS\n"
                              "POR1 STD\nPOLY 7 1\n3\n1 50 0 0 0 0 1.5\n"
                              "POR1 STD\nPOLY 7 1\n1\n2 50 0 0 0 8 1.5\n"
                              "NUM @\n"
                              "0 5 -1 N 7 1 1 100 100 0 0 0 Y\n0 1\n8 1\n8 2\n0 2\n0 1\nEND\n"
                              "@POLYGONS\n"
                              "END GEO\n";

#define RECT(x0, y0, x1, y1) \
#x0 " " #y0 "\n" #x1 " " #y0 "\n" #x1 " " #y1 "\n" #x0 " " #y1 "\n" #x0 " " #y0 "\nEND\n"
#define SHEET(level, metal, id) #level " 5 " #metal " N " #id " 1 1 100 100 0 0 0 Y\n"
#define VIA(level, metal, id, target) "VIA POLYGON\n" SHEET(level, metal, id) "TOLEVEL " target "\n"

typedef struct {
  const char *edits[10]; // pairs: a text of the project, and what replaces it
  // Parts of the converted board, its warnings and its error. One after a ~ must be absent, and
  // only a case that expects "error: " may fail.
  const char *expected[5];
} Case;

static inline const char *replaced(Pool *pool, const char *text, const char *old, const char *new) {
  const char *at = strstr(text, old);
  return at ? pool_format(pool, "%.*s%s%s", (int)(at - text), text, new, at + strlen(old)) : text;
}

static inline const char *edited_project(Pool *pool, const char *const *edits) {
  const char *text = PROJECT;
  for (; *edits; edits += 2) {
    if (!strstr(text, edits[0]))
      fail_msg("the project has no '%s'", edits[0]);
    text = replaced(pool, text, edits[0], edits[1]);
  }
  text = replaced(pool, replaced(pool, text, "@RECORDS", ""), "@POLYGONS", "");
  int count = 0;
  for (const char *at = strstr(text, "NUM @"); at && (at = strstr(at + 1, " 100 100 "));)
    count++;
  return replaced(pool, text, "NUM @", pool_format(pool, "NUM %d", count));
}

static inline bool load_part(void *context, Pool *pool, const char *path, const char **text,
                             Error *error) {
  (void)context, (void)pool;
  if (strstr(path, "C:") || strstr(path, "lost"))
    return FAIL(error, STATUS_BAD_INPUT, "cannot open %s", path);
  *text = strstr(path, ".s1p") ? "# RI\n1 0 0\n" : "# RI\n1 0 0 1 0 1 0 0 0\n";
  return true;
}

// Also snaps the board, so that every port must find its metal.
static inline const char *outcome(Pool *pool, const char *project, Scope overrides) {
  Text text = {.pool = pool};
  Files files = {.load = load_part};
  Notes notes = {0};
  Error error = {0};
  Board board = {0};
  Layout layout = {0};
  Node *root;
  if (sonnet_read(pool, "p.son", project, &overrides, false, &files, &notes, &root, &error)) {
    node_write(root, &text);
    if (board_read(root, &overrides, &files, &notes, &board, &error))
      layout_build(&board, 1, 1e9, &notes, &layout, &error);
  }
  for (int64_t k = 0; k < notes.count; k++)
    text_format(&text, "%s\n", notes.lines[k]);
  if (!error_free(&error))
    text_format(&text, "error: %s\n", error.text);
  layout_free(&layout);
  board_free(&board);
  pool_free(&notes.pool);
  pool_free(&files.pool);
  return text_string(&text);
}

static inline void check_cases(const Case *cases, int64_t count, Scope overrides) {
  int failures = 0;
  for (int64_t k = 0; k < count; k++) {
    Pool pool = {0};
    const char *found = outcome(&pool, edited_project(&pool, cases[k].edits), overrides);
    const char *missed = NULL;
    if (strstr(found, "error: ") && !strstr(cases[k].expected[0], "error: "))
      missed = "no error";
    for (const char *const *part = cases[k].expected; *part; part++)
      if (**part == '~' ? strstr(found, *part + 1) != NULL : !strstr(found, *part))
        missed = *part;
    if (missed)
      print_error("case %d expects\n%s\nin\n%s\n", (int)k, missed, found);
    failures += missed != NULL;
    pool_free(&pool);
  }
  assert_int_equal(failures, 0);
}

#define CHECK_CASES(cases) check_cases(cases, COUNT_OF(cases), (Scope){0})
