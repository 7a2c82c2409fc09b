// The text of a project as lines of words.
#pragma once

#include "sonnet/project.h"

Lines son_split(Project *project, const char *path, const char *text);
// "" beyond the end of the line.
const char *son_word(const Line *line, int64_t index);
// Whether a word is the keyword, in any letter case. Of a longer keyword only four letters count.
bool son_is(const Line *line, int64_t index, const char *keyword);
// The word's index among whole `keywords`, or -1.
int son_find(const Line *line, int64_t index, const char *const *keywords);
// The same, but 0 and an error about `what` if it is none of them.
int son_choice(Project *project, const Line *line, int64_t index, const char *what,
               const char *const *keywords);
// Whether any word from `first` on is the keyword.
bool son_has(const Line *line, int64_t first, const char *keyword);
// Removes the first line. If there is none, an error that `what` is missing, and an empty line.
const Line *son_take(Project *project, Lines *lines, const char *what);
// The first line that starts with the keyword, or NULL.
const Line *son_line(Lines lines, const char *keyword);
// Gives each text once, at the first place that it is true of.
void son_warn(Project *project, Place place, const char *format, ...) PRINTF_LIKE(3);
