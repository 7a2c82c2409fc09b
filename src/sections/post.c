#include "sections/post.h"

#include "external/linalg.h"

enum { ROUND_PANELS = 64, POLYGON_PANELS = 96, MOST_VERTICES = 512 };
// A recess holds next to no current in free space, but does beside other metal. So the density is
// kept above this fraction of its mean, which no convex outline falls to.
static const double LEAST_DENSITY = 0.3;

static double signed_area(const Outline *outline) {
  double area = 0;
  for (int64_t k = 0; k < outline->count; k++) {
    const double *p = outline->points[k].at, *q = outline->points[(k + 1) % outline->count].at;
    area += (p[0] - q[0]) * (p[1] + q[1]) / 2;
  }
  return area;
}

static double distance(Point a, Point b) {
  return hypot(b.at[0] - a.at[0], b.at[1] - a.at[1]);
}

Extent outline_extent(const Outline *outline) {
  Extent extent = {fabs(signed_area(outline)), 0, {INFINITY, INFINITY}, {-INFINITY, -INFINITY}};
  for (int64_t k = 0; k < outline->count; k++) {
    extent.perimeter += distance(outline->points[k], outline->points[(k + 1) % outline->count]);
    for (int axis = 0; axis < 2; axis++) {
      extent.low[axis] = fmin(extent.low[axis], outline->points[k].at[axis]);
      extent.high[axis] = fmax(extent.high[axis], outline->points[k].at[axis]);
    }
  }
  if (outline->radius > 0) {
    extent.area = PI * square(outline->radius);
    extent.perimeter = 2 * PI * outline->radius;
  }
  return extent;
}

Extent shape_extent(const Shape *shape) {
  Extent extent = outline_extent(&shape->outline);
  double least = 1e-6 * extent.area;
  for (int64_t k = 0; k < shape->hole_count; k++)
    extent.area = fmax(least, extent.area - outline_extent(&shape->holes[k]).area);
  return extent;
}

// The integral of ln(hypot(along, off)) over `along`.
static double log_integral(double along, double off) {
  return along == 0 ? 0 : along * (log(hypot(along, off)) - 1) + off * atan2(along, off);
}

static double panel_potential(const PostPanel *panel, Point point) {
  const double *a = panel->ends[0].at, *b = panel->ends[1].at;
  double x = a[0] - point.at[0], y = a[1] - point.at[1];
  double along = (x * (b[0] - a[0]) + y * (b[1] - a[1])) / panel->length;
  double off = fabs(x * (b[1] - a[1]) - y * (b[0] - a[0])) / panel->length;
  return (log_integral(along, off) - log_integral(along + panel->length, off)) /
         (2 * PI * panel->length);
}

double post_potential(const Post *post, Point point) {
  double sum = 0;
  for (const PostPanel *panel = post->panels; panel < post->panels + post->count; panel++)
    sum += panel->share * panel_potential(panel, point);
  return sum;
}

static Point between(Point a, Point b, double fraction) {
  return (Point){
      {a.at[0] + fraction * (b.at[0] - a.at[0]), a.at[1] + fraction * (b.at[1] - a.at[1])}};
}

static void add_panel(Pool *pool, Post *post, Point from, Point to) {
  PUSH(pool, PostPanel, post->panels, post->count, (PostPanel){{from, to}, distance(from, to), 0});
}

// The polygon has the circle's area, and so very nearly its inductance.
static void divide_circle(Pool *pool, const Outline *outline, Post *post) {
  double turn = 2 * PI / ROUND_PANELS, radius = outline->radius / sqrt(sinc(turn));
  const double *centre = outline->centre.at;
  for (int k = 0; k < ROUND_PANELS; k++) {
    Point ends[2];
    for (int end = 0; end < 2; end++)
      ends[end] = (Point){
          {centre[0] + radius * cos(turn * (k + end)), centre[1] + radius * sin(turn * (k + end))}};
    add_panel(pool, post, ends[0], ends[1]);
  }
  for (int64_t k = 0; k < post->count; k++)
    post->panels[k].share = 1.0 / ROUND_PANELS;
  post->skin_rim = 2 * PI * outline->radius;
}

// Panels shrink as a cube toward the corners, where the density is singular.
static double graded(double fraction) {
  double rising = pow(fraction, 3);
  return rising / (rising + pow(1 - fraction, 3));
}

static void divide_polygon(Pool *pool, const Outline *outline, double perimeter, Post *post) {
  int backward = signed_area(outline) < 0;
  for (int64_t k = 0; k < outline->count; k++) {
    Point a = outline->points[(k + backward) % outline->count];
    Point b = outline->points[(k + !backward) % outline->count];
    // The count depends on the vertices alone, so that results are smooth in the dimensions.
    int64_t parts = ceil_div(POLYGON_PANELS, outline->count);
    for (int64_t part = 0; part < parts && distance(a, b) > 1e-6 * perimeter; part++)
      add_panel(pool, post, between(a, b, graded((double)part / (double)parts)),
                between(a, b, graded((double)(part + 1) / (double)parts)));
  }
}

// Gives every panel's middle one potential. Lengths count in perimeters, which makes the kernel
// positive.
static bool equalise(Pool *pool, double perimeter, Post *post) {
  int64_t n = post->count;
  double *matrix = NEW(pool, double, n *n), *shares = NEW(pool, double, n), sum = 0;
  if (pool->failed)
    return false;
  for (int64_t row = 0; row < n; row++) {
    Point middle = between(post->panels[row].ends[0], post->panels[row].ends[1], 0.5);
    shares[row] = 1;
    for (int64_t column = 0; column < n; column++)
      matrix[column * n + row] =
          panel_potential(&post->panels[column], middle) + log(perimeter) / (2 * PI);
  }
  bool ok = linalg_solve(1, n, 1, matrix, shares);
  for (int pass = 0; pass < 2 && ok; pass++) {
    double least = pass ? LEAST_DENSITY * sum / perimeter : -INFINITY;
    sum = 0;
    for (int64_t k = 0; k < n; k++)
      sum += shares[k] = fmax(shares[k], least * post->panels[k].length);
  }
  double loss = 0;
  for (int64_t k = 0; k < n && ok; k++) {
    post->panels[k].share = shares[k] / sum;
    loss += square(post->panels[k].share) / post->panels[k].length;
  }
  post->skin_rim = ok ? 1 / loss : 0;
  pool_release(pool, matrix);
  pool_release(pool, shares);
  return ok;
}

bool post_solve(Pool *pool, const Outline *outline, Post *post) {
  *post = (Post){0};
  if (outline->radius > 0) {
    divide_circle(pool, outline, post);
    return !pool->failed;
  }
  Extent extent = outline_extent(outline);
  if (outline->count > MOST_VERTICES || !(extent.area > 1e-9 * square(extent.perimeter)))
    return false;
  divide_polygon(pool, outline, extent.perimeter, post);
  return equalise(pool, extent.perimeter, post);
}

void post_spread_evenly(Pool *pool, const Outline *outline, Post *post) {
  *post = (Post){.skin_rim = outline_extent(outline).perimeter};
  for (int64_t k = 0; k < outline->count; k++) {
    Point a = outline->points[k], b = outline->points[(k + 1) % outline->count];
    if (distance(a, b) > 0)
      PUSH(pool, PostPanel, post->panels, post->count,
           (PostPanel){{a, b}, distance(a, b), distance(a, b) / post->skin_rim});
  }
}

// ln(hypot(x, y)), integrated twice along each axis.
static double log_fourfold(double x, double y) {
  x = fabs(x);
  y = fabs(y);
  double xx = x * x, yy = y * y;
  return xx + yy == 0 ? 0
                      : x * y * (xx * atan2(y, x) + yy * atan2(x, y)) / 6 -
                            ((xx * xx - 6 * xx * yy + yy * yy) * log(xx + yy) + 25 * xx * yy) / 48;
}

double cell_potential(const double step[2], const int64_t apart[2]) {
  double x = (double)apart[0] * step[0], y = (double)apart[1] * step[1], r2 = x * x + y * y;
  if (r2 > square(4 * fmax(step[0], step[1])))
    return -(log(r2) / 2 + (square(step[0]) - square(step[1])) * (y * y - x * x) / (12 * r2 * r2)) /
           (2 * PI);
  double sum = 0;
  for (int i = -1; i <= 1; i++)
    for (int j = -1; j <= 1; j++)
      sum += (i ? 1 : -2) * (j ? 1 : -2) * log_fourfold(x + i * step[0], y + j * step[1]);
  return -sum / (2 * PI * square(step[0] * step[1]));
}

double cells_crowding(Pool *pool, const double step[2], const int64_t (*cells)[2], int64_t count) {
  double *matrix = NEW(pool, double, count *count), *shares = NEW(pool, double, count);
  if (pool->failed)
    return 0;
  double reach = 0;
  for (int64_t a = 0; a < count; a++)
    for (int64_t b = 0; b <= a; b++) {
      const int64_t apart[2] = {cells[a][0] - cells[b][0], cells[a][1] - cells[b][1]};
      matrix[a * count + b] = matrix[b * count + a] = cell_potential(step, apart);
      reach = a == 0 ? matrix[0] : fmin(reach, matrix[a * count + b]);
    }
  // A constant changes no share, and this one makes the kernel positive.
  for (int64_t k = 0; k < count * count; k++)
    matrix[k] += 1 - reach;
  for (int64_t k = 0; k < count; k++)
    shares[k] = 1;
  if (!linalg_solve(1, count, 1, matrix, shares))
    return 1 / (double)count;
  double sum = 0, squares = 0;
  for (int64_t k = 0; k < count; k++) {
    sum += shares[k];
    squares += square(shares[k]);
  }
  return squares / square(sum);
}
