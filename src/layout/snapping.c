// Warns where the grid changes the drawing: widths that change, and conductors that join or part.
//
// The drawing's own connections are read from a lattice with a point in every strip between its
// vertices, which is exact for edges along the axes.
#include "layout/builder.h"

enum { WARNINGS_SHOWN = 5, MOST_POINTS = 1 << 23, FINEST_DIVISION = 1024 };

typedef struct {
  double cells, coordinate;
  int axis;
  Place place;
} Move;

typedef struct {
  int64_t moved, changed;
  Move farthest;
} Tally;

static double cell_size(const Board *board, int axis) {
  return board->size[axis] / (double)board->cells[axis];
}

static const Outline *outline_of(const Shape *shape, int64_t k) {
  return k == 0 ? &shape->outline : &shape->holes[k - 1];
}

static double off_grid(const Board *board, int axis, double coordinate) {
  double cells = coordinate / cell_size(board, axis);
  return coordinate < 0 || coordinate > board->size[axis] ? 0 : fabs(cells - round(cells));
}

// Returns whether the cells differ from the shape at all.
static bool check_edges(const Board *board, const Shape *shape, bool *moves, Tally *tally) {
  bool differs = false, moved = false;
  for (int64_t part = 0; part <= shape->hole_count; part++) {
    const Outline *outline = outline_of(shape, part);
    for (int64_t k = 0; k < outline->count; k++) {
      const double *p = outline->points[k].at, *q = outline->points[(k + 1) % outline->count].at;
      int axis = p[0] == q[0] ? 0 : 1;
      double move = p[axis] == q[axis] ? off_grid(board, axis, p[axis]) : 0;
      differs |= p[axis] != q[axis] || move > 1.0 / FINEST_DIVISION;
      if (move <= NOTABLE_MOVE || outline->radius > 0 || p[1 - axis] == q[1 - axis])
        continue;
      moved = true;
      if (move > tally->farthest.cells + 1e-9)
        tally->farthest = (Move){move, p[axis], axis, shape->place};
    }
  }
  tally->moved += moved;
  *moves |= moved;
  return differs;
}

// Of the last shape that has an edge on one side of the width.
static Place place_of_width(const Board *board, const WidthChange *change) {
  int axis = (int)change->axis;
  double tolerance = 1e-5 * board->size[axis], across = change->at.at[1 - axis];
  for (const Trace *trace = board->traces + board->trace_count; trace-- > board->traces;)
    for (int64_t part = 0; trace->level == change->level && part <= trace->shape.hole_count;
         part++) {
      const Outline *outline = outline_of(&trace->shape, part);
      for (int64_t k = 0; k < outline->count; k++) {
        const double *p = outline->points[k].at, *q = outline->points[(k + 1) % outline->count].at;
        if (fabs(fabs(p[axis] - change->at.at[axis]) - change->drawn / 2) < tolerance &&
            (p[1 - axis] - across) * (q[1 - axis] - across) <= 0)
          return trace->shape.place;
      }
    }
  return board->box_place;
}

// Names the width or gap that changes most; or, if none does, the edge that moves farthest.
static void warn_of_moves(Builder *builder, const WidthChange *change, const Tally *tally) {
  const Board *board = builder->board;
  Unit unit = board->length_unit;
  const Move *move = &tally->farthest;
  if (change->drawn > 0)
    notes_add(builder->notes, place_of_width(board, change),
              "snapping changes the %s along %c at (%g, %g) from %.4g to %.4g %s (%+.3g %%)%s; "
              "--edges exact keeps it",
              change->is_gap ? "gap" : "width", "xy"[change->axis],
              change -> at.at[0] / unit.factor, change->at.at[1] / unit.factor,
              change->drawn / unit.factor, change->snapped / unit.factor, unit.name,
              100 * (change->snapped / change->drawn - 1),
              tally->moved > 1 ? ", the most of any" : "");
  else if (tally->moved > 0)
    notes_add(builder->notes, move->place, "snapping moves the edge at %c = %g to %g %s",
              "xy"[move->axis], move -> coordinate / unit.factor,
              snapped_coordinate(board, move->axis, move->coordinate) / unit.factor, unit.name);
  if (tally->moved > 1)
    notes_add(builder->notes, (Place){board->place.file, 0},
              "snapping moves edges of %d shapes in all", (int)tally->moved);
}

// The cells' centres, and a point between each two neighbours among vertices and cell edges.
static Values strip_points(Pool *pool, const Board *board, int64_t level, int axis,
                           double division) {
  Values bounds = {0}, points = {0};
  double step = cell_size(board, axis);
  for (int64_t k = 0; k <= board->cells[axis]; k++)
    PUSH(pool, double, bounds.items, bounds.count, (double)k);
  for (const Trace *trace = board->traces; trace < board->traces + board->trace_count; trace++)
    for (int64_t part = 0; trace->level == level && part <= trace->shape.hole_count; part++)
      for (int64_t k = 0; k < outline_of(&trace->shape, part)->count; k++) {
        double at = outline_of(&trace->shape, part)->points[k].at[axis];
        if (at > 0 && at < board->size[axis])
          PUSH(pool, double, bounds.items, bounds.count, round(at / step * division) / division);
      }
  values_sort_unique(&bounds);
  for (int64_t k = 0; k < board->cells[axis]; k++)
    PUSH(pool, double, points.items, points.count, ((double)k + 0.5) * step);
  for (int64_t k = 1; k < bounds.count; k++)
    PUSH(pool, double, points.items, points.count,
         (bounds.items[k - 1] + bounds.items[k]) / 2 * step);
  values_sort_unique(&points);
  return points;
}

// Returns false if even the coarsest useful lattice is too large.
static bool choose_lattice(Builder *builder, Pool *pool, int64_t level, Lattice *lattice) {
  *lattice = builder->lattice;
  for (int division = FINEST_DIVISION; division >= 4; division /= 4) {
    for (int axis = 0; axis < 2; axis++) {
      Values points = strip_points(pool, builder->board, level, axis, division);
      lattice->at[axis] = points.items;
      lattice->count[axis] = points.count;
    }
    if (lattice->count[0] * lattice->count[1] <=
        MOST_POINTS + 2 * builder->lattice.count[0] * builder->lattice.count[1])
      return !pool->failed;
  }
  return false;
}

// Per point, by columns: the trace that covers it + 1, and its connected piece, from 1.
typedef struct {
  int32_t *owner, *piece;
  int64_t rows, count;
} Map;

static void find_pieces(Pool *pool, Map *map) {
  int32_t *queue = NEW(pool, int32_t, map->count), pieces = 0;
  for (int64_t seed = 0; queue && seed < map->count; seed++) {
    if (!map->owner[seed] || map->piece[seed])
      continue;
    map->piece[seed] = ++pieces;
    queue[0] = (int32_t)seed;
    for (int64_t length = 1; length > 0;) {
      int64_t at = queue[--length], row = at % map->rows;
      const int64_t around[4] = {at - map->rows, at + map->rows, row > 0 ? at - 1 : -1,
                                 row + 1 < map->rows ? at + 1 : -1};
      for (int k = 0; k < 4; k++)
        if (around[k] >= 0 && around[k] < map->count && map->owner[around[k]] &&
            !map->piece[around[k]]) {
          map->piece[around[k]] = pieces;
          queue[length++] = (int32_t)around[k];
        }
    }
  }
  pool_release(pool, queue);
}

static Map draw(Builder *builder, Pool *pool, const Lattice *lattice, int64_t level) {
  const Board *board = builder->board;
  int64_t count = lattice->count[0] * lattice->count[1];
  Map map = {NEW(pool, int32_t, count), NEW(pool, int32_t, count), lattice->count[1], count};
  for (int64_t k = 0; k < board->trace_count && !pool->failed; k++) {
    const Trace *trace = &board->traces[k];
    Pool scratch = {0};
    Runs runs = {0};
    Error too_large = {0}; // costs a warning at most
    if (trace->level == level)
      raster_shape(&scratch, lattice, &trace->shape, &runs, &too_large);
    for (int64_t run = 0; run < runs.count; run++)
      for (int64_t j = runs.items[run].low; j < runs.items[run].high; j++)
        map.owner[runs.items[run].column * map.rows + j] =
            trace->role == TRACE_CUT ? 0 : (int32_t)k + 1;
    pool_free(&scratch);
  }
  if (!pool->failed)
    find_pieces(pool, &map);
  return map;
}

static void warn_of_pair(Builder *builder, const Map *cells, int64_t at, int64_t other, bool joined,
                         Tally *tally) {
  const Board *board = builder->board;
  Place here = board->traces[cells->owner[at] - 1].shape.place;
  Place there = board->traces[cells->owner[other] - 1].shape.place;
  double unit = board->length_unit.factor;
  if (tally->changed++ < WARNINGS_SHOWN)
    notes_add(
        builder->notes, here,
        "snapping %s the metal at (%g, %g) %s that of line %d; use more cells if that matters",
        joined ? "joins" : "separates", builder->lattice.at[0][at / cells->rows] / unit,
        builder->lattice.at[1][at % cells->rows] / unit, joined ? "to" : "from", (int)there.line);
}

static void check_connections(Builder *builder, Pool *pool, int64_t level, Tally *tally) {
  Lattice lattice;
  if (!choose_lattice(builder, pool, level, &lattice))
    return;
  Map drawn = draw(builder, pool, &lattice, level);
  Map cells = draw(builder, pool, &builder->lattice, level);
  // Per piece of either map: its first cell + 1.
  int32_t *of_drawn = NEW(pool, int32_t, drawn.count + 1);
  int32_t *of_cells = NEW(pool, int32_t, cells.count + 1),
          *drawn_piece = NEW(pool, int32_t, cells.count);
  bool *told = NEW(pool, bool, drawn.count + 1);
  for (int64_t at = 0; at < cells.count && !pool->failed; at++) {
    if (!cells.owner[at])
      continue;
    int64_t i = lattice_first(&lattice, 0, builder->lattice.at[0][at / cells.rows]);
    int64_t j = lattice_first(&lattice, 1, builder->lattice.at[1][at % cells.rows]);
    int32_t piece = drawn_piece[at] = drawn.piece[i * drawn.rows + j];
    int32_t *same_drawn = &of_drawn[piece], *same_cells = &of_cells[cells.piece[at]];
    bool joined = *same_cells && drawn_piece[*same_cells - 1] != piece;
    bool parted = *same_drawn && cells.piece[*same_drawn - 1] != cells.piece[at];
    if (piece && (joined || parted) && !told[piece]) {
      warn_of_pair(builder, &cells, at, (joined ? *same_cells : *same_drawn) - 1, joined, tally);
      told[piece] = true;
    }
    if (!*same_drawn)
      *same_drawn = (int32_t)at + 1;
    if (!*same_cells)
      *same_cells = (int32_t)at + 1;
  }
}

void warn_of_snapping(Builder *builder) {
  const Board *board = builder->board;
  bool *differs = NEW(&builder->pool, bool, board->layer_count + 1);
  bool *moves = NEW(&builder->pool, bool, board->layer_count + 1);
  if (!builder->notes || !differs || !moves || builder->layout->exact)
    return;
  Tally tally = {0};
  bool vias_move = false;
  for (const Trace *trace = board->traces; trace < board->traces + board->trace_count; trace++)
    differs[trace->level] |= check_edges(board, &trace->shape, &moves[trace->level], &tally);
  for (int64_t k = 0; k < board->via_count; k++)
    check_edges(board, &board->vias[k].shape, &vias_move, &tally);
  WidthChange worst = {0};
  for (int64_t level = 0; level <= board->layer_count; level++)
    if (moves[level])
      find_width_change(board, level, &worst);
  warn_of_moves(builder, &worst, &tally);
  for (int64_t level = 0; level <= board->layer_count; level++) {
    Pool pool = {0};
    if (differs[level])
      check_connections(builder, &pool, level, &tally);
    pool_free(&pool);
  }
  Place file = {board->place.file, 0};
  if (tally.changed > WARNINGS_SHOWN)
    notes_add(builder->notes, file, "snapping changes connections in %d places in all",
              (int)tally.changed);
}
