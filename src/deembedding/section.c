#include "deembedding/section.h"

#include "support/disjoint_sets.h"
#include "support/hash.h"

// In a section of more cells than this, a strip may span a fraction of its distance to the nearest
// edge of any metal, and of the box's width; and a wide via keeps only the cells at its two faces.
enum { MERGE_FROM_CELLS = 96, VIA_SKIN = 2 };
static const double OF_DISTANCE = 0.15, OF_WIDTH = 1.0 / 48;
// A still larger section whose lines are only reported gets wider strips. They change its impedance
// by 1e-4 and the gap's capacitance by next to nothing.
enum { COARSE_FROM_CELLS = 400 };
static const double COARSENESS = 2.5;

typedef struct {
  double across, height;
} Edge;

// Cells are numbered plane by plane across the wall, and the ground comes last.
typedef struct {
  Pool pool;
  const Layout *layout;
  int64_t width, ground, metal_count, edge_count;
  double step;
  bool only_reported;
  uint16_t *metal;
  int64_t *parent, *line;
  Edge *edges;
} WallCells;

static void read_cells(WallCells *wall, int side) {
  const Layout *layout = wall->layout;
  int axis = side / 2;
  for (int64_t cell = 0; cell < wall->ground; cell++) {
    int64_t at[2];
    at[axis] = side % 2 ? layout->cells[axis] - 1 : 0;
    at[1 - axis] = cell % wall->width;
    wall->metal[cell] = layout_cell(layout, cell / wall->width, at[0], at[1]);
    wall->metal_count += wall->metal[cell] != 0;
    wall->line[cell] = -1;
  }
}

static void join_via(WallCells *wall, int64_t cell) {
  const Layout *layout = wall->layout;
  const Plane *via = &layout->planes[cell / wall->width];
  if ((via->low == 0 && !layout->stack.lids[0].open) ||
      (via->high == layout->stack.count && !layout->stack.lids[1].open))
    sets_join(wall->parent, cell, wall->ground);
  for (int64_t other = cell % wall->width; other < cell; other += wall->width) {
    const Plane *plane = &layout->planes[other / wall->width];
    if (wall->metal[other] && (plane->high == via->low || plane->low == via->high))
      sets_join(wall->parent, cell, other);
  }
}

// Union-find over touching cells. The side walls and closed lids are the ground.
static void join_conductors(WallCells *wall) {
  for (int64_t cell = 0; cell < wall->ground; cell++) {
    int64_t at = cell % wall->width;
    if (!wall->metal[cell])
      continue;
    if (cell / wall->width >= wall->layout->sheet_count) {
      join_via(wall, cell);
      continue;
    }
    if (at == 0 || at == wall->width - 1)
      sets_join(wall->parent, cell, wall->ground);
    if (at > 0 && wall->metal[cell - 1])
      sets_join(wall->parent, cell, cell - 1);
  }
}

static bool number_lines(WallCells *wall, const Board *board, int side, Section *section,
                         Error *error) {
  const Layout *layout = wall->layout;
  int64_t *owner = NEW(&wall->pool, int64_t, wall->ground + 1); // per conductor: its line + 1
  if (!owner)
    return false;
  int64_t ground = sets_find(wall->parent, wall->ground);
  for (const Feed *feed = layout->feeds; feed < layout->feeds + layout->feed_count; feed++) {
    if (board->gaps[feed->gap].wall != side)
      continue;
    section->gap_count += feed == layout->feeds || feed[-1].gap != feed->gap;
    int64_t cell = feed->plane * wall->width + feed->at[1 - side / 2];
    int64_t conductor = sets_find(wall->parent, cell);
    if (conductor != ground && owner[conductor] && owner[conductor] != section->gap_count)
      return FAIL_AT(error, board->gaps[feed->gap].place,
                     "this port shares its conductor with another on the same wall, so no line can "
                     "calibrate it; use --no-deembed");
    owner[conductor] = section->gap_count;
    wall->line[cell] = section->gap_count - 1;
  }
  section->line_count = section->gap_count;
  for (int64_t cell = 0; cell < layout->sheet_count * wall->width; cell++) {
    int64_t conductor = sets_find(wall->parent, cell);
    if (!wall->metal[cell] || conductor == ground)
      continue;
    if (!owner[conductor])
      owner[conductor] = ++section->line_count;
    if (owner[conductor] > section->gap_count)
      wall->line[cell] = owner[conductor] - 1;
  }
  return true;
}

static bool alike(const WallCells *wall, int64_t cell, int64_t other) {
  return wall->metal[cell] == wall->metal[other] && wall->line[cell] == wall->line[other];
}

static void list_edges(WallCells *wall) {
  const Layout *layout = wall->layout;
  for (int64_t cell = 0; cell < wall->ground; cell++) {
    const Plane *plane = &layout->planes[cell / wall->width];
    bool is_edge = cell % wall->width && !alike(wall, cell, cell - 1);
    for (int64_t level = plane->low; is_edge && level <= plane->high; level++)
      PUSH(&wall->pool, Edge, wall->edges, wall->edge_count,
           (Edge){(double)(cell % wall->width), stack_height(&layout->stack, level) / wall->step});
  }
}

static bool is_inside_via(const WallCells *wall, int64_t cell) {
  int64_t at = cell % wall->width;
  bool inside = wall->metal_count > MERGE_FROM_CELLS &&
                cell / wall->width >= wall->layout->sheet_count && at >= VIA_SKIN &&
                at + VIA_SKIN < wall->width;
  for (int64_t step = -VIA_SKIN; step <= VIA_SKIN && inside; step++)
    inside = wall->metal[cell + step];
  return inside;
}

// In cells. The current varies on the scale of the distance to the nearest edge.
static double widest_strip(const WallCells *wall, int64_t cell) {
  const Plane *plane = &wall->layout->planes[cell / wall->width];
  if (wall->metal_count <= MERGE_FROM_CELLS || plane->low < plane->high)
    return 1;
  double height = stack_height(&wall->layout->stack, plane->low) / wall->step;
  double widest = OF_WIDTH * (double)wall->width, middle = (double)(cell % wall->width) + 0.5;
  for (const Edge *edge = wall->edges; edge < wall->edges + wall->edge_count; edge++)
    widest = fmin(widest, OF_DISTANCE * hypot(middle - edge->across, height - edge->height));
  return widest * (wall->only_reported && wall->metal_count > COARSE_FROM_CELLS ? COARSENESS : 1);
}

static void list_strips(Pool *pool, const WallCells *wall, Section *section) {
  Box *box = &section->box;
  Plane *planes = NEW(pool, Plane, wall->layout->plane_count);
  box->planes = planes;
  for (int64_t cell = 0, end = 1, last_plane = -1; planes && cell < wall->ground; cell = end++) {
    int64_t plane = cell / wall->width, begin = cell % wall->width;
    if (!wall->metal[cell] || is_inside_via(wall, cell))
      continue;
    if (plane != last_plane) {
      planes[box->plane_count++] = wall->layout->planes[plane];
      box->sheet_count += plane < wall->layout->sheet_count;
    }
    last_plane = plane;
    double widest = widest_strip(wall, cell);
    while (end % wall->width && alike(wall, cell, end) && (double)(end + 1 - cell) <= widest)
      end++;
    PUSH(pool, Strip, section->strips, section->strip_count,
         (Strip){box->plane_count - 1, begin, begin + end - cell, wall->metal[cell] - 1,
                 wall->line[cell]});
  }
}

bool section_build(Pool *pool, const Board *board, const Layout *layout, int wall, Section *section,
                   Error *error) {
  int along = wall / 2, across = 1 - along;
  Box whole = box_of(layout);
  *section = (Section){.box = {.stack = &layout->stack,
                               .size = {box_step(&whole, along), layout->size[across]},
                               .cells = {1, layout->cells[across]}},
                       .conductors = layout->conductors};
  WallCells cells = {
      .layout = layout, .width = layout->cells[across], .step = box_step(&whole, across)};
  cells.only_reported = board->planes[wall] == 0;
  cells.ground = cells.width * layout->plane_count;
  cells.metal = NEW(&cells.pool, uint16_t, cells.ground);
  cells.line = NEW(&cells.pool, int64_t, cells.ground);
  cells.parent = sets_new(&cells.pool, cells.ground + 1);
  bool ok = !cells.pool.failed;
  if (ok) {
    read_cells(&cells, wall);
    join_conductors(&cells);
    ok = number_lines(&cells, board, wall, section, error);
  }
  if (ok && section->gap_count > 0) {
    list_edges(&cells);
    list_strips(pool, &cells, section);
  }
  ok = pool_check(&cells.pool, error) && pool_check(pool, error) && ok;
  pool_free(&cells.pool);
  return ok;
}

uint64_t section_fingerprint(uint64_t hash, const Section *section) {
  hash = box_fingerprint(hash_number(hash, (double)section->gap_count), &section->box);
  uint64_t sums[2] = {0};
  for (int64_t k = 0; k < 2 * section->strip_count; k++) {
    const Strip *strip = &section->strips[k / 2];
    const int64_t values[] = {strip->plane, strip->line, strip->end - strip->begin,
                              k % 2 ? section->box.cells[1] - strip->end : strip->begin};
    sums[k % 2] += hash_scramble(conductor_fingerprint(hash_bytes(hash, values, sizeof values),
                                                       &section->conductors[strip->conductor]));
  }
  return sums[0] < sums[1] ? sums[0] : sums[1];
}
