#include "deembedding/fixtures.h"

#include "deembedding/fixture_leads.h"
#include "deembedding/fixture_patches.h"
#include "deembedding/fixture_standard.h"
#include "network/terminals.h"
#include "support/limits.h"

#include <string.h>

typedef struct {
  Pool pool;
  Board *board;
  BareBoard bare;
  double top_frequency;
  Notes *notes;
} Settling;

static void make_bare(Settling *settling) {
  const Board *board = settling->board;
  Board *bare = &settling->bare.board;
  Pool *pool = settling->bare.pool = &settling->pool;
  *bare = *board;
  bare->traces = NULL;
  bare->trace_count = 0;
  bool *own = NEW(pool, bool, board->trace_count + 1); // by index + 1
  if (!own)
    return;
  for (int64_t k = 0; k < board->gap_count; k++)
    own[board->gaps[k].own_trace] = true;
  for (int64_t k = 0; k < board->local_ground_count; k++)
    own[board->local_grounds[k].trace + 1] = true;
  for (int64_t k = 0; k < board->trace_count; k++)
    if (!own[k + 1])
      PUSH(pool, Trace, bare->traces, bare->trace_count, board->traces[k]);
  for (const Via *via = board->vias; via < board->vias + board->via_count; via++)
    for (int end = 0; end < 2 && via->pads != PADS_NONE; end++)
      PUSH(pool, Trace, bare->traces, bare->trace_count,
           (Trace){.shape = via->shape, .level = end ? via->to : via->from, .role = TRACE_PAD});
}

// Returns the number for the fixture's gaps: its index + 1, or LEFT_IN.
enum { LEFT_IN = -1 };
static int64_t add_fixture(Settling *settling, Place place, const char *obstacle,
                           const FixtureShape *shape) {
  Board *board = settling->board;
  if (obstacle) {
    notes_add(settling->notes, place,
              "this keeps its own capacitance and inductance, because %s. To accept that, add "
              "deembed: false",
              obstacle);
    return LEFT_IN;
  }
  bool cramped = false;
  const Board *standard = settling->pool.failed
                              ? NULL
                              : fixture_standard_draw(&board->pool, &settling->bare, shape,
                                                      settling->top_frequency, &cramped);
  if (!standard)
    return LEFT_IN;
  if (cramped && shape->kind != FIXTURE_GAP)
    notes_add(settling->notes, place,
              "the ground is too far off for this band, so this is de-embedded only roughly; lower "
              "the top frequency, or use wall ports");
  PUSH(&board->pool, Fixture, board->fixtures, board->fixture_count,
       (Fixture){shape->kind, standard, shape->gap_count});
  return board->fixture_count;
}

// Gives a gap the place of the shape's, where it cuts all the metal.
static void take_place(Gap *gap, const Gap *placed, int64_t fixture) {
  gap->point = placed->point;
  gap->has_span = false;
  gap->fixture = fixture;
}

static void settle_local_ground(Settling *settling, const LocalGround *ground) {
  Board *board = settling->board;
  int64_t count = 0, wanted = 0;
  for (const Gap *gap = board->gaps; gap < board->gaps + board->gap_count; gap++)
    if (local_ground_side(board, ground, gap) >= 0) {
      count++;
      wanted += gap->deembed;
    }
  FixtureShape shape = {0};
  int64_t fixture = LEFT_IN, placed = 0;
  if (wanted > 0)
    fixture =
        add_fixture(settling, board->traces[ground->trace].shape.place,
                    wanted < count ? "one of its gaps is not to be de-embedded"
                                   : shape_of_local_ground(&settling->bare, board, ground, &shape),
                    &shape);
  for (Gap *gap = board->gaps; gap < board->gaps + board->gap_count; gap++) {
    if (local_ground_side(board, ground, gap) < 0)
      continue;
    gap->fixture = fixture;
    if (fixture != LEFT_IN && placed < shape.gap_count)
      take_place(gap, &shape.gaps[placed++], fixture);
  }
  for (; fixture != LEFT_IN && placed < shape.gap_count; placed++) {
    Gap shorted = shape.gaps[placed];
    shorted.terminal = GROUNDED;
    shorted.fixture = fixture;
    PUSH(&board->pool, Gap, board->gaps, board->gap_count, shorted);
  }
}

// The body's gap becomes a plus and a minus side, so that its charge can be removed too. False if
// it bridges no opening, and so is a plain gap.
static bool settle_body(Settling *settling, int64_t index) {
  Board *board = settling->board;
  Gap gap = board->gaps[index];
  FixtureShape shape;
  const char *obstacle =
      shape_of_body(&settling->bare, &board->traces[gap.own_trace - 1], &gap, &shape);
  if (!obstacle && shape.gap_count == 0)
    return false;
  int64_t fixture = board->gaps[index].fixture = add_fixture(settling, gap.place, obstacle, &shape);
  if (fixture == LEFT_IN)
    return true;
  PUSH(&board->pool, Gap, board->gaps, board->gap_count, gap);
  if (board->pool.failed)
    return true;
  Gap *ends = board->gaps + index;
  memmove(ends + 1, ends, (size_t)(board->gap_count - 1 - index) * sizeof *ends);
  for (int k = 0; k < 2; k++) {
    take_place(&ends[k], &shape.gaps[k], fixture);
    ends[k].sign = shape.gaps[k].sign;
    ends[k].returning = k == 1;
  }
  return true;
}

static void settle_gap(Settling *settling, int64_t index) {
  Board *board = settling->board;
  Gap *gap = &board->gaps[index];
  if (gap->own_trace && !gap->on_pad && settle_body(settling, index))
    return;
  bool bridge = gap->on_pad && gap->axis != AXIS_Z;
  int64_t count = 1;
  while (bridge && index + count < board->gap_count && gap[count].terminal == gap->terminal)
    count++;
  FixtureShape shape;
  const char *obstacle =
      bridge ? shape_of_bridges(&settling->bare, board->traces, gap, count, &shape)
             : (gap->axis == AXIS_Z ? shape_of_via : shape_of_gap)(&settling->bare, gap, &shape);
  int64_t fixture = add_fixture(settling, gap->place, obstacle, &shape);
  for (int64_t k = 0; k < count; k++)
    gap[k].fixture = fixture;
}

bool fixtures_settle(Board *board, double top_frequency, Notes *notes, Error *error) {
  bool wanted = false;
  for (int64_t k = 0; k < board->gap_count; k++)
    wanted |= board->gaps[k].deembed;
  if (!wanted || board->cells[0] == 0)
    return true;
  Settling settling = {.board = board, .top_frequency = top_frequency, .notes = notes};
  make_bare(&settling);
  for (int64_t k = 0; k < board->local_ground_count && !settling.pool.failed; k++)
    settle_local_ground(&settling, &board->local_grounds[k]);
  for (int64_t k = 0; k < board->gap_count && !settling.pool.failed && !board->pool.failed; k++)
    if (board->gaps[k].deembed && !board->gaps[k].fixture)
      settle_gap(&settling, k);
  for (int64_t k = 0; k < board->gap_count; k++)
    board->gaps[k].fixture = max64(0, board->gaps[k].fixture);
  bool ok = pool_check(&settling.pool, error) && pool_check(&board->pool, error) &&
            (board->gap_count <= LIMIT_GAPS ||
             FAIL_AT(error, board->place,
                     "de-embedding the pins needs more gaps than the limit of %d; set "
                     "deembed_inner: false under options",
                     LIMIT_GAPS));
  pool_free(&settling.pool);
  return ok;
}
