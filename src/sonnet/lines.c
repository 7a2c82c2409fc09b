#include "sonnet/lines.h"
#include "input/files.h"
#include "support/limits.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

enum { KEYWORD_LETTERS = 4, MOST_WARNINGS = 100 };

static const char BLANKS[] = " \t\v\f";

// A quote inside a word belongs to it, as in "table1("loss.csv", FREQ)".
static char *closing_quote(char *text) {
  char *quote = strchr(text, '"');
  while (quote && quote[1] && quote[1] != '!' && !strchr(BLANKS, quote[1]))
    quote = strchr(quote + 1, '"');
  return quote ? quote : text + strlen(text);
}

// Cuts the next word off *rest, or returns NULL at the end of the line or at its comment.
static char *next_word(char **rest) {
  char *word = *rest + strspn(*rest, BLANKS);
  while (word[0] == '!' && word[1] == '<')
    word += 2 + strspn(word + 2, BLANKS);
  if (!*word || *word == '!')
    return NULL;
  char *end = *word == '"' ? closing_quote(++word) : word + strcspn(word, " \t\v\f!");
  *rest = end + (*end && *end != '!');
  *end = '\0';
  return word;
}

// The header is free text, in which & joins nothing.
static bool follow_header(const Line *line, bool inside) {
  return inside ? !(son_is(line, 0, "END") && son_is(line, 1, "HEADER"))
                : line->count == 1 && son_is(line, 0, "HEADER");
}

Lines son_split(Project *project, const char *path, const char *text) {
  Pool *pool = project->scratch;
  const char **words = NULL;
  Line *lines = NULL, line = {0};
  int64_t word_count = 0, line_count = 0, number = 0;
  bool in_header = false;
  char *rest = pool_format(pool, "%s", text);
  for (char *row; son_ok(project) && (row = files_next_line(&rest));) {
    number++;
    if (line.count == 0)
      line.place = (Place){path, number};
    char *last = NULL;
    for (char *word; word_count <= LIMIT_NODES && (word = next_word(&row)); last = word)
      PUSH(pool, const char *, words, word_count, word);
    if (word_count > LIMIT_NODES)
      error_at(project->error, line.place, "more words than the limit of %d", LIMIT_NODES);
    if (!last || !son_ok(project))
      continue;
    size_t length = strlen(last);
    bool continued = !in_header && length > 0 && last[length - 1] == '&';
    if (continued) {
      last[length - 1] = '\0';
      word_count -= length == 1;
    }
    int64_t first = line_count > 0 ? lines[line_count - 1].count : 0;
    line.count = word_count - first;
    if ((continued && *rest) || line.count == 0)
      continue;
    line.words = words + first;
    in_header = follow_header(&line, in_header);
    // Until the list of words stops moving, a line holds the index of its end.
    PUSH(pool, Line, lines, line_count, (Line){line.place, NULL, word_count});
    line.count = 0;
  }
  if (!son_ok(project) || line_count == 0)
    return (Lines){0};
  for (int64_t k = 0, first = 0; k < line_count; first += lines[k++].count) {
    lines[k].words = words + first;
    lines[k].count -= first;
  }
  return (Lines){lines, lines + line_count};
}

const char *son_word(const Line *line, int64_t index) {
  return index < line->count ? line->words[index] : "";
}

bool son_is(const Line *line, int64_t index, const char *keyword) {
  return strncasecmp(son_word(line, index), keyword, KEYWORD_LETTERS) == 0;
}

int son_find(const Line *line, int64_t index, const char *const *keywords) {
  for (int k = 0; keywords[k]; k++)
    if (strcasecmp(son_word(line, index), keywords[k]) == 0)
      return k;
  return -1;
}

int son_choice(Project *project, const Line *line, int64_t index, const char *what,
               const char *const *keywords) {
  int choice = son_find(line, index, keywords);
  for (int k = 0; choice < 0 && keywords[k]; k++)
    if (son_is(line, index, keywords[k]))
      choice = k;
  if (choice >= 0)
    return choice;
  Text list = {.pool = project->scratch};
  for (int k = 0; keywords[k]; k++)
    if (*keywords[k])
      text_format(&list, list.length > 0 ? ", %s" : "%s", keywords[k]);
  error_at(project->error, line->place, "%s is '%.40s', but must be one of %s", what,
           son_word(line, index), text_string(&list));
  return 0;
}

bool son_has(const Line *line, int64_t first, const char *keyword) {
  for (int64_t k = first; k < line->count; k++)
    if (son_is(line, k, keyword))
      return true;
  return false;
}

const Line *son_take(Project *project, Lines *lines, const char *what) {
  static const Line nothing = {{"", 0}, NULL, 0};
  if (lines->at < lines->end)
    return lines->at++;
  error_at(project->error, lines->end[-1].place, "%s is missing after this line", what);
  return &nothing;
}

const Line *son_line(Lines lines, const char *keyword) {
  for (; lines.at != lines.end; lines.at++)
    if (son_is(lines.at, 0, keyword))
      return lines.at;
  return NULL;
}

void son_warn(Project *project, Place place, const char *format, ...) {
  if (project->warning_count > MOST_WARNINGS || !son_ok(project))
    return;
  char text[sizeof project->error->text];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(text, sizeof text, format, arguments);
  va_end(arguments);
  for (int64_t k = 0; k < project->warning_count; k++)
    if (strcmp(project->warnings[k], text) == 0)
      return;
  notes_add(project->notes, place, "%s",
            project->warning_count < MOST_WARNINGS ? text : "further warnings are left out");
  PUSH(project->scratch, const char *, project->warnings, project->warning_count,
       pool_format(project->scratch, "%s", text));
}
