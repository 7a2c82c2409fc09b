#include "input/node.h"

#include <ctype.h>
#include <string.h>

Node *node_new(Pool *pool, NodeKind kind, Place place) {
  Node *node = NEW(pool, Node, 1);
  if (node)
    *node = (Node){.kind = kind, .place = place, .text = ""};
  return node;
}

Node *node_scalar(Pool *pool, Place place, const char *text) {
  Node *node = node_new(pool, NODE_SCALAR, place);
  if (node)
    node->text = text;
  return node;
}

void node_append(Pool *pool, Node *parent, Node *item) {
  if (parent && item)
    PUSH(pool, Node *, parent->items, parent->count, item);
}

Node *node_put(Pool *pool, Node *map, const char *key, Node *value) {
  if (value) {
    node_append(pool, map, node_scalar(pool, value->place, key));
    node_append(pool, map, value);
  }
  return value;
}

Node *node_get(const Node *map, const char *key) {
  for (int64_t k = 0; map && map->kind == NODE_MAP && k + 1 < map->count; k += 2)
    if (strcmp(map->items[k]->text, key) == 0)
      return map->items[k + 1];
  return NULL;
}

static void write_scalar(const char *words, Text *text) {
  bool plain = *words && strcmp(words, "-") != 0;
  for (const char *c = words; *c; c++)
    plain = plain && (isalnum((unsigned char)*c) || strchr("_.+-", *c));
  if (plain) {
    text_format(text, "%s", words);
    return;
  }
  text_format(text, "\"");
  for (const char *c = words; *c; c++)
    if (iscntrl((unsigned char)*c) || *c == '"' || *c == '\\')
      text_format(text, "\\x%02x", *c);
    else
      text_append(text, c, 1);
  text_format(text, "\"");
}

static void write_inline(const Node *node, Text *text) {
  if (node->kind == NODE_SCALAR) {
    write_scalar(node->text, text);
    return;
  }
  bool map = node->kind == NODE_MAP;
  text_format(text, map ? "{" : "[");
  for (int64_t k = 0, written = 0; k < node->count; k++) {
    if (map && node->items[k | 1]->unwritten)
      continue;
    if (written++ > 0)
      text_format(text, map && k % 2 == 1 ? ": " : ", ");
    write_inline(node->items[k], text);
  }
  text_format(text, map ? "}" : "]");
}

void node_write(const Node *root, Text *text) {
  for (int64_t k = 0; k + 1 < root->count; k += 2) {
    const Node *value = root->items[k + 1];
    if (value->unwritten)
      continue;
    text_format(text, "%s:", root->items[k]->text);
    int64_t step = value->kind == NODE_MAP ? 2 : 1;
    if (value->count < step || value->items[step - 1]->kind != NODE_MAP) {
      text_format(text, " ");
      write_inline(value, text);
    } else {
      for (int64_t item = 0; item < value->count; item += step) {
        text_format(text, step == 2 ? "\n  " : "\n  - ");
        write_inline(value->items[item], text);
        if (step == 2) {
          text_format(text, ": ");
          write_inline(value->items[item + 1], text);
        }
      }
    }
    text_format(text, "\n");
  }
}
