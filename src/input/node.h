// A document as a tree. Board files and Sonnet projects both become one, and each value remembers
// the line that it came from.
#pragma once

#include "support/text.h"

typedef enum { NODE_SCALAR, NODE_LIST, NODE_MAP } NodeKind;

typedef struct Node Node;
struct Node {
  NodeKind kind;
  bool uneven_commas; // a list such as [1,5, 2,5]
  bool unwritten;     // a map's value that node_write leaves out, with its key
  Place place;
  const char *text; // of a scalar
  Node **items;     // of a map: key, value, key, value, ...
  int64_t count;
};

// Builders tolerate a failed pool: they return NULL, and ignore NULL arguments.
Node *node_new(Pool *pool, NodeKind kind, Place place);
Node *node_scalar(Pool *pool, Place place, const char *text);
void node_append(Pool *pool, Node *parent, Node *item);
// Adds a key to a map, and returns the value.
Node *node_put(Pool *pool, Node *map, const char *key, Node *value);

// The value of a key, or NULL; also NULL if `map` is NULL or no map.
Node *node_get(const Node *map, const char *key);

// Writes a map as YAML, with one line per entry of its lists and maps.
void node_write(const Node *root, Text *text);
