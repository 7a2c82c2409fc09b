// Segments belong to one piece if they follow each other, if metal on the rim leads from one to
// the other, or if one is the first to the right of a hole that the other bounds.
#include "edges/window.h"

#include "edges/plane_geometry.h"
#include "edges/slits.h"
#include "support/disjoint_sets.h"

#include <stdlib.h>
#include <string.h>

// In cells. A way from a vertex starts beside it, and so runs along no edge.
static const double ASIDE = 1.7e-10;

bool window_init(Window *window, Pool *pool, const Boundary *boundary) {
  int64_t most = 1;
  for (int64_t cell = 0; cell < boundary->bins.count; cell++)
    most = max64(most, boundary->bins.starts[cell + 1] - boundary->bins.starts[cell] + 1);
  *window = (Window){.boundary = boundary,
                     .crossings = NEW(pool, RimCrossing, 2 * most),
                     .parent = NEW(pool, int64_t, most),
                     .ring_area = NEW(pool, double, 2 * most),
                     .rightmost = NEW(pool, int64_t, most),
                     .pieces = NEW(pool, int32_t, most),
                     .narrowed_bin = NEW(pool, int32_t, most),
                     .first_owners = NEW(pool, int32_t, most),
                     .heirs = NEW(pool, int32_t, most),
                     .owners = NEW(pool, int32_t, most),
                     .areas = NEW(pool, double, 2 * most),
                     .twins = NEW(pool, Twin, 2 * most)};
  return !pool->failed;
}

static const Segment *segment_of(const Window *window, int64_t entry) {
  return &window->boundary->segments[window->bin[entry]];
}

static bool holds(const Window *window, const double point[2]) {
  return is_within(point, window->low, window->high);
}

static double on_right_side(const Window *window, double y) {
  return window->high[0] - window->low[0] + y - window->low[1];
}

static double rim_length(const Window *window) {
  return 2 * on_right_side(window, window->high[1]);
}

static void add_crossing(Window *window, int32_t entry, double part, bool leaves) {
  const Segment *segment = segment_of(window, entry);
  const double *p = segment->from, *q = segment_end(window->boundary, segment);
  double x = p[0] + part * (q[0] - p[0]), y = p[1] + part * (q[1] - p[1]);
  double along = x - window->low[0] + y - window->low[1];
  bool low_or_right =
      fmin(y - window->low[1], window->high[0] - x) < fmin(x - window->low[0], window->high[1] - y);
  window->crossings[window->crossing_count++] =
      (RimCrossing){low_or_right ? along : rim_length(window) - along, entry, leaves};
}

static int compare_entries(const void *first, const void *second) {
  return *(const int32_t *)first - *(const int32_t *)second;
}

// A segment's place in a bin, or -1.
static int64_t entry_in(const int32_t *bin, int64_t count, int32_t segment) {
  const int32_t *found = bsearch(&segment, bin, (size_t)count, sizeof *bin, compare_entries);
  return found ? found - bin : -1;
}

static int compare_crossings(const void *first, const void *second) {
  const RimCrossing *a = first, *b = second;
  return a->along != b->along ? compare_doubles(&a->along, &b->along) : a->leaves - b->leaves;
}

static void join_segments(Window *window) {
  for (int32_t entry = 0; entry < window->count; entry++) {
    const Segment *segment = segment_of(window, entry);
    const double *end = segment_end(window->boundary, segment);
    double part[2];
    clip_to(segment->from, end, window->low, window->high, part);
    if (!holds(window, segment->from))
      add_crossing(window, entry, part[0], false);
    int64_t next = holds(window, end) ? entry_in(window->bin, window->count, segment->next) : -1;
    if (next >= 0)
      sets_join(window->parent, entry, next);
    else
      add_crossing(window, entry, part[1], true);
  }
  qsort(window->crossings, (size_t)window->crossing_count, sizeof *window->crossings,
        compare_crossings);
}

// The entry that bounds the metal at a point: the first segment to its right, or else the one
// before on the rim; `count` for the rim of a window that no outline crosses; -1 off the metal.
static int64_t entry_right_of(const Window *window, const double point[2]) {
  double nearest = window->high[0];
  int64_t found = window->count;
  for (int64_t entry = 0; entry < window->count; entry++) {
    const Segment *segment = segment_of(window, entry);
    const double *p = segment->from, *q = segment_end(window->boundary, segment);
    if ((p[1] > point[1]) == (q[1] > point[1]) || fmax(p[0], q[0]) <= point[0])
      continue;
    double x = p[0] + (q[0] - p[0]) * (point[1] - p[1]) / (q[1] - p[1]);
    if (x > point[0] && x < nearest) {
      nearest = x;
      found = q[1] > p[1] ? entry : -1;
    }
  }
  if (found < window->count || window->crossing_count == 0)
    return found;
  const RimCrossing *before = &window->crossings[window->crossing_count - 1];
  for (int64_t k = 0; k < window->crossing_count; k++)
    if (window->crossings[k].along < on_right_side(window, point[1]))
      before = &window->crossings[k];
  return before->leaves ? before->entry : -1;
}

// Joins each ring that lies in the window and runs clockwise to the metal round it. Returns whether
// that is on the rim for any.
static bool join_holes(Window *window) {
  for (int64_t entry = 0; entry < window->count; entry++) {
    int64_t root = sets_find(window->parent, entry);
    const Segment *segment = segment_of(window, entry);
    const double *p = segment->from, *q = segment_end(window->boundary, segment);
    if (root == entry) {
      window->ring_area[root] = 0;
      window->rightmost[root] = entry;
    } else {
      window->rightmost[entry] = -1;
    }
    window->ring_area[root] += ((p[0] + q[0]) / 2 - window->low[0]) * (q[1] - p[1]);
    if (p[0] > segment_of(window, window->rightmost[root])->from[0])
      window->rightmost[root] = entry;
  }
  for (int64_t k = 0; k < window->crossing_count; k++)
    window->rightmost[sets_find(window->parent, window->crossings[k].entry)] = -1;
  bool on_rim = false;
  for (int64_t ring = 0; ring < window->count; ring++) {
    if (window->rightmost[ring] < 0 || window->ring_area[ring] >= 0)
      continue;
    const double *vertex = segment_of(window, window->rightmost[ring])->from;
    int64_t around = entry_right_of(window, (double[]){vertex[0] + ASIDE, vertex[1] + ASIDE / PI});
    if (around >= 0)
      sets_join(window->parent, ring, around);
    on_rim |= around == window->count;
  }
  return on_rim;
}

// Of the rim, only its right side sweeps any of the cell.
static void measure_areas(Window *window) {
  const double i = (double)window->at[0], j = (double)window->at[1];
  for (int32_t piece = 0; piece < window->piece_count; piece++)
    window->areas[piece] = piece == window->pieces[window->count];
  for (int64_t entry = 0; entry < window->count; entry++) {
    const Segment *segment = segment_of(window, entry);
    const double *p = segment->from, *q = segment_end(window->boundary, segment);
    double part[2], ends[2][2];
    clip_to(p, q, window->low, window->high, part);
    for (int k = 0; k < 4; k++)
      ends[k / 2][k % 2] = p[k % 2] + part[k / 2] * (q[k % 2] - p[k % 2]);
    window->areas[window->pieces[entry]] += swept_area(ends[0], ends[1], i, j);
  }
  double low = on_right_side(window, j);
  for (int64_t k = 0; k < window->crossing_count; k++) {
    const RimCrossing *from = &window->crossings[k];
    const RimCrossing *to = &window->crossings[(k + 1) % window->crossing_count];
    if (from->leaves)
      window->areas[window->pieces[from->entry]] +=
          clamp(to->along - low, 0, 1) - clamp(from->along - low, 0, 1) + (to <= from);
  }
}

static void find_pieces(Window *window) {
  const Boundary *boundary = window->boundary;
  window->crossing_count = window->piece_count = 0;
  for (int64_t entry = 0; entry <= window->count; entry++)
    window->parent[entry] = entry;
  join_segments(window);
  bool on_rim =
      window->count == 0 ? cover_of(&boundary->cover, window->at) > 0.5 : join_holes(window);
  for (int64_t k = 0; k < window->crossing_count; k++)
    if (window->crossings[k].leaves)
      sets_join(window->parent, window->crossings[k].entry,
                window->crossings[(k + 1) % window->crossing_count].entry);
  window->pieces[window->count] = -1;
  for (int64_t entry = 0; entry < window->count + on_rim; entry++) {
    int64_t root = sets_find(window->parent, entry);
    window->pieces[entry] = root == entry ? window->piece_count++ : window->pieces[root];
  }
  measure_areas(window);
}

// Leaves the tips of slits out of the window. False if there are none.
static bool narrow(Window *window) {
  double bounds[2][2] = {{window->low[0], window->low[1]}, {window->high[0], window->high[1]}};
  bool any = false;
  for (int64_t entry = 0; entry < window->count; entry++)
    any |= slit_narrow_window(window->boundary, segment_of(window, entry), window->at, window->low,
                              window->high, bounds);
  if (!any)
    return false;
  int64_t count = 0;
  for (int64_t entry = 0; entry < window->count; entry++) {
    const Segment *segment = segment_of(window, entry);
    double part[2];
    if (clip_to(segment->from, segment_end(window->boundary, segment), bounds[0], bounds[1], part))
      window->narrowed_bin[count++] = window->bin[entry];
  }
  if (count == 0)
    return false;
  memcpy(window->low, bounds[0], sizeof window->low);
  memcpy(window->high, bounds[1], sizeof window->high);
  window->bin = window->narrowed_bin;
  window->count = count;
  return true;
}

// A segment that narrowing has left out goes with the one before it on the outline, else with what
// has become of its first piece.
static void inherit_owners(Window *window, const int32_t *bin, int64_t count) {
  for (int64_t entry = 0; entry <= count; entry++)
    window->heirs[entry] = window->owners[entry] = -1;
  for (int64_t inner = 0; inner < window->count; inner++) {
    int64_t entry = entry_in(bin, count, window->bin[inner]);
    window->heirs[window->first_owners[entry]] = window->pieces[inner];
    do {
      window->owners[entry] = window->pieces[inner];
      entry = entry_in(bin, count, window->boundary->segments[bin[entry]].next);
    } while (entry >= 0 && entry_in(window->bin, window->count, bin[entry]) < 0);
  }
  for (int64_t entry = 0; entry < count; entry++) {
    int32_t *heir = &window->heirs[window->first_owners[entry]];
    if (*heir < 0) {
      *heir = window->piece_count++;
      window->areas[*heir] = 0;
    }
    if (window->owners[entry] < 0)
      window->owners[entry] = *heir;
  }
}

static void find_twins(Window *window) {
  for (int32_t piece = 0; piece < window->piece_count; piece++)
    window->twins[piece] = (Twin){-1, 1};
  for (int64_t k = 0; k < window->crossing_count && window->piece_count > 1; k++) {
    int32_t entry = window->crossings[k].entry;
    double opening = 1;
    int32_t back = window->crossings[k].leaves
                       ? slit_return(window->boundary, segment_of(window, entry), window->at,
                                     window->low, window->high, &opening)
                       : -1;
    int64_t other = entry_in(window->bin, window->count, back);
    if (other < 0)
      continue;
    const int32_t pair[2] = {window->pieces[entry], window->pieces[other]};
    for (int side = 0; side < 2 && pair[0] != pair[1]; side++)
      if (opening < window->twins[pair[side]].opening)
        window->twins[pair[side]] = (Twin){pair[!side], opening};
  }
}

void window_open(Window *window, const int64_t at[2]) {
  const Boundary *boundary = window->boundary;
  EntryRange entries = cell_list_entries(&boundary->bins, at);
  window->at[0] = at[0];
  window->at[1] = at[1];
  window_bounds(&boundary->grid, at, window->low, window->high);
  const int32_t *bin = window->bin = boundary->binned + entries.first;
  int64_t count = window->count = entries.end - entries.first;
  find_pieces(window);
  memcpy(window->owners, window->pieces, (size_t)count * sizeof *window->owners);
  if (narrow(window)) {
    memcpy(window->first_owners, window->owners, (size_t)count * sizeof *window->owners);
    find_pieces(window);
    inherit_owners(window, bin, count);
  }
  find_twins(window);
}

int32_t window_piece_at(const Window *window, const double point[2]) {
  double inside[2];
  for (int axis = 0; axis < 2; axis++)
    inside[axis] = clamp(point[axis], window->low[axis], window->high[axis]);
  int64_t entry = entry_right_of(window, inside);
  return entry < 0 ? -1 : window->pieces[entry];
}
