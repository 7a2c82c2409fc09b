// Typed access to a board's tree, shared by the files that read its sections. After the first
// error every getter returns a harmless value, so a section is read straight through.
#pragma once

#include "board/board.h"

typedef struct {
  Board *board;
  Pool *pool;
  Files *files;
  Notes *notes;
  Error *error;
} Reader;

typedef enum { ANY_SIGN, NOT_NEGATIVE, POSITIVE } Sign;

#define KEYS(...) ((const char *const[]){__VA_ARGS__, NULL})

static inline bool reader_ok(const Reader *reader) {
  return pool_check(reader->pool, reader->error) && error_free(reader->error);
}

// Checks that `node` is a mapping with no keys but these. A NULL node gives false and no error.
bool read_keys(Reader *reader, const Node *node, const char *what, const char *const *keys);
// NULL and an error if the key is missing. `example` shows a value.
const Node *read_required(Reader *reader, const Node *map, const char *key, const char *example);
// The length of a list; a missing or empty value counts as an empty list.
int64_t read_length(Reader *reader, const Node *list, const char *what);
// An error if the map has both keys.
void read_not_both(Reader *reader, const Node *map, const char *first, const char *second);

double read_value(Reader *reader, const Node *node, const char *what, Sign sign);
double read_number(Reader *reader, const Node *map, const char *key, Sign sign, double otherwise);
// The same two for numbers that may carry a unit. Lengths and frequencies come in the board's
// units.
double read_measure(Reader *reader, const Node *node, const char *what, Sign sign,
                    Dimension dimension);
double read_quantity(Reader *reader, const Node *map, const char *key, Sign sign,
                     Dimension dimension, double otherwise);
int64_t read_whole(Reader *reader, const Node *node, const char *what, int64_t low, int64_t high);
// A list of exactly `count` lengths, converted to metres. `form` names its entries.
void read_lengths(Reader *reader, const Node *node, const char *form, int64_t count, double *out);
// The index of the key's value among `words`, in any letter case.
int read_choice(Reader *reader, const Node *map, const char *key, const char *const *words,
                int otherwise);
bool read_flag(Reader *reader, const Node *map, const char *key, bool otherwise);

// The index of the metal that `name` names; pec if it is NULL.
int64_t read_metal_name(Reader *reader, const Node *name);
// A level that can hold metal.
int64_t read_trace_level(Reader *reader, const Node *map);
void read_shape(Reader *reader, const Node *map, Shape *shape);
// From two opposite corners.
void make_rect(Reader *reader, Point a, Point b, Outline *outline);
void make_circle(Reader *reader, Point centre, double diameter, Outline *outline);
// Adds a gap to the terminal that is being read.
void add_gap(Reader *reader, Gap gap);
// Adds the metal and the gaps of a terminal with the key `ground`.
void read_pad_terminal(Reader *reader, const Node *node);

// Sections, in the order that they depend on each other.
void read_stack(Reader *reader, const Node *root);
void read_conductors(Reader *reader, const Node *root);
void read_local_grounds(Reader *reader, const Node *root);
void read_terminals(Reader *reader, const Node *root);
// For a board that was read without error.
void warn_of_odd_values(Reader *reader, const Node *root);
