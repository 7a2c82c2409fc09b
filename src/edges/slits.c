#include "edges/slits.h"

#include "edges/plane_geometry.h"

// In cells: what is left of a margin, and the longest way round a tip.
static const double LEAST_MARGIN = WINDOW_MARGIN - 0.5, LONGEST_WAY = 5;
// Two pieces that were quite one would make the matrix singular.
static const double LEAST_OPENING = 0.01;

// How far a point lies beyond the cell's side, which is 2 axis + (0 or 1).
static double beyond(const int64_t at[2], int side, const double point[2]) {
  int axis = side / 2;
  double offset = point[axis] - (double)at[axis];
  return side % 2 ? offset - 1 : -offset;
}

// If the segment crosses the side's line, moved out by the least margin, in the direction `way`.
static bool crosses(const Boundary *boundary, const Segment *segment, const int64_t at[2], int side,
                    double way, double point[2]) {
  const double *p = segment->from, *q = segment_end(boundary, segment);
  double from = beyond(at, side, p) - LEAST_MARGIN, to = beyond(at, side, q) - LEAST_MARGIN;
  if (way * from >= 0 || way * to < 0)
    return false;
  for (int axis = 0; axis < 2; axis++)
    point[axis] = p[axis] + (q[axis] - p[axis]) * from / (from - to);
  return true;
}

// Whether the outline goes out over the side and comes back on its right, all within the window.
static bool rounds_tip(const Boundary *boundary, const Segment *first, const int64_t at[2],
                       int side, const double low[2], const double high[2]) {
  double out[2], back[2], outward[2] = {0};
  outward[side / 2] = side % 2 ? 1 : -1;
  if (!crosses(boundary, first, at, side, 1, out) || !is_within(out, low, high))
    return false;
  for (const Segment *segment = &boundary->segments[first->next];
       segment != first && is_within(segment->from, low, high);
       segment = &boundary->segments[segment->next])
    if (crosses(boundary, segment, at, side, -1, back))
      return is_within(back, low, high) && cross(outward, back) < cross(outward, out);
  return false;
}

bool slit_narrow_window(const Boundary *boundary, const Segment *segment, const int64_t at[2],
                        const double low[2], const double high[2], double narrowed[2][2]) {
  bool any = false;
  for (int side = 0; side < 4; side++)
    if (rounds_tip(boundary, segment, at, side, low, high)) {
      int axis = side / 2;
      narrowed[side % 2][axis] = (double)at[axis] + (side % 2 ? 1 + LEAST_MARGIN : -LEAST_MARGIN);
      any = true;
    }
  return any;
}

int32_t slit_return(const Boundary *boundary, const Segment *leaving, const int64_t at[2],
                    const double low[2], const double high[2], double *opening) {
  const double *end = segment_end(boundary, leaving);
  double depths[4] = {0}, way = 0, part[2];
  bool left_by[4];
  for (int side = 0; side < 4; side++)
    left_by[side] = side % 2 ? end[side / 2] >= high[side / 2] : end[side / 2] <= low[side / 2];
  for (int32_t next = leaving->next; way < LONGEST_WAY; next = boundary->segments[next].next) {
    const Segment *segment = &boundary->segments[next];
    if (segment->on_wall)
      break;
    *opening = LEAST_OPENING;
    for (int side = 0; side < 4; side++) {
      depths[side] = fmax(depths[side], beyond(at, side, segment->from));
      if (left_by[side])
        *opening = clamp(depths[side] * sqrt(fabs(depths[side])), *opening, 1);
    }
    if (clip_to(segment->from, segment_end(boundary, segment), low, high, part))
      return next;
    way += segment->length;
  }
  return -1;
}
