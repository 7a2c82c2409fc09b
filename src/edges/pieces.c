// A segment sweeps a quadrilateral as it moves. What that has of a cell or of a side, with its
// sign, is added to the piece or link that the segment bounds.
#include "edges/pieces.h"

#include "edges/plane_geometry.h"

// In cells: how far inside the outline a piece's metal is looked up.
static const double PROBE_DEPTH = 1e-4;
// A shadow leaves at least this much of a link.
static const double LEAST_UNSHADOWED = 0.01;

typedef struct {
  Pool *pool;
  Pieces *found;
  const Boundary *boundary;
  int32_t *piece_of_entry;
  int32_t (*corners)[4]; // per cell of two rows: the piece at each of its corners, or -1
} Finder;

// The product of the cell's depths on the two sides of the grown segment, times its length there.
static double cutting_weight(const Segment *segment, const double p[2], const double q[2],
                             const int32_t at[2]) {
  const double low[2] = {at[0], at[1]}, high[2] = {at[0] + 1, at[1] + 1};
  double part[2], offset[2];
  if (!clip_to(p, q, low, high, part))
    return 0;
  for (int axis = 0; axis < 2; axis++)
    offset[axis] = p[axis] + (part[0] + part[1]) / 2 * (q[axis] - p[axis]) - low[axis] - 0.5;
  double reach = (fabs(segment->normal[0]) + fabs(segment->normal[1])) / 2;
  return segment->length * (part[1] - part[0]) *
         fmax(0, square(reach) - square(dot(offset, segment->normal)));
}

static void add_segment(const Boundary *boundary, const Segment *segment, Piece *piece) {
  double corners[4][2];
  segment_sweep(boundary, segment, ELECTRIC, corners);
  for (int k = 0; k < 4; k++)
    piece->grown += swept_area(corners[k], corners[(k + 1) % 4], piece->at[0], piece->at[1]);
  double weight =
      cutting_weight(segment, corners[1], corners[2], piece->at) + 1e-7 * segment->length;
  shadows_add(&piece->shadows, boundary, segment, piece->at);
  OutlineSums *sums = &piece->sums;
  sums->weight += weight;
  for (int axis = 0; axis < 2; axis++) {
    sums->elastance += weight * square(segment->normal[axis]) * segment->stiffness[ELECTRIC][axis];
    sums->inductance[axis] += weight * segment->stiffness[MAGNETIC][1 - axis];
    sums->normal[axis] += weight * segment->normal[axis];
  }
}

static void choose_inside(const Boundary *boundary, const Segment *segment, Piece *piece,
                          double *nearest) {
  const double *end = segment_end(boundary, segment);
  double point[2], distance = 0;
  for (int axis = 0; axis < 2; axis++) {
    point[axis] = (segment->from[axis] + end[axis]) / 2 - PROBE_DEPTH * segment->normal[axis];
    distance += square(point[axis] - piece->at[axis] - 0.5);
  }
  if (distance < *nearest) {
    *nearest = distance;
    piece->inside[0] = point[0];
    piece->inside[1] = point[1];
  }
}

static int32_t *corners_of(const Finder *finder, const int64_t at[2]) {
  return finder->corners[at[1] % 2 * finder->boundary->grid.cells[0] + at[0]];
}

static void add_pieces(Finder *finder, Window *window, const int64_t at[2]) {
  Pieces *found = finder->found;
  const Boundary *boundary = finder->boundary;
  int32_t first = (int32_t)found->piece_count;
  window_open(window, at);
  for (int32_t k = 0; k < window->piece_count; k++) {
    Twin twin = window->twins[k];
    twin.piece += twin.piece < 0 ? 0 : first;
    PUSH(finder->pool, Piece, found->pieces, found->piece_count,
         (Piece){.at = {(int32_t)at[0], (int32_t)at[1]},
                 .drawn = window->areas[k],
                 .grown = window->areas[k],
                 .inside = {(double)at[0] + 0.5, (double)at[1] + 0.5},
                 .twin = twin});
    window->ring_area[k] = INFINITY;
  }
  finder->pool->failed |= found->piece_count > INT32_MAX / 2;
  EntryRange bin = cell_list_entries(&boundary->bins, at);
  for (int64_t entry = bin.first; entry < bin.end && !finder->pool->failed; entry++) {
    int32_t piece = window->owners[entry - bin.first];
    const Segment *segment = &boundary->segments[boundary->binned[entry]];
    finder->piece_of_entry[entry] = first + piece;
    add_segment(boundary, segment, &found->pieces[first + piece]);
    choose_inside(boundary, segment, &found->pieces[first + piece], &window->ring_area[piece]);
  }
  for (int k = 0; k < 4; k++) {
    int32_t piece =
        window_piece_at(window, (double[]){(double)(at[0] + (k & 1)), (double)(at[1] + (k >> 1))});
    corners_of(finder, at)[k] = piece < 0 ? -1 : first + piece;
  }
}

// The side of a cell, with the links found on it so far.
typedef struct {
  Link empty;
  int64_t first;
} Side;

static Link *link_between(Finder *finder, const Side *side, const int32_t ends[2]) {
  Pieces *found = finder->found;
  for (int64_t k = side->first; k < found->link_count; k++)
    if (found->links[k].ends[0] == ends[0] && found->links[k].ends[1] == ends[1])
      return &found->links[k];
  Link link = side->empty;
  link.ends[0] = ends[0];
  link.ends[1] = ends[1];
  PUSH(finder->pool, Link, found->links, found->link_count, link);
  return finder->pool->failed ? NULL : &found->links[found->link_count - 1];
}

// If the way from p to q crosses the link's line: +1 at the high end of what lies on its left, and
// -1 at the low end; otherwise 0. `place` is where, counted from the side's start.
static int crossing(const Link *link, const double p[2], const double q[2], double *place) {
  int axis = link->axis, across = 1 - axis;
  double line = link->at[axis];
  *place = 0;
  if ((p[axis] > line) == (q[axis] > line))
    return 0;
  *place = p[across] - link->at[across] +
           (q[across] - p[across]) * (line - p[axis]) / (q[axis] - p[axis]);
  return (q[axis] > line) == (axis == 1) ? 1 : -1;
}

static void add_drawn(Link *link, int sign, double place) {
  link->drawn += sign * place;
  link->centre += sign * square(place) / 2;
  link->centre_weight += sign * place;
}

static void add_to_link(const Boundary *boundary, const Segment *segment, Link *link) {
  double place, swept[SHIFT_COUNT] = {0}, corners[4][2];
  int sign = crossing(link, segment->from, segment_end(boundary, segment), &place);
  if (place > 0 && place <= 1)
    add_drawn(link, sign, place);
  // Growth alone makes no contact with a wall.
  if (sign == 0 && (link->ends[0] == BEYOND_WALL || link->ends[1] == BEYOND_WALL))
    return;
  double weight = 1e-9 * segment->length * (sign ? 1e3 : 1);
  link->centre +=
      weight * (sign ? place : segment->from[1 - link->axis] - link->at[1 - link->axis]);
  link->centre_weight += weight;
  for (int kind = 0; kind < SHIFT_COUNT; kind++) {
    segment_sweep(boundary, segment, kind, corners);
    for (int k = 0; k < 4; k++) {
      sign = crossing(link, corners[k], corners[(k + 1) % 4], &place);
      swept[kind] += sign * clamp(place, 0, 1);
    }
  }
  link->grown[ELECTRIC] += swept[ELECTRIC];
  link->grown[MAGNETIC] += swept[MAGNETIC];
  link->conducting +=
      segment->outer_share * swept[MAGNETIC] + (1 - segment->outer_share) * swept[INWARD];
}

// A segment links the pieces that it bounds in the two cells, whose bins both rise. At a wall the
// two are one cell.
static void link_by_segments(Finder *finder, const Side *side, const EntryRange bins[2]) {
  const Boundary *boundary = finder->boundary;
  for (int64_t a = bins[0].first, b = bins[1].first; a < bins[0].end && b < bins[1].end;) {
    int32_t first = boundary->binned[a], second = boundary->binned[b];
    if (first == second) {
      int32_t ends[2] = {finder->piece_of_entry[a], finder->piece_of_entry[b]};
      if (a == b)
        ends[side->empty.at[side->empty.axis] > 0] = BEYOND_WALL;
      Link *link = link_between(finder, side, ends);
      if (link)
        add_to_link(boundary, &boundary->segments[first], link);
    }
    a += first <= second;
    b += second <= first;
  }
}

// By the deeper of the shadows from its two cells. Twins start with their common shadow.
static void shade_link(const Pieces *found, Link *link) {
  double magnetic = 0, conducting = 0;
  for (int end = 0; end < 2; end++) {
    if (link->ends[end] < 0)
      continue;
    const Piece *piece = &found->pieces[link->ends[end]];
    const Shadows *own = &piece->shadows;
    const Shadows *twin = piece->twin.piece < 0 ? own : &found->pieces[piece->twin.piece].shadows;
    double shared = 1 - piece->twin.opening;
    magnetic =
        fmax(magnetic, own->magnetic[link->axis][!end] + shared * twin->magnetic[link->axis][!end]);
    conducting = fmax(conducting, own->conducting[link->axis][!end] +
                                      shared * twin->conducting[link->axis][!end]);
  }
  link->grown[MAGNETIC] -= fmin(magnetic, (1 - LEAST_UNSHADOWED) * link->grown[MAGNETIC]);
  link->conducting -= fmin(conducting, (1 - LEAST_UNSHADOWED) * link->conducting);
}

// The side along which `axis` has the node at[axis]. What is drawn of it is the sum of the
// outline's crossings, and the whole if its high end lies on metal.
static void add_links(Finder *finder, const int64_t at[2], int axis) {
  Pieces *found = finder->found;
  const Grid *grid = &finder->boundary->grid;
  EntryRange bins[2];
  int32_t ends[2];
  bool any_piece = false, on_metal = true;
  for (int end = 0; end < 2; end++) {
    int64_t cell[2] = {at[0], at[1]};
    cell[axis] -= !end;
    bool beyond = cell[axis] < 0 || cell[axis] == grid->cells[axis];
    cell[axis] = max64(0, min64(cell[axis], grid->cells[axis] - 1));
    bins[end] = cell_list_entries(&finder->boundary->bins, cell);
    EntryRange pieces = pieces_at(found, cell);
    bool has_piece = pieces.end > pieces.first;
    ends[end] = beyond      ? BEYOND_WALL
                : has_piece ? corners_of(finder, cell)[end ? 2 >> axis : 3]
                            : WHOLE_CELL;
    any_piece |= has_piece;
    on_metal &=
        beyond || (has_piece ? ends[end] >= 0 : cover_of(&finder->boundary->cover, cell) > 0.5);
  }
  if (!any_piece)
    return;
  Side side = {{.at = {(int32_t)at[0], (int32_t)at[1]}, .axis = axis}, found->link_count};
  Link *link = on_metal ? link_between(finder, &side, ends) : NULL;
  if (link) {
    add_drawn(link, 1, 1);
    link->ends_on_metal = true;
  }
  link_by_segments(finder, &side, bins);
  for (int64_t k = side.first; k < found->link_count; k++) {
    link = &found->links[k];
    link->grown[ELECTRIC] += link->drawn;
    link->grown[MAGNETIC] += link->drawn;
    link->conducting += link->drawn;
    shade_link(found, link);
    link->centre = (double)at[1 - axis] + link->centre / fmax(link->centre_weight, 1e-30);
  }
}

EntryRange pieces_at(const Pieces *pieces, const int64_t at[2]) {
  int64_t low = pieces->first_piece[at[1]], end = pieces->first_piece[at[1] + 1], high = end;
  while (low < high)
    if (pieces->pieces[(low + high) / 2].at[0] < at[0])
      low = (low + high) / 2 + 1;
    else
      high = (low + high) / 2;
  while (high < end && pieces->pieces[high].at[0] == at[0])
    high++;
  return (EntryRange){low, high};
}

// Marks a row's listed cells, and the next to the right.
static void mark_row(const CellList *list, int64_t row, int64_t *listed_in, int64_t *near_in) {
  for (int64_t k = list->first[row]; k < list->first[row + 1]; k++)
    listed_in[list->columns[k]] = near_in[list->columns[k]] = near_in[list->columns[k] + 1] =
        row + 1;
}

bool pieces_find(Pieces *pieces, Pool *pool, Window *window, const CellList *wanted) {
  const Boundary *boundary = window->boundary;
  const int64_t *cells = boundary->grid.cells;
  *pieces = (Pieces){.boundary = boundary, .first_piece = NEW(pool, int64_t, cells[1] + 1)};
  Finder finder = {pool, pieces, boundary, NEW(pool, int32_t, boundary->bins.entry_count),
                   pool_array(pool, 2 * cells[0], sizeof *finder.corners)};
  // Per column: the last row + 1 in which it was marked.
  int64_t *listed_in = NEW(pool, int64_t, cells[0]), *near_in = NEW(pool, int64_t, cells[0] + 1);
  int64_t at[2];
  for (at[1] = 0; at[1] <= cells[1] && !pool->failed; at[1]++) {
    if (at[1] < cells[1]) {
      mark_row(&boundary->bins, at[1], listed_in, near_in);
      mark_row(wanted, at[1], listed_in, near_in);
      for (at[0] = 0; at[0] < cells[0]; at[0]++)
        if (listed_in[at[0]] > at[1])
          add_pieces(&finder, window, at);
      pieces->first_piece[at[1] + 1] = pieces->piece_count;
    }
    for (at[0] = 0; at[0] <= cells[0] && !pool->failed; at[0]++)
      for (int axis = 0; axis < 2 && near_in[at[0]] >= at[1]; axis++)
        if (at[1 - axis] < cells[1 - axis])
          add_links(&finder, at, axis);
  }
  pool_release(pool, finder.piece_of_entry);
  return !pool->failed;
}
