#include "input/yaml_reader.h"

#include "support/limits.h"

#include <ctype.h>
#include <stdalign.h>
#include <string.h>
#include <yaml.h>

enum { BYTES_PER_VALUE = 32, SLAB_BYTES = 1 << 16 };

typedef struct {
  const char *name;
  Node *node;
  int64_t size; // values, with aliases expanded
} Anchor;

typedef struct {
  Pool *pool;
  const char *path, *text;
  Error *error;
  yaml_parser_t parser;
  yaml_event_t event;
  Anchor *anchors;
  int64_t anchor_count, size;
  Node **pending; // the items of all unfinished lists and maps
  int64_t pending_count, pending_room;
  char *slab;
  size_t slab_room;
} Reader;

// A large board has millions of small values, so they share allocations.
static void *keep(Reader *reader, const void *data, size_t size) {
  size_t padded = (size + alignof(Node) - 1) / alignof(Node) * alignof(Node);
  if (padded > SLAB_BYTES / 8)
    return pool_copy(reader->pool, data, (int64_t)size, 1);
  if (padded > reader->slab_room) {
    reader->slab = NEW(reader->pool, char, SLAB_BYTES);
    reader->slab_room = reader->slab ? SLAB_BYTES : 0;
  }
  if (!reader->slab)
    return NULL;
  reader->slab_room -= padded;
  return memcpy(reader->slab + reader->slab_room, data, size);
}

static Place place_of(const Reader *reader, yaml_mark_t mark) {
  return (Place){reader->path, (int64_t)mark.line + 1};
}

static bool line_has_tab(const char *text, int64_t line) {
  for (; line > 1 && *text; text++)
    line -= *text == '\n';
  return text[strcspn(text, "\t\n#")] == '\t';
}

static void report_syntax(Reader *reader) {
  const yaml_parser_t *parser = &reader->parser;
  Place place = place_of(reader, parser->problem_mark);
  for (size_t k = 0; parser->error == YAML_READER_ERROR && k < parser->problem_offset; k++)
    place.line += reader->text[k] == '\n';
  if (parser->error == YAML_MEMORY_ERROR)
    error_set(reader->error, STATUS_FAILED, "out of memory");
  else if (line_has_tab(reader->text, place.line))
    error_at(reader->error, place, "YAML allows no tab here; indent with spaces");
  else if (parser->context)
    error_at(reader->error, place, "not valid YAML: %s, %s that starts on line %d", parser->problem,
             parser->context, (int)parser->context_mark.line + 1);
  else
    error_at(reader->error, place, "not valid YAML: %s", parser->problem);
}

static bool advance(Reader *reader) {
  yaml_event_delete(&reader->event);
  if (yaml_parser_parse(&reader->parser, &reader->event))
    return true;
  report_syntax(reader);
  return false;
}

static Node *read_node(Reader *reader, int depth);

static bool check_key(Reader *reader, const Node *map, const Node *key) {
  if (key->kind != NODE_SCALAR)
    return FAIL_AT(reader->error, key->place, "a key must be a name, not a list or a mapping");
  if (map->count / 2 >= LIMIT_NAMES)
    return FAIL_AT(reader->error, key->place, "more keys than the limit of %d", LIMIT_NAMES);
  if (node_get(map, key->text))
    return FAIL_AT(reader->error, key->place, "'%.40s' is given twice; %s", key->text,
                   isdigit((unsigned char)*key->text) ? "is there a decimal comma? Write a point"
                                                      : "keep one");
  return true;
}

static bool read_items(Reader *reader, Node *parent, int depth) {
  bool tight = false, spaced = false;
  size_t previous_end = 0;
  int64_t first = reader->pending_count;
  while (advance(reader)) {
    yaml_event_type_t type = reader->event.type;
    if (type == YAML_SEQUENCE_END_EVENT || type == YAML_MAPPING_END_EVENT) {
      parent->uneven_commas = tight && spaced;
      if (parent->count > 0)
        parent->items = keep(reader, parent->items, (size_t)parent->count * sizeof(Node *));
      reader->pending_count = first;
      return pool_check(reader->pool, reader->error);
    }
    if (parent->count > 0)
      *(reader->event.start_mark.index == previous_end + 1 ? &tight : &spaced) = true;
    previous_end = reader->event.end_mark.index;
    Node *item = read_node(reader, depth + 1);
    bool is_key = parent->kind == NODE_MAP && parent->count % 2 == 0;
    if (item && reader->pending_count == reader->pending_room)
      PUSH(reader->pool, Node *, reader->pending, reader->pending_room, NULL);
    if (!item || !pool_check(reader->pool, reader->error))
      return false;
    parent->items = reader->pending + first;
    if (is_key && !check_key(reader, parent, item))
      return false;
    parent->items[parent->count++] = item;
    reader->pending_count++;
  }
  return false;
}

static Node *follow_alias(Reader *reader, Place place) {
  const char *name = (const char *)reader->event.data.alias.anchor;
  for (int64_t k = reader->anchor_count - 1; k >= 0; k--)
    if (strcmp(reader->anchors[k].name, name) == 0) {
      reader->size += reader->anchors[k].size;
      return reader->anchors[k].node;
    }
  error_at(reader->error, place, "*%s names no complete anchor before it", name);
  return NULL;
}

static Node *read_value(Reader *reader, Place place, int depth) {
  const yaml_event_t *event = &reader->event;
  NodeKind kind = event->type == YAML_SCALAR_EVENT           ? NODE_SCALAR
                  : event->type == YAML_SEQUENCE_START_EVENT ? NODE_LIST
                                                             : NODE_MAP;
  const yaml_char_t *anchor = kind == NODE_SCALAR ? event->data.scalar.anchor
                              : kind == NODE_LIST ? event->data.sequence_start.anchor
                                                  : event->data.mapping_start.anchor;
  const char *name = anchor ? pool_format(reader->pool, "%s", (const char *)anchor) : NULL;
  int64_t size_before = reader->size++;
  Node *node = keep(reader, &(Node){.kind = kind, .place = place, .text = ""}, sizeof(Node));
  if (node && kind == NODE_SCALAR) {
    int64_t length = (int64_t)event->data.scalar.length;
    if (memchr(event->data.scalar.value, 0, (size_t)length))
      error_at(reader->error, place, "a value may not hold the character \\0");
    node->text = keep(reader, event->data.scalar.value, (size_t)length + 1);
    // A long expression is evaluated again at each of its aliases.
    reader->size += length / BYTES_PER_VALUE;
  }
  if (!pool_check(reader->pool, reader->error) ||
      (kind != NODE_SCALAR && !read_items(reader, node, depth)))
    return NULL;
  if (name)
    PUSH(reader->pool, Anchor, reader->anchors, reader->anchor_count,
         (Anchor){name, node, reader->size - size_before});
  return node;
}

static void report_too_many(Error *error, Place place) {
  error_at(error, place, "more values than the limit of %d, with aliases expanded", LIMIT_NODES);
}

static Node *read_node(Reader *reader, int depth) {
  Place place = place_of(reader, reader->event.start_mark);
  if (depth > LIMIT_NESTING) {
    error_at(reader->error, place, "nested deeper than the limit of %d", LIMIT_NESTING);
    return NULL;
  }
  Node *node = reader->event.type == YAML_ALIAS_EVENT ? follow_alias(reader, place)
                                                      : read_value(reader, place, depth);
  if (reader->size > LIMIT_NODES)
    report_too_many(reader->error, place);
  if (reader->anchor_count > LIMIT_NAMES)
    error_at(reader->error, place, "more anchors than the limit of %d", LIMIT_NAMES);
  return error_free(reader->error) ? node : NULL;
}

static bool skip_to_content(Reader *reader) {
  bool ok;
  do
    ok = advance(reader);
  while (ok && (reader->event.type == YAML_STREAM_START_EVENT ||
                reader->event.type == YAML_DOCUMENT_START_EVENT ||
                reader->event.type == YAML_DOCUMENT_END_EVENT));
  return ok;
}

static bool read_document(Reader *reader, Node **root) {
  if (!skip_to_content(reader))
    return false;
  if (reader->event.type == YAML_STREAM_END_EVENT)
    return FAIL_AT(reader->error, (Place){reader->path, 1}, "the file is empty");
  *root = read_node(reader, 1);
  while (*root && skip_to_content(reader) && reader->event.type != YAML_STREAM_END_EVENT)
    if (reader->event.type != YAML_SCALAR_EVENT || reader->event.data.scalar.length > 0)
      return FAIL_AT(reader->error, place_of(reader, reader->event.start_mark),
                     "a second YAML document starts here; a file holds one board");
  return pool_check(reader->pool, reader->error) && error_free(reader->error);
}

// Parsing up to the limit would take seconds. The punctuation gives nearly the same count at once.
static bool check_size(const char *path, const char *text, Error *error) {
  enum { WORD, BLANK, ENDS, OPENS };
  static const unsigned char roles[256] = {
      [' '] = BLANK, ['\t'] = BLANK, ['-'] = BLANK, [','] = ENDS, [':'] = ENDS,
      [']'] = ENDS,  ['}'] = ENDS,   ['['] = OPENS, ['{'] = OPENS};
  int64_t count = 0;
  for (Place place = {path, 1}; *text; place.line++) {
    const char *end = text + strcspn(text, "#\n");
    for (int in_value = 0; text < end; text++) {
      int role = roles[(unsigned char)*text];
      count += (role == OPENS) | ((role == WORD) & ~in_value);
      in_value = (role == WORD) | ((role == BLANK) & in_value);
    }
    if (count > LIMIT_NODES) {
      report_too_many(error, place);
      return false;
    }
    text += strcspn(text, "\n");
    text += *text != '\0';
  }
  return true;
}

bool yaml_read(Pool *pool, const char *path, const char *text, Node **root, Error *error) {
  Reader reader = {.pool = pool, .path = path, .text = text, .error = error};
  if (!check_size(path, text, error))
    return false;
  if (!yaml_parser_initialize(&reader.parser))
    return FAIL(error, STATUS_FAILED, "out of memory");
  yaml_parser_set_input_string(&reader.parser, (const unsigned char *)text, strlen(text));
  bool ok = read_document(&reader, root);
  yaml_event_delete(&reader.event);
  yaml_parser_delete(&reader.parser);
  pool_release(pool, reader.pending);
  return ok;
}
