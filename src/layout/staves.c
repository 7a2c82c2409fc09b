// Puts the staves of solid vias on the grid. See docs/copper.md.
#include "sections/staves.h"
#include "layout/builder.h"

#include <stdlib.h>
#include <string.h>

// A cell with less than this share of the metal of the best one gets less of the via's current,
// and with a tenth of that none.
static const double SCANT_METAL = 0.1;
// Cells this close have their mutual potentials in a table.
enum { NEAR_CELLS = 8 };

// A cell within reach of an outline.
typedef struct {
  int64_t at[2];
  double nearness; // the largest bilinear weight that a sample has on it
  Point probe;     // on the metal at that sample
  double usable;   // from 0 to 1: how well it hangs on the via, at its worst level
  double share;    // of the outline's current
  double potential;
  int32_t *ends; // per level of the stack, as a StaveTap's
} Site;

typedef struct {
  int64_t stave, site;
  double share;
} Deposit;

// What lasts from one via to the next.
typedef struct {
  Pool pool;
  double step[2], near[NEAR_CELLS][NEAR_CELLS];
  int32_t *site_at; // per cell of the grid: its index + 1
  Outline outline;  // the last one, with its rim: vias mostly repeat
  bool is_hole;
  Rim rim;
} Workshop;

// One closed outline of a body.
typedef struct {
  Pool *pool;
  Builder *builder;
  Workshop *shop;
  const Body *body;
  double shift[2]; // from the workshop's outline to this one
  Site *sites;
  Deposit *deposits; // by stave and site
  int64_t site_count, deposit_count;
  Stave *staves;
  int64_t count;
  double skin_rim; // of one stave, if all had the same impedance
} Ring;

static bool is_shifted_copy(const Outline *a, const Outline *b, double tolerance, double shift[2]) {
  bool same = a->count == b->count && (a->radius > 0) == (b->radius > 0);
  for (int64_t k = 0; same && k < 2 * a->count; k++) {
    double moved = b->points[k / 2].at[k % 2] - a->points[k / 2].at[k % 2];
    if (k < 2)
      shift[k] = moved;
    same = fabs(moved - shift[k % 2]) < tolerance;
  }
  return same;
}

static bool take_outline(Ring *ring, Outline outline, bool is_hole) {
  Workshop *shop = ring->shop;
  if (is_hole == shop->is_hole &&
      is_shifted_copy(&shop->outline, &outline, 1e-9 * shop->step[0], ring->shift))
    return true;
  ring->shift[0] = ring->shift[1] = 0;
  pool_free(&shop->pool);
  shop->pool = (Pool){0};
  shop->outline = outline;
  shop->outline.points = pool_copy(&shop->pool, outline.points, outline.count, sizeof(Point));
  shop->is_hole = is_hole;
  ring->pool->failed |= !rim_divide(&shop->pool, &outline, is_hole, shop->step, &shop->rim);
  return !ring->pool->failed;
}

// One of the four cells round a sample, and its bilinear weight.
static double corner_of(const Ring *ring, const RimSample *sample, int corner, int64_t at[2]) {
  double weight = 1;
  for (int axis = 0; axis < 2; axis++) {
    double place = (sample->at.at[axis] + ring->shift[axis]) / ring->shop->step[axis] - 0.5;
    at[axis] = (int64_t)floor(place) + (corner >> axis & 1);
    weight *= 1 - fabs(place - (double)at[axis]);
  }
  return weight;
}

static int32_t *site_slot(const Ring *ring, const int64_t at[2]) {
  return &ring->shop->site_at[at[1] * ring->builder->layout->cells[0] + at[0]];
}

static void list_sites(Ring *ring) {
  const Rim *rim = &ring->shop->rim;
  for (int64_t k = 0; k < 4 * rim->count; k++) {
    const RimSample *sample = &rim->samples[k / 4];
    int64_t at[2];
    double weight = corner_of(ring, sample, (int)(k % 4), at);
    int32_t *slot = site_slot(ring, at);
    if (!*slot)
      PUSH(ring->pool, Site, ring->sites, ring->site_count,
           (Site){.at = {at[0], at[1]}, .nearness = -1, .usable = 1});
    if (ring->pool->failed)
      return;
    *slot = *slot ? *slot : (int32_t)ring->site_count;
    Site *site = &ring->sites[*slot - 1];
    if (weight <= site->nearness)
      continue;
    site->nearness = weight;
    for (int axis = 0; axis < 2; axis++) {
      double step = ring->shop->step[axis], centre = ((double)at[axis] + 0.5) * step;
      site->probe.at[axis] =
          fmax(centre - step, fmin(centre + step, sample->inside.at[axis] + ring->shift[axis]));
    }
  }
}

static double metal_fraction(const Builder *builder, int64_t level, int32_t cell) {
  return cell >= 0 ? builder->exact[level].cut.cells[cell].fraction : cell == WHOLE_CELL;
}

// Whether a gap cuts the sheet between a site and the via's middle, which would short it.
static bool is_beyond(const Ring *ring, const Gap *gap, const Site *site) {
  const Layout *layout = ring->builder->layout;
  const uint16_t *cells = ring->builder->sheets[layout->levels[gap->level]];
  int axis = (int)gap->axis, across = 1 - axis;
  int64_t node = (int64_t)ceil(gap->point.at[axis] / layout_step(layout, axis) - 0.5 - 1e-7);
  if (!cells || (site->at[axis] != node && site->at[axis] != node - 1))
    return false;
  int64_t offsets = 0, at[2] = {site->at[0], site->at[1]};
  for (int64_t k = 0; k < ring->site_count; k++)
    offsets += 2 * (ring->sites[k].at[axis] - node) + 1;
  int64_t row = (int64_t)(gap->point.at[across] / layout_step(layout, across));
  while (at[across] != min64(row, layout->cells[across] - 1) &&
         cells[at[1] * layout->cells[0] + at[0]])
    at[across] += at[across] < row ? 1 : -1;
  return offsets * (site->at[axis] == node ? 1 : -1) < 0 && llabs(at[across] - row) <= 1;
}

static bool is_cut_off(const Ring *ring, int64_t level, const Site *site) {
  const Board *board = ring->builder->board;
  for (const Gap *gap = board->gaps; gap < board->gaps + board->gap_count; gap++)
    if (gap->axis != AXIS_Z && gap->wall < 0 &&
        ring->builder->layout->levels[gap->level] == level && is_beyond(ring, gap, site))
      return true;
  return false;
}

// Wherever the via is joined to a sheet, its current must land on metal that hangs on it.
static void probe_sites(Ring *ring) {
  Builder *builder = ring->builder;
  const Layout *layout = builder->layout;
  int64_t low = layout->levels[ring->body->from], high = layout->levels[ring->body->to];
  int32_t *ends = NEW(ring->pool, int32_t, ring->site_count * (high + 1));
  for (int64_t level = low; ends && level <= high; level++) {
    bool on_sheet = ring->body->joined[level] && !stack_is_lid(&layout->stack, level);
    double best = 0;
    for (int64_t k = 0; k < ring->site_count; k++) {
      Site *site = &ring->sites[k];
      site->ends = ends + k * (high + 1);
      site->ends[level] = on_sheet && !is_cut_off(ring, level, site)
                              ? exact_cell_at(builder, level, site->at, site->probe)
                              : NO_METAL;
      best = fmax(best, metal_fraction(builder, level, site->ends[level]));
    }
    for (Site *site = ring->sites; on_sheet && site < ring->sites + ring->site_count; site++) {
      double share = metal_fraction(builder, level, site->ends[level]) / fmax(best, 1e-300);
      site->usable = fmin(site->usable, fmax(0, (share / SCANT_METAL - 0.1) / 0.9));
    }
  }
}

static int compare_deposits(const void *first, const void *second) {
  const Deposit *a = first, *b = second;
  return (int)(a->stave != b->stave ? a->stave - b->stave : a->site - b->site);
}

// The bilinear weights keep the current's place; what a cell cannot take goes to the other three.
static void deposit_samples(Ring *ring) {
  const Rim *rim = &ring->shop->rim;
  for (const RimSample *sample = rim->samples; sample < rim->samples + rim->count; sample++) {
    int64_t at[2], sites[4];
    double weights[4], sum = 0;
    for (int corner = 0; corner < 4; corner++) {
      weights[corner] = corner_of(ring, sample, corner, at);
      sites[corner] = *site_slot(ring, at) - 1;
      sum += weights[corner] *= ring->sites[sites[corner]].usable;
    }
    for (int corner = 0; corner < 4; corner++)
      if (weights[corner] > 1e-9 * sum)
        PUSH(ring->pool, Deposit, ring->deposits, ring->deposit_count,
             (Deposit){sample->stave, sites[corner], sample->share * weights[corner] / sum});
  }
  int64_t kept = 0;
  if (ring->deposit_count > 0)
    qsort(ring->deposits, (size_t)ring->deposit_count, sizeof(Deposit), compare_deposits);
  for (int64_t k = 0; k < ring->deposit_count; k++)
    if (kept > 0 && compare_deposits(&ring->deposits[kept - 1], &ring->deposits[k]) == 0)
      ring->deposits[kept - 1].share += ring->deposits[k].share;
    else
      ring->deposits[kept++] = ring->deposits[k];
  ring->deposit_count = kept;
}

static void find_potentials(Ring *ring) {
  const Workshop *shop = ring->shop;
  double total = 0;
  for (int64_t k = 0; k < ring->deposit_count; k++)
    total += ring->deposits[k].share;
  for (Deposit *deposit = ring->deposits; deposit < ring->deposits + ring->deposit_count; deposit++)
    ring->sites[deposit->site].share += deposit->share /= total;
  for (Site *a = ring->sites; a < ring->sites + ring->site_count; a++)
    for (const Site *b = ring->sites; b < ring->sites + ring->site_count; b++) {
      const int64_t apart[2] = {llabs(a->at[0] - b->at[0]), llabs(a->at[1] - b->at[1])};
      a->potential +=
          b->share * (max64(apart[0], apart[1]) < NEAR_CELLS ? shop->near[apart[0]][apart[1]]
                                                             : cell_potential(shop->step, apart));
    }
}

// The cells spread a current more than the outline does, and so give it too low a potential. Each
// stave makes up its own lack. Where the cells had to lie inside the outline the lack is negative,
// and goes to the sum of the currents instead: that keeps the staves' differences positive.
static void make_staves(Ring *ring) {
  const Rim *rim = &ring->shop->rim;
  double(*sums)[2] = pool_array(ring->pool, rim->stave_count, sizeof *sums), shared = 0,
  crowding = 0;
  ring->staves = NEW(ring->pool, Stave, rim->stave_count);
  if (ring->pool->failed)
    return;
  for (const RimSample *sample = rim->samples; sample < rim->samples + rim->count; sample++) {
    sums[sample->stave][0] += sample->share;
    sums[sample->stave][1] += sample->share * sample->potential;
  }
  for (int64_t first = 0, end = 0; first < ring->deposit_count; first = end) {
    int64_t index = ring->deposits[first].stave;
    double share = 0, potential = 0;
    for (; end < ring->deposit_count && ring->deposits[end].stave == index; end++) {
      share += ring->deposits[end].share;
      potential += ring->deposits[end].share * ring->sites[ring->deposits[end].site].potential;
    }
    int64_t heaviest = first;
    for (int64_t k = first; k < end; k++) {
      ring->deposits[k].share /= share;
      heaviest = ring->deposits[k].share > ring->deposits[heaviest].share + 1e-9 ? k : heaviest;
    }
    Deposit held = ring->deposits[first];
    ring->deposits[first] = ring->deposits[heaviest];
    ring->deposits[heaviest] = held;
    double lack = (sums[index][1] / sums[index][0] - potential / share) / share;
    shared += square(share) * fmin(lack, 0);
    crowding += square(share);
    ring->staves[ring->count] = (Stave){.place = (int32_t)ring->count,
                                        .tap_count = (int32_t)(end - first),
                                        .own = fmax(lack, 0),
                                        .share = share};
    ring->count++;
  }
  for (int64_t k = 0; k < ring->count; k++) {
    ring->staves[k].ring_size = (int32_t)ring->count;
    ring->staves[k].shared = shared;
  }
  ring->skin_rim = rim->skin_rim * crowding;
}

// Not in a wall's cells, which its standards continue.
static bool is_free(const Ring *ring, const int64_t at[2], const Ring *rings) {
  const Layout *layout = ring->builder->layout;
  bool vacant =
      at[0] > 0 && at[1] > 0 && at[0] + 1 < layout->cells[0] && at[1] + 1 < layout->cells[1];
  for (int64_t plane = layout->sheet_count; vacant && plane < layout->plane_count; plane++)
    vacant = layout->planes[plane].low >= layout->levels[ring->body->to] ||
             layout->planes[plane].high <= layout->levels[ring->body->from] ||
             !layout->planes[plane].canvas[at[1] * layout->cells[0] + at[0]];
  for (const Ring *other = rings; other <= ring; other++)
    for (int64_t k = 0; vacant && k < other->count; k++)
      vacant = other->staves[k].at[0] != at[0] || other->staves[k].at[1] != at[1];
  return vacant;
}

// A stave is numbered by a cell of its own: that of its heaviest tap, or the next one that is free.
static bool find_home(const Ring *ring, const Ring *rings, const Deposit *deposits, Stave *stave) {
  const int64_t *cells = ring->builder->layout->cells, *centre = ring->sites[deposits->site].at;
  int64_t at[2];
  bool found = false;
  for (int64_t k = 0; k < stave->tap_count && !found; k++)
    found = is_free(ring, memcpy(at, ring->sites[deposits[k].site].at, sizeof at), rings);
  for (int64_t reach = 1; reach < max64(cells[0], cells[1]) && !found; reach++)
    for (int64_t k = 0; k < 8 * reach && !found; k++) {
      int64_t side = k % 4, sign = side < 2 ? 1 : -1;
      at[side % 2] = centre[side % 2] + sign * reach;
      at[1 - side % 2] = centre[1 - side % 2] + (side % 2 ? -sign : sign) * (k / 4 - reach);
      found = is_free(ring, at, rings);
    }
  for (int axis = 0; axis < 2 && found; axis++)
    stave->at[axis] = (int32_t)at[axis];
  return found;
}

static void build_ring(Ring *ring, const Ring *rings, Outline outline, bool is_hole) {
  if (!take_outline(ring, outline, is_hole))
    return;
  list_sites(ring);
  void (*const steps[])(Ring *) = {probe_sites, deposit_samples, find_potentials, make_staves};
  for (int64_t k = 0; k < COUNT_OF(steps) && !ring->pool->failed; k++)
    steps[k](ring);
  for (int64_t k = 0; k < ring->site_count; k++)
    *site_slot(ring, ring->sites[k].at) = 0;
  bool placed = ring->count > 0 || ring->pool->failed;
  for (int64_t k = 0, first = 0; k < ring->count && placed; first += ring->staves[k++].tap_count)
    placed = find_home(ring, rings, ring->deposits + first, &ring->staves[k]);
  if (!placed)
    error_at(ring->builder->error, ring->builder->board->vias[ring->body->vias[0]].shape.place,
             "the grid is too coarse to hold this via; use more cells");
}

static void add_piece(const Ring *ring, int64_t low, int64_t high, uint16_t conductor) {
  Layout *layout = ring->builder->layout;
  Plane *plane = via_plane(layout, low, high);
  StaveTap *taps = NEW(&layout->pool, StaveTap, ring->deposit_count);
  if (!plane || !taps)
    return;
  for (int64_t k = 0; k < ring->deposit_count; k++) {
    const Site *site = &ring->sites[ring->deposits[k].site];
    taps[k] = (StaveTap){{(int32_t)site->at[0], (int32_t)site->at[1]},
                         {site->ends[low], site->ends[high]},
                         ring->deposits[k].share};
  }
  double stiffening = ring->count > 1 ? body_stiffening(ring->builder, ring->body, low) : 0;
  for (int64_t k = 0; k < ring->count; taps += ring->staves[k++].tap_count) {
    Stave stave = ring->staves[k];
    stave.taps = taps;
    stave.stiffening = stiffening;
    stave.body = (int32_t)(ring->body - ring->builder->bodies);
    plane->canvas[stave.at[1] * layout->cells[0] + stave.at[0]] = conductor;
    PUSH(&layout->pool, Stave, plane->staves, plane->stave_count, stave);
  }
}

static void add_body(Builder *builder, Workshop *shop, Pool *pool, const Body *body) {
  Ring *rings = NEW(pool, Ring, body->rings.count);
  Extent extent = {0};
  double skin_rim = 0;
  int64_t staves = 0;
  for (int64_t k = 0; k < body->rings.count && !pool->failed && builder_ok(builder); k++) {
    bool is_hole;
    Outline outline = body_ring(builder, pool, body, k, &is_hole);
    Extent own = outline_extent(&outline);
    rings[k] = (Ring){.pool = pool, .builder = builder, .shop = shop, .body = body};
    extent.area += is_hole ? -own.area : own.area;
    extent.perimeter += is_hole ? 0 : own.perimeter;
    // A hole within a cell or so holds no field.
    if (!pool->failed && !(is_hole && stave_count(&outline, shop->step) == 1))
      build_ring(&rings[k], rings, outline, is_hole);
    staves += rings[k].count;
    skin_rim = is_hole ? skin_rim : fmax(skin_rim, rings[k].skin_rim);
  }
  if (!pool_check(pool, builder->error) || !builder_ok(builder))
    return;
  uint16_t conductor =
      register_conductor(builder, stave_conductor(builder, body, &extent, staves, skin_rim));
  int64_t bottom = builder->layout->levels[body->from], top = builder->layout->levels[body->to];
  for (int64_t low = bottom, high; low < top; low = high) {
    high = via_piece_end(builder, bottom, low, top);
    for (int64_t k = 0; k < body->rings.count; k++)
      add_piece(&rings[k], low, high, conductor);
  }
}

void add_staves(Builder *builder) {
  const Layout *layout = builder->layout;
  Workshop shop = {.step = {layout_step(layout, 0), layout_step(layout, 1)},
                   .site_at = NEW(&builder->pool, int32_t, layout_cell_count(layout))};
  for (int64_t i = 0; i < NEAR_CELLS; i++)
    for (int64_t j = 0; j < NEAR_CELLS; j++)
      shop.near[i][j] = cell_potential(shop.step, (const int64_t[]){i, j});
  for (int64_t k = 0; k < builder->body_count && builder_ok(builder); k++) {
    const Body *body = &builder->bodies[k];
    Pool pool = {0};
    if (!body->by_cells && body->rings.count > 0)
      add_body(builder, &shop, &pool, body);
    else if (!body->by_cells)
      report_empty_shape(builder, builder->board->vias[body->vias[0]].shape.place);
    pool_free(&pool);
  }
  pool_free(&shop.pool);
}
