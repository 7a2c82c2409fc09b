#include "sections/staves.h"

// In cells: the longest outline that is one stave, the longest stave of a larger post, and the
// longest sample. Staves come in fours, which keeps the symmetry of a circle or a rectangle.
static const double ONE_STAVE = 3.5, LONGEST_STAVE = 3, LONGEST_SAMPLE = 0.25;

static double cells_between(Point a, Point b, const double step[2]) {
  return hypot((b.at[0] - a.at[0]) / step[0], (b.at[1] - a.at[1]) / step[1]);
}

// In cells. *start is the way from the first vertex to the middle of the longest side.
static double girth_of(const Outline *outline, const double step[2], double *start) {
  double girth = 0, longest = 0;
  for (int64_t k = 0; k < outline->count; k++) {
    double side =
        cells_between(outline->points[k], outline->points[(k + 1) % outline->count], step);
    if (side > longest * (1 + 1e-6)) {
      longest = side;
      *start = outline->radius > 0 ? 0 : girth + side / 2;
    }
    girth += side;
  }
  return girth;
}

int64_t stave_count(const Outline *outline, const double step[2]) {
  double start, girth = girth_of(outline, step, &start);
  return girth < ONE_STAVE ? 1 : 4 * (int64_t)ceil(girth / (4 * LONGEST_STAVE) - 1e-6);
}

typedef struct {
  Pool *pool;
  Rim *rim;
  double depth; // from the outline to a sample's point inside
} Divider;

// The panel runs from `first` to `last`, which count staves along the outline.
static void sample_panel(const Divider *divider, const PostPanel *panel, double potential,
                         double first, double last, int64_t parts) {
  Rim *rim = divider->rim;
  const double *a = panel->ends[0].at, *b = panel->ends[1].at, span = last - first;
  const double way[2] = {b[0] - a[0], b[1] - a[1]}, inward = divider->depth / panel->length;
  for (int64_t part = 0; part < parts; part++) {
    double from = (double)part / (double)parts, end = (double)(part + 1) / (double)parts;
    while (from < end) {
      double stave = floor(first + from * span + 1e-9), to = fmin(end, (stave + 1 - first) / span);
      Point at = {{a[0] + (from + to) / 2 * way[0], a[1] + (from + to) / 2 * way[1]}};
      PUSH(divider->pool, RimSample, rim->samples, rim->count,
           (RimSample){at,
                       {{at.at[0] - inward * way[1], at.at[1] + inward * way[0]}},
                       panel->share * (to - from),
                       potential,
                       ((int64_t)stave + rim->stave_count) % rim->stave_count});
      from = to;
    }
  }
}

bool rim_divide(Pool *pool, const Outline *outline, bool is_hole, const double step[2], Rim *rim) {
  Post post;
  if (!post_solve(pool, outline, &post))
    post_spread_evenly(pool, outline, &post);
  Extent extent = outline_extent(outline);
  double depth = 0.1 * fmin(extent.area / extent.perimeter, fmin(step[0], step[1]));
  Divider divider = {pool, rim, is_hole ? -depth : depth};
  *rim = (Rim){.stave_count = stave_count(outline, step), .skin_rim = post.skin_rim};
  double start = 0, girth = 0, done = 0;
  girth_of(outline, step, &start);
  for (int64_t k = 0; k < post.count; k++)
    girth += cells_between(post.panels[k].ends[0], post.panels[k].ends[1], step);
  for (const PostPanel *panel = post.panels; panel < post.panels + post.count; panel++) {
    const double *a = panel->ends[0].at, *b = panel->ends[1].at;
    double length = cells_between(panel->ends[0], panel->ends[1], step);
    double staves = (double)rim->stave_count / girth;
    double potential = outline->radius > 0
                           ? -log(outline->radius) / (2 * PI)
                           : post_potential(&post, (Point){{(a[0] + b[0]) / 2, (a[1] + b[1]) / 2}});
    sample_panel(&divider, panel, potential, (done - start) * staves,
                 (done + length - start) * staves, (int64_t)ceil(length / LONGEST_SAMPLE));
    done += length;
  }
  return !pool->failed;
}
