// Finds the rooftops that a pad's bridge drives in a sheet with exact edges.
//
// A clearance can be as narrow as one cell. The ground then curves or grows across the gap's line
// of the grid and joins the bridge behind it, so no run of rooftops on that line parts the two.
// Instead each cell nearby is given to the pad or to the ground, by the stretch of the outline that
// it hangs together with, and the gap is all rooftops between the two. On a fine grid they are
// those of the line.
#include "layout/builder.h"

// In cells: the window's margin round the lines, and how far the outline is followed from them.
enum { MARGIN = 4, WALK = 6 };
static const double SAMPLE_STEP = 0.25, SAMPLE_DEPTH = 1e-4;

// A cell that is both goes by its side of the nearest line.
enum { PAD = 1, GROUND = 2, BOTH = PAD | GROUND };

// Where an edge of the outline crosses a bridge's line. All points here are in cells.
typedef struct {
  int64_t ring, edge;
  Point point;
} Crossing;

typedef struct {
  const Gap *gap;
  Crossing ends[2];
} Line;

typedef struct {
  Builder *builder;
  Pool pool;
  int64_t level, plane;
  Line *lines; // of all the terminal's bridges
  int64_t line_count, low[2], high[2];
  uint8_t *whole_sides, *cut_sides; // by position in the window, and by cut cell
} Parting;

static const Rings *rings_of(const Parting *parting) {
  return &parting->builder->exact[parting->level].artwork.rings;
}

static int64_t neighbour(const Parting *parting, int64_t ring, int64_t vertex, int step) {
  const int64_t *start = rings_of(parting)->start + ring;
  return vertex + step < start[0]   ? start[1] - 1
         : vertex + step < start[1] ? vertex + step
                                    : start[0];
}

static Point vertex_at(const Parting *parting, int64_t vertex) {
  const double *point = rings_of(parting)->points[vertex];
  const Layout *layout = parting->builder->layout;
  return (Point){{point[0] / layout_step(layout, 0), point[1] / layout_step(layout, 1)}};
}

// The nearest crossing on each side of the gap's point.
static bool find_line(const Parting *parting, const Gap *gap, Line *line) {
  const Layout *layout = parting->builder->layout;
  const Rings *rings = rings_of(parting);
  int axis = (int)gap->axis, across = 1 - axis;
  double node = round(gap->point.at[axis] / layout_step(layout, axis));
  double middle = gap->point.at[across] / layout_step(layout, across);
  double least[2] = {INFINITY, INFINITY};
  line->gap = gap;
  for (int64_t ring = 0; ring < rings->count; ring++)
    for (int64_t edge = rings->start[ring]; edge < rings->start[ring + 1]; edge++) {
      Point p = vertex_at(parting, edge), q = vertex_at(parting, neighbour(parting, ring, edge, 1));
      if ((p.at[axis] > node) == (q.at[axis] > node))
        continue;
      p.at[across] +=
          (q.at[across] - p.at[across]) * (node - p.at[axis]) / (q.at[axis] - p.at[axis]);
      p.at[axis] = node;
      int end = p.at[across] > middle;
      if (fabs(p.at[across] - middle) < least[end]) {
        least[end] = fabs(p.at[across] - middle);
        line->ends[end] = (Crossing){ring, edge, p};
      }
    }
  return isfinite(least[0] + least[1]);
}

static const Line *nearest_line(const Parting *parting, const int64_t at[2],
                                const double shift[2]) {
  const Line *nearest = parting->lines;
  double least = INFINITY;
  for (const Line *line = parting->lines; line < parting->lines + parting->line_count; line++) {
    double distance = 0;
    for (int axis = 0; axis < 2; axis++) {
      double place = (double)at[axis] + shift[axis];
      distance += square(fmax(
          0, fmax(line->ends[0].point.at[axis] - place, place - line->ends[1].point.at[axis])));
    }
    if (distance < least) {
      least = distance;
      nearest = line;
    }
  }
  return nearest;
}

// Of a cut cell or WHOLE_CELL at a position. NULL outside the window, and without metal.
static uint8_t *side_of(const Parting *parting, const int64_t at[2], int32_t cell) {
  const int64_t *low = parting->low, *high = parting->high;
  if (at[0] < low[0] || at[1] < low[1] || at[0] >= high[0] || at[1] >= high[1])
    return NULL;
  return cell >= 0 ? &parting->cut_sides[cell]
         : cell == WHOLE_CELL
             ? &parting->whole_sides[(at[1] - low[1]) * (high[0] - low[0]) + at[0] - low[0]]
             : NULL;
}

// Marks the metal that hangs together with a point, in the four cells within half a cell of it.
static void mark(Parting *parting, Point point, uint8_t side) {
  const Layout *layout = parting->builder->layout;
  Point metres = {{point.at[0] * layout_step(layout, 0), point.at[1] * layout_step(layout, 1)}};
  for (int k = 0; k < 4; k++) {
    int64_t at[2] = {llround(point.at[0]) - k % 2, llround(point.at[1]) - k / 2};
    if (!side_of(parting, at, WHOLE_CELL))
      continue;
    uint8_t *marks =
        side_of(parting, at, exact_cell_at(parting->builder, parting->level, at, metres));
    if (marks)
      *marks |= side;
  }
}

// `left` moves the points into the metal, which lies to the left of an outline. Returns the length.
static double mark_stretch(Parting *parting, Point from, Point to, double most, double left,
                           uint8_t side) {
  double along[2] = {to.at[0] - from.at[0], to.at[1] - from.at[1]};
  double length = hypot(along[0], along[1]), marked = fmin(length, most);
  int64_t count = (int64_t)ceil(marked / SAMPLE_STEP);
  for (int64_t k = 0; k < count; k++) {
    double reach = marked * ((double)k + 0.5) / (double)count;
    mark(parting,
         (Point){{from.at[0] + (reach * along[0] - left * along[1]) / length,
                  from.at[1] + (reach * along[1] + left * along[0]) / length}},
         side);
  }
  return length;
}

// Follows the outline from a crossing, forward or back, until it meets a line again.
static void walk(Parting *parting, const Gap *gap, Crossing start, int step) {
  int64_t edge = start.edge;
  Point from = start.point;
  uint8_t side = 0;
  for (double left = WALK; left > 0; edge = neighbour(parting, start.ring, edge, step)) {
    Point to = vertex_at(parting, step > 0 ? neighbour(parting, start.ring, edge, 1) : edge);
    for (int64_t k = 0; side && k < 2 * parting->line_count; k++) {
      const Crossing *other = &parting->lines[k / 2].ends[k % 2];
      if (other->edge == edge) {
        mark_stretch(parting, from, other->point, left, step * SAMPLE_DEPTH, side);
        return;
      }
    }
    // Positive current flows from the ground to the pad.
    if (!side)
      side = (to.at[gap->axis] > from.at[gap->axis]) == (gap->sign > 0) ? PAD : GROUND;
    left -= mark_stretch(parting, from, to, left, step * SAMPLE_DEPTH, side);
    from = to;
  }
}

// The k-th rooftop at the low side of a position, with its two cells' sides; false beyond the last.
static bool link_at(const Parting *parting, int axis, const int64_t at[2], int64_t k,
                    int64_t *index, uint8_t *sides[2]) {
  CutRooftop rooftop;
  if (!sheet_rooftop(parting->builder->layout, parting->plane, axis, at, k, &rooftop, index))
    return false;
  sides[0] =
      side_of(parting, (int64_t[]){at[0] - (axis == 0), at[1] - (axis == 1)}, rooftop.ends[0]);
  sides[1] = side_of(parting, at, rooftop.ends[1]);
  return true;
}

static void settle(const Parting *parting, const int64_t at[2], uint8_t *side) {
  if (!side || *side != BOTH)
    return;
  const Line *line = nearest_line(parting, at, (double[]){0.5, 0.5});
  Axis axis = line->gap->axis;
  *side = ((double)at[axis] + 0.5 > line->ends[0].point.at[axis]) == (line->gap->sign > 0) ? PAD
                                                                                           : GROUND;
}

static void settle_all(const Parting *parting) {
  const CutSheet *cut = &parting->builder->layout->planes[parting->plane].cut;
  int64_t at[2], count;
  for (at[1] = parting->low[1]; at[1] < parting->high[1]; at[1]++)
    for (at[0] = parting->low[0]; at[0] < parting->high[0]; at[0]++) {
      settle(parting, at, side_of(parting, at, WHOLE_CELL));
      for (int64_t first = cut_cells_at(cut, at, &count), k = first; k < first + count; k++)
        settle(parting, at, side_of(parting, at, (int32_t)k));
    }
}

// Gives unmarked cells the side of a neighbour. Returns whether there were any.
static bool spread(const Parting *parting) {
  bool changed = false;
  int64_t at[2], index;
  uint8_t *sides[2];
  for (at[1] = parting->low[1]; at[1] < parting->high[1]; at[1]++)
    for (at[0] = parting->low[0]; at[0] < parting->high[0]; at[0]++)
      for (int axis = 0; axis < 2; axis++)
        for (int64_t k = 0; link_at(parting, axis, at, k, &index, sides); k++)
          if (sides[0] && sides[1] && !*sides[0] != !*sides[1]) {
            *sides[0] = *sides[1] = *sides[0] | *sides[1];
            changed = true;
          }
  return changed;
}

static bool at_rim(const Parting *parting, const int64_t at[2]) {
  const int64_t *cells = parting->builder->layout->cells;
  bool rim = false;
  for (int axis = 0; axis < 2; axis++)
    rim |= (parting->low[axis] > 0 && at[axis] == parting->low[axis]) ||
           (parting->high[axis] < cells[axis] && at[axis] == parting->high[axis] - 1);
  return rim;
}

// False if the border between pad and ground does not close within the window.
static bool add_border(const Parting *parting, const Gap *gap) {
  Layout *layout = parting->builder->layout;
  int64_t at[2], index, before = layout->feed_count;
  uint8_t *sides[2];
  bool closed = true;
  for (at[1] = parting->low[1]; at[1] < parting->high[1]; at[1]++)
    for (at[0] = parting->low[0]; at[0] < parting->high[0]; at[0]++)
      for (int axis = 0; axis < 2; axis++)
        for (int64_t k = 0; link_at(parting, axis, at, k, &index, sides); k++) {
          if (!sides[0] || !sides[1] || *sides[0] == *sides[1])
            continue;
          closed &= !at_rim(parting, at);
          if (nearest_line(parting, at, (double[]){axis / 2.0, (1 - axis) / 2.0})->gap == gap)
            PUSH(&layout->pool, Feed, layout->feeds, layout->feed_count,
                 (Feed){gap - parting->builder->board->gaps,
                        parting->plane,
                        {at[0], at[1]},
                        axis,
                        *sides[1] == PAD ? 1 : -1,
                        index});
        }
  return closed && layout->feed_count > before;
}

static bool open_window(Parting *parting, const Gap *own) {
  const Board *board = parting->builder->board;
  const Layout *layout = parting->builder->layout;
  for (const Gap *gap = board->gaps; gap < board->gaps + board->gap_count; gap++) {
    Line line = {0};
    if (!gap->on_pad || gap->terminal != own->terminal || gap->level != own->level)
      continue;
    if (!find_line(parting, gap, &line))
      return false;
    PUSH(&parting->pool, Line, parting->lines, parting->line_count, line);
    for (int axis = 0; axis < 2; axis++) {
      parting->low[axis] =
          min64(parting->low[axis], max64(0, (int64_t)line.ends[0].point.at[axis] - MARGIN));
      parting->high[axis] =
          max64(parting->high[axis],
                min64(layout->cells[axis], (int64_t)ceil(line.ends[1].point.at[axis]) + MARGIN));
    }
  }
  parting->whole_sides =
      NEW(&parting->pool, uint8_t,
          (parting->high[0] - parting->low[0]) * (parting->high[1] - parting->low[1]));
  parting->cut_sides =
      NEW(&parting->pool, uint8_t, layout->planes[parting->plane].cut.cell_count + 1);
  return !parting->pool.failed;
}

bool place_in_bridge(Builder *builder, const Gap *gap) {
  int64_t level = builder->layout->levels[gap->level];
  Parting parting = {.builder = builder,
                     .level = level,
                     .plane = layout_sheet(builder->layout, level),
                     .low = {INT64_MAX, INT64_MAX}};
  bool ok = parting.plane >= 0 && open_window(&parting, gap);
  for (const Line *line = parting.lines; ok && line < parting.lines + parting.line_count; line++) {
    mark_stretch(&parting, line->ends[0].point, line->ends[1].point, INFINITY, 0, BOTH);
    for (int k = 0; k < 4; k++)
      walk(&parting, line->gap, line->ends[k / 2], k % 2 ? 1 : -1);
  }
  if (ok) {
    settle_all(&parting);
    while (spread(&parting))
      continue;
    ok = add_border(&parting, gap);
  }
  builder->pool.failed |= parting.pool.failed;
  pool_free(&parting.pool);
  return ok;
}
