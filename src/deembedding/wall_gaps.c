#include "deembedding/wall_gaps.h"

#include "deembedding/fences.h"
#include "network/terminals.h"
#include "support/disjoint_sets.h"
#include "support/limits.h"

#include <stdlib.h>

// A line may change this many cells before its reference plane, which often lies at a junction.
enum { SLACK = 2 };
// Of the share of a cell that is drawn.
static const double LEAST_CHANGE = 0.02;

typedef struct {
  Pool pool;
  Board *board;
  Layout *layout;
  Notes *notes;
  Error *error;
  // Per gap.
  int64_t *merged; // disjoint sets
  bool *shorted, *closed;
} Settling;

static bool has_gap(const Board *board, int wall) {
  for (int64_t k = 0; k < board->gap_count; k++)
    if (board->gaps[k].wall == wall)
      return true;
  return false;
}

// A gap is shorted if its conductor is ground, or also meets the wall where no gap cuts it.
static bool inspect_wall(Settling *settling, int wall) {
  const Gap *gaps = settling->board->gaps;
  WallCells cells;
  wall_cells_read(&settling->pool, settling->board, settling->layout, wall, NULL, &cells);
  int64_t *owner = NEW(&settling->pool, int64_t, cells.count + 1); // per conductor: a gap + 1
  bool *uncut = NEW(&settling->pool, bool, cells.count + 1);
  if (!pool_check(&settling->pool, settling->error))
    return false;
  uncut[cells.count] = true;
  for (const WallCell *cell = cells.items; cell < cells.items + cells.sheet_count; cell++)
    uncut[cell->conductor] |= cell->gap < 0;
  for (const WallCell *cell = cells.items; cell < cells.items + cells.sheet_count; cell++) {
    if (cell->gap < 0)
      continue;
    settling->shorted[cell->gap] |= uncut[cell->conductor];
    const Gap *gap = &gaps[cell->gap];
    const Gap *other = owner[cell->conductor] ? &gaps[owner[cell->conductor] - 1] : gap;
    if (cell->conductor == cells.count)
      continue;
    if (other->terminal != gap->terminal || other->returning != gap->returning)
      return FAIL_AT(settling->error, (gap > other ? gap : other)->place,
                     "this port shares its conductor with another on the same wall, so no line can "
                     "calibrate it; use --no-deembed");
    sets_join(settling->merged, cell->gap, other - gaps);
    owner[cell->conductor] = cell->gap + 1;
  }
  return true;
}

static bool settle_terminal(Settling *settling, int64_t first, int64_t end) {
  Board *board = settling->board;
  bool shorted[2] = {false, false};
  for (int64_t k = first; k < end; k++)
    shorted[board->gaps[k].returning] |= settling->shorted[k];
  for (int64_t k = first; k < end; k++) {
    Gap *gap = &board->gaps[k];
    settling->closed[k] = gap->returning && shorted[true] && !shorted[false];
    if (!settling->shorted[k] || settling->closed[k] || sets_find(settling->merged, k) != k)
      continue;
    const char *cause = "the metal of this port is grounded beside its gap, by a wall or a via, so "
                        "it is no line";
    if (board->planes[gap->wall] > 0)
      return FAIL_AT(settling->error, gap->place,
                     "%s and has no reference plane; cut the whole conductor, or remove the plane",
                     cause);
    notes_add(settling->notes, gap->place, "%s and is not de-embedded; cut the whole conductor",
              cause);
    gap->wall = -1;
  }
  return true;
}

static int compare_feeds(const void *first, const void *second) {
  const Feed *a = first, *b = second;
  const int64_t differences[] = {a->gap - b->gap, a->plane - b->plane, a->at[1] - b->at[1],
                                 a->at[0] - b->at[0]};
  for (int64_t k = 0; k < COUNT_OF(differences); k++)
    if (differences[k] != 0)
      return differences[k] < 0 ? -1 : 1;
  return 0;
}

// Drops the gaps that were closed, or merged into an earlier one.
static void renumber(Settling *settling, int64_t *numbers) {
  Board *board = settling->board;
  Layout *layout = settling->layout;
  int64_t gaps = 0, feeds = 0;
  for (int64_t k = 0; k < board->gap_count; k++) {
    int64_t root = sets_find(settling->merged, k);
    numbers[k] = settling->closed[k] ? -1 : root < k ? numbers[root] : gaps;
    if (numbers[k] == gaps)
      board->gaps[gaps++] = board->gaps[k];
  }
  if (gaps == board->gap_count)
    return;
  for (int64_t k = 0; k < layout->feed_count; k++) {
    layout->feeds[feeds] = layout->feeds[k];
    layout->feeds[feeds].gap = numbers[layout->feeds[k].gap];
    feeds += layout->feeds[feeds].gap >= 0;
  }
  board->gap_count = layout->gap_count = gaps;
  layout->feed_count = feeds;
  qsort(layout->feeds, (size_t)feeds, sizeof(Feed), compare_feeds);
}

// Whether metal, or its absence, at the wall goes on unchanged for so many cells.
static bool goes_on(const WallCells *cells, int64_t plane, int64_t at, int64_t depth) {
  double cover = wall_cells_cover(cells, plane, at, 0);
  for (int64_t k = 1; k < depth; k++)
    if (fabs(wall_cells_cover(cells, plane, at, k) - cover) > LEAST_CHANGE)
      return false;
  return true;
}

// Whether a sheet's cell goes on for so many cells, and no via begins or ends on it.
static bool runs_free(const WallCells *cells, const WallCell *cell, int64_t depth) {
  const Layout *layout = cells->layout;
  int64_t level = layout->planes[cell->plane].low;
  bool free = goes_on(cells, cell->plane, cell->at, depth);
  for (int64_t plane = layout->sheet_count; plane < layout->plane_count && free; plane++)
    if (layout->planes[plane].low == level || layout->planes[plane].high == level)
      free = goes_on(cells, plane, cell->at, depth);
  return free;
}

static void add_grounded_gap(Settling *settling, const WallCells *cells, const WallCell *first) {
  Board *board = settling->board;
  Layout *layout = settling->layout;
  for (const WallCell *cell = first; cell < cells->items + cells->sheet_count; cell++)
    if (cell->conductor == first->conductor)
      PUSH(&layout->pool, Feed, layout->feeds, layout->feed_count,
           wall_cells_feed(cells, cell, board->gap_count));
  PUSH(&board->pool, Gap, board->gaps, board->gap_count,
       (Gap){.place = board->place,
             .axis = cells->wall / 2,
             .sign = cells->wall % 2 ? -1 : 1,
             .wall = cells->wall,
             .terminal = GROUNDED});
  layout->gap_count = board->gap_count;
}

// A conductor that vias stitch on the way carries no wave of its own, and stays without a gap.
static void follow_lines(Settling *settling, int wall) {
  Board *board = settling->board;
  const Layout *layout = settling->layout;
  int axis = wall / 2;
  int64_t depth = llround(board->planes[wall] / layout->size[axis] * (double)layout->cells[axis]);
  depth -= SLACK;
  WallCells cells;
  wall_cells_read_fenced(&settling->pool, board, layout, wall, &cells);
  bool *changes = NEW(&settling->pool, bool, cells.count + 1);
  if (settling->pool.failed)
    return;
  const WallCell *end = cells.items + cells.sheet_count;
  for (const WallCell *cell = cells.items; cell < end; cell++)
    changes[cell->conductor] |=
        !runs_free(&cells, cell, depth) ||
        (cell->gap >= 0 && !(goes_on(&cells, cell->plane, cell->at - 1, depth) &&
                             goes_on(&cells, cell->plane, cell->at + 1, depth)));
  for (const WallCell *cell = cells.items; cell < end; cell++) {
    if (cell->conductor != cell - cells.items)
      continue;
    if (cell->gap < 0 && !changes[cell->conductor] && board->gap_count < LIMIT_GAPS)
      add_grounded_gap(settling, &cells, cell);
    if (cell->gap >= 0 && changes[cell->conductor] && !board->gaps[cell->gap].returning)
      notes_add(settling->notes, board->gaps[cell->gap].place,
                "this port's line changes before its reference plane, but is removed as if it did "
                "not; move the plane toward the wall");
  }
}

bool wall_gaps_settle(Board *board, Layout *layout, Notes *notes, Error *error) {
  Settling settling = {.board = board, .layout = layout, .notes = notes, .error = error};
  Pool *pool = &settling.pool;
  settling.merged = sets_new(pool, board->gap_count);
  settling.shorted = NEW(pool, bool, board->gap_count);
  settling.closed = NEW(pool, bool, board->gap_count);
  int64_t *numbers = NEW(pool, int64_t, board->gap_count);
  bool ok = pool_check(pool, error);
  for (int wall = 0; wall < WALL_COUNT && ok; wall++)
    ok = !has_gap(board, wall) || inspect_wall(&settling, wall);
  for (int64_t first = 0, end = 0; ok && first < board->gap_count; first = end) {
    while (end < board->gap_count && board->gaps[end].terminal == board->gaps[first].terminal)
      end++;
    ok = settle_terminal(&settling, first, end);
  }
  if (ok)
    renumber(&settling, numbers);
  for (int wall = 0; wall < WALL_COUNT && ok; wall++)
    if (board->planes[wall] > 0 && has_gap(board, wall))
      follow_lines(&settling, wall);
  ok = ok && pool_check(pool, error) && pool_check(&board->pool, error) &&
       pool_check(&layout->pool, error);
  pool_free(pool);
  return ok;
}
