// Local grounds: patches of perfect metal between pins, which de-embedding removes again.
#include "board/reader.h"

static void read_local_ground(Reader *reader, const Node *node) {
  Board *board = reader->board;
  if (!read_keys(reader, node, "a local ground", KEYS("level", "rect", "to")) ||
      !read_required(reader, node, "rect", "[9, 3, 10, 4.5]"))
    return;
  Trace patch = {.level = read_trace_level(reader, node), .role = TRACE_PAD};
  read_shape(reader, node, &patch.shape);
  LocalGround ground = {board->trace_count, -1};
  PUSH(reader->pool, Trace, board->traces, board->trace_count, patch);
  if (node_get(node, "to")) {
    int64_t to = read_whole(reader, node_get(node, "to"), "to", 0, board->layer_count);
    if (to == patch.level)
      error_at(reader->error, node->place,
               "to is the level of the plane or lid that the patch's via ends on; leave it out for "
               "a floating ground");
    ground.via = board->via_count;
    PUSH(reader->pool, Via, board->vias, board->via_count,
         (Via){.shape = patch.shape,
               .from = min64(to, patch.level),
               .to = max64(to, patch.level),
               .cells = VIA_RING});
  }
  PUSH(reader->pool, LocalGround, board->local_grounds, board->local_ground_count, ground);
}

void read_local_grounds(Reader *reader, const Node *root) {
  const Node *list = node_get(root, "local_grounds");
  for (int64_t k = 0; k < read_length(reader, list, "local_grounds"); k++)
    read_local_ground(reader, list->items[k]);
}
