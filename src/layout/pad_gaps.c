// Refuses a grid on which the post or a bridge of a pad would not join the pad to its ground.
#include "layout/builder.h"

// With exact edges, a line of the grid must cross the opening. With snapped ones, the centre of a
// cell must lie in it, and in the bridge.
void check_opening(Builder *builder, const Gap *gap) {
  const Board *board = builder->board;
  int axis = (int)gap->axis;
  double step = board->size[axis] / (double)board->cells[axis];
  double shift = builder->layout->exact ? 0 : 0.5, margin = 1e-6;
  if (ceil(gap->opening[0] / step - shift + margin) > gap->opening[1] / step - shift - margin)
    error_at(builder->error, gap->place,
             "the grid misses the clearance of %g %s round this pad; use over %.0f cells along %c",
             (gap->opening[1] - gap->opening[0]) / board->length_unit.factor,
             board->length_unit.name,
             ceil(board->size[axis] / (gap->opening[1] - gap->opening[0]) - margin), "xy"[axis]);
}

void refuse_bridge(Builder *builder, const Gap *gap) {
  error_at(builder->error, gap->place,
           "on this grid the pad touches its ground beside the port's bridge; use more cells");
}

// A run of cells that is wider than the bridge has gone on into the pad or the ground.
void check_bridge(Builder *builder, const Gap *gap, int64_t first) {
  const Layout *layout = builder->layout;
  int across = 1 - (int)gap->axis;
  int64_t low = lattice_first(&builder->lattice, across, gap->span[0]) * builder->refine,
          high = lattice_first(&builder->lattice, across, gap->span[1]) * builder->refine;
  for (int64_t k = first; k < layout->feed_count; k++)
    if (layout->feeds[k].at[across] < low || layout->feeds[k].at[across] >= high)
      refuse_bridge(builder, gap);
}

static const Via *post_of(const Board *board, const Gap *gap) {
  const Via *via = board->vias;
  while (!via->is_post || via->from != gap->level ||
         via->shape.outline.centre.at[0] != gap->point.at[0] ||
         via->shape.outline.centre.at[1] != gap->point.at[1])
    via++;
  return via;
}

static bool has_metal(const Layout *layout, int64_t level, const int64_t at[2]) {
  int64_t sheet = layout_sheet(layout, layout->levels[level]);
  return stack_is_lid(&layout->stack, layout->levels[level]) ||
         (sheet >= 0 && layout_cell(layout, sheet, at[0], at[1]));
}

void check_post(Builder *builder, const Gap *gap, int64_t first) {
  const Board *board = builder->board;
  const Layout *layout = builder->layout;
  const Via *post = post_of(board, gap);
  bool has_staves = layout->exact && !builder->by_cells[post - board->vias];
  for (const Body *body = builder->bodies;
       has_staves && body < builder->bodies + builder->body_count; body++)
    for (int64_t k = 0; body->via_count > 1 && k < body->via_count; k++)
      if (&board->vias[body->vias[k]] == post)
        error_at(builder->error, gap->place, "the pad's post touches a via; move the point");
  for (const Feed *feed = layout->feeds + first;
       !has_staves && feed < layout->feeds + layout->feed_count; feed++) {
    // A via port drives all the cells that hang together, and so a via that touches the post too.
    bool fits = true;
    for (int axis = 0; axis < 2; axis++) {
      double step = board->size[axis] / (double)board->cells[axis];
      int64_t cell = feed->at[axis] / builder->refine;
      fits &= fabs(((double)cell + 0.5) * step - gap->point.at[axis]) <=
              fmax(post->shape.outline.radius, step / 2) * (1 + 1e-6);
    }
    for (int64_t level = post->from; level <= post->to; level++)
      fits &= level == post->from || level == post->to
                  ? has_metal(layout, level, feed->at)
                  : layout->exact || !has_metal(layout, level, feed->at);
    if (!fits)
      error_at(builder->error, gap->place,
               "on this grid the pad's post misses the pad or its ground, or touches other metal; "
               "use more cells, or move the point");
  }
}
