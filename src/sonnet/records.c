#include "sonnet/records.h"
#include "sonnet/lines.h"
#include "sonnet/variables.h"
#include "support/limits.h"

#include <ctype.h>

enum { MOST_RECORDS = 100000 };

static bool is_end(const Line *line) {
  return son_is(line, 0, "END") && line->count == 1;
}

// A dimension parameter's point sets have an END of their own.
static void skip_to_end(Project *project, Lines *rest, const Line *first) {
  for (int64_t depth = 1; depth > 0; rest->at++) {
    if (rest->at == rest->end) {
      error_at(project->error, first->place, "%.20s has no END", son_word(first, 0));
      return;
    }
    depth += (son_is(rest->at, 0, "PS1") || son_is(rest->at, 0, "PS2")) - is_end(rest->at);
  }
}

// Skips "POLY id 1", the lines before it and `after` more.
static void skip_reference(Project *project, Lines *rest, const Line *first, int after) {
  const Line *polygon = son_line(*rest, "POLY");
  if (polygon)
    rest->at = polygon + 1;
  else
    error_at(project->error, first->place, "%.20s names no polygon", son_word(first, 0));
  for (int k = 0; k < after; k++)
    son_take(project, rest, "a line of the record");
}

static void skip_layers(Project *project, Lines *rest, const Line *box) {
  int64_t count = 1 + son_whole(project, box, 1, "the number of levels", 0, LIMIT_LAYERS - 1);
  for (int64_t k = 0; k < count; k++)
    son_take(project, rest, "a layer");
}

static bool is_one_of(const Line *line, const char *const *keywords) {
  while (*keywords && !son_is(line, 0, *keywords))
    keywords++;
  return *keywords;
}

// Moves past the record that starts with `first`, and returns whether it matters.
static bool skip_record(Project *project, Lines *rest, const Line *first) {
  if (is_one_of(first, WORDS("DIM", "GEOVAR", "SMD", "CUPGRP", "TECHLAY"))) {
    skip_to_end(project, rest, first);
    if (son_is(first, 0, "TECHLAY") && rest->at < rest->end && is_end(rest->at))
      rest->at++;
  } else if (is_one_of(first, WORDS("POR1", "EVIA1"))) {
    skip_reference(project, rest, first, 2);
  } else if (son_is(first, 0, "DRP1")) {
    if (son_is(first, 2, "LINK"))
      skip_reference(project, rest, first, 1);
  } else if (son_is(first, 0, "BOX")) {
    skip_layers(project, rest, first);
  } else if (son_is(first, 0, "STF")) {
    error_at(project->error, first->place,
             "a linked technology file (STF) is not supported; unlink it in Sonnet, so that the "
             "project holds its own layers and metals");
  } else if (!is_one_of(first, WORDS("SYM", "TMET", "BMET", "MET", "VNCELLS"))) {
    // Besides variables, these steer the editor or Sonnet's subsections, or only define a material.
    if (!is_one_of(first, WORDS("VALVAR", "LORGN", "SNPANG", "PSB1", "VGMODE", "BRI", "BRA")) &&
        isalpha((unsigned char)*son_word(first, 0)))
      son_warn(
          project, first->place,
          "the record %.20s is unknown and left out; check that it does not change the circuit",
          son_word(first, 0));
    return false;
  }
  return true;
}

Lines son_read_records(Project *project, Lines geo) {
  while (son_ok(project) && geo.at < geo.end && !son_is(geo.at, 0, "NUM")) {
    const Line *first = geo.at++;
    if (skip_record(project, &geo, first))
      PUSH(project->scratch, Lines, project->records, project->record_count,
           (Lines){first, geo.at});
    if (project->record_count > MOST_RECORDS)
      error_at(project->error, first->place, "more records in GEO than the limit of %d",
               MOST_RECORDS);
  }
  return geo;
}

const Line *son_record(const Project *project, const char *keyword) {
  for (int64_t k = 0; k < project->record_count; k++)
    if (son_is(project->records[k].at, 0, keyword))
      return project->records[k].at;
  return NULL;
}
