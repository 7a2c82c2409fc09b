// Puts the foils into the stack, and calibrates each on its true cross-section.
#include "edges/straight_edges.h"
#include "layout/builder.h"

// The section's grounds lie no farther off than this many of its widths. Metal that is wider than
// WIDEST times the way to its nearer ground has edges like those of a bar of that width.
static const double FARTHEST = 10, WIDEST = 4;

// The next plane's level, or else the lid's.
static int64_t ground_of(const Stack *stack, int64_t level, int side) {
  int64_t last = side ? stack->count : 0, end = level;
  while (end != last && (end == level || !stack->foils[end].is_plane))
    end += side ? 1 : -1;
  return end;
}

static Surroundings between_grounds(const Stack *stack, int64_t level) {
  Surroundings surroundings = stack_surroundings(stack, level);
  for (int side = 0; side < 2; side++) {
    int64_t end = surroundings.ends[side] = ground_of(stack, level, side);
    surroundings.open[side] &= end == level || !stack->foils[end].is_plane;
  }
  return surroundings;
}

static Bar bar_of(const Builder *builder, const DrawnFoil *drawn, int64_t level) {
  const Stack *stack = &builder->layout->stack;
  const Foil *foil = &stack->foils[level];
  double nearest = fmin(fmin(foil->room[0], foil->room[1]), builder->board->size[0]);
  Bar bar = {.metal = &foil->metal,
             .width = fmin(drawn->width, WIDEST * (nearest + foil->height)),
             .height = foil->height,
             .beside = drawn->beside};
  for (int side = 0; side < 2; side++) {
    int64_t layer = max64(0, min64(stack->count - 1, level - !side));
    bar.room[side != foil->metal.grows_down] =
        fmin(foil->room[side], FARTHEST * (bar.width + bar.height));
    bar.eps[side != foil->metal.grows_down] = stack->layers[layer].in_plane.eps_r;
  }
  return bar;
}

// The grid's edges as the cut cells will have them, on average over their places in a cell.
static void describe_edges(Pool *pool, const Layout *layout, int64_t level, EdgeLoss losses[2]) {
  enum { PLACES = 4 };
  const double step[2] = {layout_step(layout, 0), layout_step(layout, 1)};
  Surroundings surroundings = between_grounds(&layout->stack, level);
  StraightEdges *edges = straight_edges_new(pool, &surroundings, step);
  for (int across = 0; edges && across < 2; across++) {
    EdgeLoss *loss = &losses[across];
    *loss =
        (EdgeLoss){.step = step[across],
                   .stiffness = straight_edges_stiffness(edges, MAGNETIC, across) / step[!across]};
    for (int k = 0; k < PLACES; k++) {
      EdgePoint point = {.width = WIDE, .gap = WIDE};
      point.at[across] = (double)k / PLACES;
      point.normal[across] = 1;
      loss->growth += straight_edges_growth(edges, MAGNETIC, &point) / PLACES;
    }
    loss->growth =
        fmax(-MOST_GROWTH, loss->growth + surroundings.foil->growth[MAGNETIC] / step[across]);
  }
}

// The foil's conductor is followed by those of its edges across x and y.
static void add_conductors(Builder *builder, const DrawnFoil *drawn, int64_t board_level,
                           const EdgeLoss *losses) {
  Layout *layout = builder->layout;
  const Foil *foil = &layout->stack.foils[layout->levels[board_level]];
  int64_t index = layout->conductor_count;
  PUSH(&layout->pool, Conductor, layout->conductors, layout->conductor_count,
       (Conductor){.metal = foil->metal, .foil = foil, .edge_losses = losses});
  for (int across = 0; losses && across < 2; across++)
    PUSH(&layout->pool, Conductor, layout->conductors, layout->conductor_count,
         (Conductor){.metal = foil->metal, .edge = &losses[across].impedance});
  ExactLevel *exact = &builder->drawn[board_level];
  for (Figure *figure = exact->figures; figure < exact->figures + exact->figure_count; figure++)
    figure->metal = figure->metal == drawn->metal ? index : figure->metal;
  for (int64_t k = 0; k < exact->artwork.region_count; k++)
    if (exact->artwork.regions[k].metal == drawn->metal)
      exact->artwork.regions[k].metal = index;
}

static void calibrate(Builder *builder, int64_t board_level) {
  Layout *layout = builder->layout;
  const DrawnFoil *drawn = &builder->foils[board_level];
  int64_t level = layout->levels[board_level];
  Foil *foil = &layout->stack.foils[level];
  Surroundings surroundings = between_grounds(&layout->stack, level);
  for (int side = 0; side < 2; side++)
    foil->room[side] = surroundings.open[side]
                           ? INFINITY
                           : fabs(stack_height(&layout->stack, surroundings.ends[side]) -
                                  stack_height(&layout->stack, level));
  Bar bar = bar_of(builder, drawn, level);
  foil->ripple = foil->is_local ? 1 / bar.width : 0;
  bool has_edges = isfinite(drawn->width), ok = true;
  EdgeLoss *losses = has_edges && foil->metal.sigma > 0 ? NEW(&layout->pool, EdgeLoss, 2) : NULL;
  Pool pool = {0};
  Bar coplanar = bar;
  coplanar.gap = bar.height;
  if (has_edges)
    ok = bar_growth(&pool, &bar, &foil->growth[ELECTRIC], &foil->growth[MAGNETIC]) &&
         bar_growth(&pool, &coplanar, &foil->gap_growth[ELECTRIC], &foil->gap_growth[MAGNETIC]);
  if (ok && losses) {
    describe_edges(&pool, layout, level, losses);
    ok = !pool.failed && edge_loss_calibrate(&pool, foil, bar, builder->top_frequency, losses);
  }
  if (pool_check(&pool, builder->error) && !ok)
    error_at(builder->error, drawn->place,
             "the cross-section of '%.40s' cannot be solved; check its thickness and sigma",
             foil->metal.name);
  pool_free(&pool);
  if (foil->metal.sigma > 0)
    add_conductors(builder, drawn, board_level, losses);
}

void place_foils(Builder *builder) {
  const Board *board = builder->board;
  Layout *layout = builder->layout;
  Stack *stack = &layout->stack;
  stack->foils = NEW(&layout->pool, Foil, stack->count + 1);
  for (int64_t k = 0; stack->foils && k <= board->layer_count; k++) {
    if (builder->drawn[k].artwork.region_count == 0)
      continue;
    int64_t level = layout->levels[k];
    Foil *foil = &stack->foils[level];
    *foil = builder->foils[k].foil;
    foil->level = k;
    foil->layer = max64(0, min64(stack->count - 1, level - foil->metal.grows_down));
    foil->eps_ratio = builder->foils[k].beside / stack->layers[foil->layer].in_plane.eps_r;
  }
  for (int64_t k = 0; k <= board->layer_count && builder_ok(builder); k++)
    if (builder->foils[k].foil.height > 0)
      calibrate(builder, k);
}
