#include "edges/artwork.h"

#include "edges/plane_geometry.h"

#include <stdlib.h>
#include <string.h>

// Shapes that were meant to abut must not leave a crack. So coordinates closer than the first share
// of the box's size become one, and slanted edges move outward by the second. Each change
// between metal and cut moves them a little more, up to twice that, so that the later one prevails.
static const double SAME_COORDINATE = 2e-8, SLANT_OVERLAP = 1e-7;
// A coordinate this close to a wall, in shares of the box's size, lies on it.
static const double ON_WALL = 1e-6;
// In the same shares: a width that is only rounding.
static const double NO_WIDTH = 1e-10;

typedef struct {
  Pool pool;
  Geos *geos;
  const double *size;
  Point *points;  // of all outlines and holes, each closed by its first
  int64_t *start; // per outline or hole
  int64_t point_count, outline_count;
  int64_t *metals; // those that are drawn
  int64_t metal_count;
} Merger;

// What a run of figures leaves: where it hides earlier ones, all its cuts, all its metal, and that
// of each kind. The first and the kinds are left out where there is only one.
enum { HIDDEN, CUTS, ALL_METAL, FIRST_KIND };
typedef Area **Picture;

static void add_point(Merger *merger, Point point) {
  PUSH(&merger->pool, Point, merger->points, merger->point_count, point);
}

// A polygon of the circle's area.
static void add_circle(Merger *merger, const Outline *circle) {
  double share = circle->radius / fmax(merger->size[0], merger->size[1]);
  int sides = share < 0.01 ? 32 : share < 0.05 ? 64 : 128;
  double radius = circle->radius / sqrt(sinc(2 * PI / sides));
  for (int k = 0; k < sides; k++) {
    double angle = 2 * PI * (k + 0.5) / sides;
    add_point(merger, (Point){{circle->centre.at[0] + radius * cos(angle),
                               circle->centre.at[1] + radius * sin(angle)}});
  }
}

static double to_wall(double x, double size) {
  return fabs(x) < ON_WALL * size ? 0 : fabs(x - size) < ON_WALL * size ? size : x;
}

// The ring's last point repeats its first.
static void overlap_slants(Merger *merger, int64_t ring, double overlap) {
  Point *moved = merger->points + merger->start[ring];
  int64_t count = merger->start[ring + 1] - merger->start[ring] - 1;
  Point *points = pool_copy(&merger->pool, moved, count, sizeof *moved);
  if (!points)
    return;
  double area = 0, size = fmax(merger->size[0], merger->size[1]);
  for (int64_t k = 0; k < count; k++)
    area += cross(points[k].at, points[(k + 1) % count].at);
  double growth = fabs(area) < square(overlap * size) ? 0 : copysign(overlap * size, area);
  for (int64_t k = 0; k < count; k++) {
    double normals[2][2], shift[2] = {0};
    bool slanted[2];
    for (int side = 0; side < 2; side++) {
      double length = right_normal(points[(k + count - 1 + side) % count].at,
                                   points[(k + side) % count].at, normals[side]);
      slanted[side] =
          length * fmin(fabs(normals[side][0]), fabs(normals[side][1])) > SAME_COORDINATE * size;
    }
    if (slanted[0] && slanted[1])
      mitre(normals[0], normals[1], (double[]){growth, growth}, shift);
    else if (slanted[0] || slanted[1])
      slide(normals[slanted[0]], normals[slanted[1]], growth, shift);
    for (int axis = 0; axis < 2; axis++)
      moved[k].at[axis] = to_wall(points[k].at[axis] + shift[axis], merger->size[axis]);
  }
  moved[count] = moved[0];
  pool_release(&merger->pool, points);
}

static void add_outline(Merger *merger, const Outline *outline) {
  int64_t first = merger->point_count;
  PUSH(&merger->pool, int64_t, merger->start, merger->outline_count, first);
  if (outline->radius > 0)
    add_circle(merger, outline);
  for (int64_t k = 0; outline->radius <= 0 && k < outline->count; k++)
    add_point(merger, outline->points[k]);
  if (!merger->pool.failed)
    add_point(merger, merger->points[first]);
}

static int compare_coordinates(const void *first, const void *second) {
  return compare_doubles(*(double *const *)first, *(double *const *)second);
}

static void unify_coordinates(Merger *merger, int axis) {
  double **order = NEW(&merger->pool, double *, merger->point_count), size = merger->size[axis];
  if (!order)
    return;
  for (int64_t k = 0; k < merger->point_count; k++) {
    double *at = order[k] = &merger->points[k].at[axis];
    *at = to_wall(*at, size);
  }
  qsort((void *)order, (size_t)merger->point_count, sizeof *order, compare_coordinates);
  for (int64_t k = 1; k < merger->point_count; k++)
    if (*order[k] - *order[k - 1] < SAME_COORDINATE * size)
      *order[k] = *order[k - 1];
  pool_release(&merger->pool, (void *)order);
}

static bool starts_run(const Figure *figures, int64_t k) {
  return k > 0 && (figures[k].role == TRACE_CUT) != (figures[k - 1].role == TRACE_CUT);
}

// A figure's holes move less, so that its own run can fill them.
static void overlap_figures(Merger *merger, const Figure *figures, int64_t count) {
  double runs = 1, run = 0;
  for (int64_t k = 0; k < count; k++)
    runs += starts_run(figures, k);
  for (int64_t k = 0, ring = 0; k < count && !merger->pool.failed; k++) {
    run += starts_run(figures, k);
    for (int64_t hole = 0; hole <= figures[k].shape->hole_count; hole++)
      overlap_slants(merger, ring++, SLANT_OVERLAP * (1 + (run + (hole ? -0.5 : 0)) / runs));
  }
}

// Each figure's area.
static Area **draw_figures(Merger *merger, const Figure *figures, int64_t count) {
  for (const Figure *figure = figures; figure < figures + count; figure++) {
    add_outline(merger, &figure->shape->outline);
    for (int64_t k = 0; k < figure->shape->hole_count; k++)
      add_outline(merger, &figure->shape->holes[k]);
  }
  PUSH(&merger->pool, int64_t, merger->start, merger->outline_count, merger->point_count);
  for (int axis = 0; axis < 2; axis++)
    unify_coordinates(merger, axis);
  overlap_figures(merger, figures, count);
  Area **areas = NEW(&merger->pool, Area *, merger->outline_count);
  if (merger->pool.failed)
    return NULL;
  for (int64_t k = 0; k + 1 < merger->outline_count; k++)
    areas[k] = geos_polygon(merger->geos, merger->points[merger->start[k]].at,
                            merger->start[k + 1] - merger->start[k]);
  for (int64_t k = 0, first = 0; k < count; first += 1 + figures[k++].shape->hole_count)
    areas[k] =
        geos_outside(merger->geos, areas[first],
                     geos_union(merger->geos, areas + first + 1, figures[k].shape->hole_count));
  return areas;
}

static int64_t kind_of(Merger *merger, int64_t metal) {
  for (int64_t k = 0; k < merger->metal_count; k++)
    if (merger->metals[k] == metal)
      return k;
  PUSH(&merger->pool, int64_t, merger->metals, merger->metal_count, metal);
  return merger->metal_count - 1;
}

static int64_t picture_size(const Merger *merger) {
  return FIRST_KIND + (merger->metal_count > 1 ? merger->metal_count : 0);
}

// Of figures that all have one role and metal.
static Picture picture_of(Merger *merger, const Figure *figure, Area **areas, int64_t count,
                          bool is_lowest) {
  Picture picture = NEW(&merger->pool, Area *, picture_size(merger));
  if (!picture)
    return NULL;
  Area *all = geos_union(merger->geos, areas, count);
  picture[HIDDEN] = is_lowest || merger->metal_count < 2 ? NULL : geos_copy(merger->geos, all);
  picture[figure->role == TRACE_CUT ? CUTS : ALL_METAL] = all;
  if (figure->role != TRACE_CUT && merger->metal_count > 1)
    picture[FIRST_KIND + kind_of(merger, figure->metal)] = geos_copy(merger->geos, all);
  return picture;
}

// Draws `upper` onto `lower`. Only the upper's gaps are cut out of all metal, since an area that is
// cut and joined again can keep a crack.
static void overlay(Merger *merger, Picture lower, Picture upper, bool is_lowest) {
  Geos *geos = merger->geos;
  Area *gaps = geos_outside(geos, geos_copy(geos, upper[CUTS]), upper[ALL_METAL]);
  for (int64_t k = picture_size(merger) - 1; k >= (is_lowest ? ALL_METAL : HIDDEN); k--) {
    const Area *mask = k < ALL_METAL ? NULL : k == ALL_METAL ? gaps : upper[HIDDEN];
    lower[k] = geos_union(geos, (Area *[]){geos_outside(geos, lower[k], mask), upper[k]}, 2);
  }
}

// Neighbouring runs are merged in pairs, so that many changes of role cost n log n.
static Picture paint(Merger *merger, const Figure *figures, Area **areas, int64_t count) {
  Picture *pictures = NEW(&merger->pool, Picture, count);
  int64_t runs = 0;
  for (int64_t first = 0, end = 0; first < count && !merger->pool.failed; first = end) {
    while (end < count && figures[end].role == figures[first].role &&
           figures[end].metal == figures[first].metal)
      end++;
    pictures[runs++] = picture_of(merger, &figures[first], areas + first, end - first, first == 0);
  }
  for (int64_t step = 1; step < runs && !merger->pool.failed; step *= 2)
    for (int64_t k = 0; k + step < runs; k += 2 * step)
      overlay(merger, pictures[k], pictures[k + step], k == 0);
  return runs > 0 && !merger->pool.failed ? pictures[0] : NULL;
}

// Pads fill only what is empty in the end, and so lie under the traces' metal, the first on top.
static Picture paint_all(Merger *merger, const Figure *figures, Area **areas, int64_t count) {
  Figure *sorted = NEW(&merger->pool, Figure, count);
  Area **sorted_areas = NEW(&merger->pool, Area *, count);
  int64_t traces = 0, pads = count;
  for (int64_t k = 0; k < count && !merger->pool.failed; k++) {
    int64_t to = figures[k].role == TRACE_PAD ? --pads : traces++;
    sorted[to] = figures[k];
    sorted_areas[to] = areas[k];
    if (figures[k].role != TRACE_CUT)
      kind_of(merger, figures[k].metal);
  }
  if (merger->pool.failed)
    return NULL;
  Picture upper = paint(merger, sorted, sorted_areas, traces);
  Picture lower = paint(merger, sorted + traces, sorted_areas + traces, count - traces);
  if (!lower || !upper)
    return lower ? lower : upper;
  upper[HIDDEN] = geos_copy(merger->geos, upper[ALL_METAL]);
  upper[CUTS] = NULL;
  overlay(merger, lower, upper, true);
  return lower;
}

// Whether the triangle has no width.
static bool is_flat(const double a[2], const double b[2], const double c[2], double tolerance) {
  const double first[2] = {b[0] - a[0], b[1] - a[1]}, second[2] = {c[0] - b[0], c[1] - b[1]};
  return square(cross(first, second)) <=
         square(tolerance) * fmax(dot(first, first), dot(second, second));
}

// Where edges coincide, rounding leaves spikes and rings of no width, whose two sides could not be
// told apart. This takes them out.
static Rings clean_rings(const Merger *merger, const Area *area, Pool *pool) {
  Rings rings = geos_rings(merger->geos, area, pool);
  double(*points)[2] = rings.points, tolerance = NO_WIDTH * fmax(merger->size[0], merger->size[1]);
  int64_t kept = 0, next = 0;
  for (int64_t ring = 0; ring < rings.count; ring++) {
    int64_t first = rings.start[kept], end = first;
    for (; next < rings.start[ring + 1]; next++) {
      while (end >= first + 2 && is_flat(points[end - 2], points[end - 1], points[next], tolerance))
        end--;
      memmove(points[end++], points[next], sizeof *points);
    }
    for (int64_t before = 0; end - first >= 3 && end - first != before;) {
      before = end - first;
      if (is_flat(points[end - 2], points[end - 1], points[first], tolerance))
        end--;
      else if (is_flat(points[end - 1], points[first], points[first + 1], tolerance))
        first++;
    }
    if (end - first < 3)
      continue;
    memmove(points[rings.start[kept]], points[first], (size_t)(end - first) * sizeof *points);
    rings.start[kept + 1] = rings.start[kept] + end - first;
    kept++;
  }
  rings.count = kept;
  return rings;
}

static void read_picture(Merger *merger, Picture picture, Pool *pool, Artwork *artwork) {
  const double *size = merger->size;
  const double corners[] = {0, 0, size[0], 0, size[0], size[1], 0, size[1], 0, 0};
  bool overhangs = false;
  for (int64_t k = 0; k < 2 * merger->point_count; k++)
    overhangs |=
        merger->points[k / 2].at[k % 2] < 0 || merger->points[k / 2].at[k % 2] > size[k % 2];
  const Area *box = geos_polygon(merger->geos, corners, 5);
  for (int64_t k = ALL_METAL; overhangs && k < picture_size(merger); k++)
    picture[k] = geos_inside(merger->geos, picture[k], box);
  artwork->area = picture[ALL_METAL];
  artwork->rings = clean_rings(merger, picture[ALL_METAL], pool);
  for (int64_t k = 0; k < merger->metal_count; k++) {
    MetalRegion region = {merger->metals[k], artwork->rings, NULL};
    if (merger->metal_count > 1) {
      region.area = picture[FIRST_KIND + k];
      region.rings = clean_rings(merger, region.area, pool);
    }
    if (region.rings.count > 0)
      PUSH(pool, MetalRegion, artwork->regions, artwork->region_count, region);
  }
}

bool artwork_merge(Pool *pool, const double size[2], const Figure *figures, int64_t count,
                   Artwork *artwork, Error *error) {
  *artwork = (Artwork){.geos = geos_new()};
  Merger merger = {.pool.failed = !artwork->geos, .geos = artwork->geos, .size = size};
  Area **areas = draw_figures(&merger, figures, count);
  Picture picture = areas ? paint_all(&merger, figures, areas, count) : NULL;
  if (picture)
    read_picture(&merger, picture, pool, artwork);
  bool ok = pool_check(&merger.pool, error) && pool_check(pool, error);
  pool_free(&merger.pool);
  if (ok && geos_failure(artwork->geos))
    return FAIL_AT(error, figures[0].shape->place,
                   "the shapes of this level cannot be merged (%s); use --edges snapped",
                   geos_failure(artwork->geos));
  return ok;
}

int64_t artwork_metal_at(const Artwork *artwork, const double point[2]) {
  for (int64_t k = artwork->region_count - 1; k > 0; k--)
    if (geos_contains(artwork->geos, artwork->regions[k].area, point))
      return artwork->regions[k].metal;
  return artwork->regions[0].metal;
}

Overlap artwork_overlap(const Artwork *artwork, const double size[2], const Rings *rings) {
  if (!artwork->area)
    return APART;
  return geos_overlap(artwork->geos, artwork->area, geos_area(artwork->geos, rings),
                      SLANT_OVERLAP * fmax(size[0], size[1]));
}

void artwork_close(Artwork *artwork) {
  geos_free(artwork->geos);
  artwork->geos = NULL;
  artwork->area = NULL;
  for (int64_t k = 0; k < artwork->region_count; k++)
    artwork->regions[k].area = NULL;
}
