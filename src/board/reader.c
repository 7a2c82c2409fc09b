#include "board/reader.h"
#include "support/limits.h"

#include <ctype.h>
#include <inttypes.h>
#include <string.h>
#include <strings.h>

static const char *joined(Reader *reader, const char *const *words) {
  Text text = {.pool = reader->pool};
  for (int k = 0; words[k]; k++)
    text_format(&text, k > 0 ? ", %s" : "%s", words[k]);
  return text_string(&text);
}

static void report_unknown_key(Reader *reader, const Node *key, const char *what,
                               const char *const *keys) {
  const char *closest = text_closest(key->text, keys);
  if (isdigit((unsigned char)key->text[0]))
    error_at(reader->error, key->place, "',%.20s' looks like a decimal comma; write a point",
             key->text);
  else if (strchr(key->text, ':'))
    error_at(reader->error, key->place, "'%.40s' needs a space after its colon", key->text);
  else if (closest)
    error_at(reader->error, key->place, "unknown key '%.40s' in %s; did you mean '%s'?", key->text,
             what, closest);
  else
    error_at(reader->error, key->place, "unknown key '%.40s' in %s; the keys are %s", key->text,
             what, joined(reader, keys));
}

bool read_keys(Reader *reader, const Node *node, const char *what, const char *const *keys) {
  if (!node || !reader_ok(reader))
    return false;
  if (node->kind != NODE_MAP)
    return FAIL_AT(reader->error, node->place, "%s must be a mapping, with keys among %s", what,
                   joined(reader, keys));
  for (int64_t k = 0; k < node->count; k += 2) {
    const char *const *known = keys;
    while (*known && strcmp(*known, node->items[k]->text) != 0)
      known++;
    if (!*known) {
      report_unknown_key(reader, node->items[k], what, keys);
      return false;
    }
  }
  return true;
}

const Node *read_required(Reader *reader, const Node *map, const char *key, const char *example) {
  const Node *value = node_get(map, key);
  if (map && !value)
    error_at(reader->error, map->place, "'%s' is missing; add for example %s: %s", key, key,
             example);
  return value;
}

int64_t read_length(Reader *reader, const Node *list, const char *what) {
  if (list && list->kind != NODE_LIST && (list->kind == NODE_MAP || *list->text))
    error_at(reader->error, list->place, "%s must be a list: [a, b], or lines that start with '- '",
             what);
  return list && reader_ok(reader) ? list->count : 0;
}

void read_not_both(Reader *reader, const Node *map, const char *first, const char *second) {
  if (node_get(map, first) && node_get(map, second))
    error_at(reader->error, node_get(map, second)->place,
             "'%s' and '%s' exclude each other; keep one", first, second);
}

double read_measure(Reader *reader, const Node *node, const char *what, Sign sign,
                    Dimension dimension) {
  // Beyond these, products of values could overflow.
  const double largest = 1e30, smallest = 1e-30;
  if (!node || !reader_ok(reader))
    return 1;
  Scope scope = {reader->board->parameters, reader->board->parameter_count, false};
  Units units = {dimension, reader->board->length_unit.factor,
                 reader->board->frequency_unit.factor};
  double value = 1;
  if (node->kind != NODE_SCALAR)
    error_at(reader->error, node->place, "%s must be a single number", what);
  else
    expression_measure(node->text, &scope, units, node->place, what, &value, reader->error);
  if ((sign == POSITIVE && value <= 0) || (sign == NOT_NEGATIVE && value < 0))
    error_at(reader->error, node->place, "%s is %g, but must be %s", what, value,
             sign == POSITIVE ? "above 0" : "0 or more");
  if (fabs(value) > largest || (sign != ANY_SIGN && value > 0 && value < smallest))
    error_at(reader->error, node->place, "%s is %g, which is not physical", what, value);
  return reader_ok(reader) ? value : 1;
}

double read_value(Reader *reader, const Node *node, const char *what, Sign sign) {
  return read_measure(reader, node, what, sign, UNIT_NONE);
}

double read_quantity(Reader *reader, const Node *map, const char *key, Sign sign,
                     Dimension dimension, double otherwise) {
  const Node *node = node_get(map, key);
  return node ? read_measure(reader, node, key, sign, dimension) : otherwise;
}

double read_number(Reader *reader, const Node *map, const char *key, Sign sign, double otherwise) {
  return read_quantity(reader, map, key, sign, UNIT_NONE, otherwise);
}

int64_t read_whole(Reader *reader, const Node *node, const char *what, int64_t low, int64_t high) {
  double value = read_value(reader, node, what, ANY_SIGN), whole = round(value);
  if (node && (fabs(value - whole) > 1e-9 || whole < (double)low || whole > (double)high))
    error_at(reader->error, node->place,
             "%s is %.12g, but must be a whole number from %" PRId64 " to %" PRId64, what, value,
             low, high);
  return node && reader_ok(reader) ? (int64_t)whole : low;
}

void read_lengths(Reader *reader, const Node *node, const char *form, int64_t count, double *out) {
  if (node && (node->kind != NODE_LIST || node->count != count))
    error_at(reader->error, node->place, "expected %d numbers, %s%s", (int)count, form,
             node->count > count ? "; is there a decimal comma? Write a point" : "");
  for (int64_t k = 0; k < count; k++) {
    const Node *item = node && reader_ok(reader) ? node->items[k] : NULL;
    out[k] =
        reader->board->length_unit.factor * read_measure(reader, item, form, ANY_SIGN, UNIT_LENGTH);
  }
}

int read_choice(Reader *reader, const Node *map, const char *key, const char *const *words,
                int otherwise) {
  const Node *node = node_get(map, key);
  for (int k = 0; node && words[k]; k++)
    if (strcasecmp(words[k], node->text) == 0)
      return k;
  if (node)
    error_at(reader->error, node->place, "%s is '%.40s', but must be one of %s", key, node->text,
             joined(reader, words));
  return otherwise;
}

bool read_flag(Reader *reader, const Node *map, const char *key, bool otherwise) {
  return read_choice(reader, map, key, KEYS("false", "true", "no", "yes"), otherwise) % 2;
}

void add_gap(Reader *reader, Gap gap) {
  Board *board = reader->board;
  for (int axis = 0; axis < 2; axis++)
    if ((gap.point.at[axis] < 0 || gap.point.at[axis] > board->size[axis]) &&
        (gap.wall < 0 || gap.wall / 2 != axis))
      error_at(reader->error, gap.place, "the point lies outside the box");
  if (board->gap_count == LIMIT_GAPS)
    error_at(reader->error, gap.place, "more ports and pins than the limit of %d", LIMIT_GAPS);
  gap.terminal = board->terminal_count;
  PUSH(reader->pool, Gap, board->gaps, board->gap_count, gap);
}
