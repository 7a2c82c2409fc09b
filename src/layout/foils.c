// With exact edges, the metal of a level that has a thickness is a foil. See docs/copper.md.
#include "layout/builder.h"

// Overlaps are measured on this raster, so that they do not depend on the board's grid.
enum { RASTER = 192 };
// A level is a plane if it covers this share of the box; or of the next level's metal, and is at
// least PLANE_WIDTH times as wide as it is thick.
static const double PLANE_SHARE = 0.5, PLANE_WIDTH = 12;
// The share of a level's metal from which a second kind of it counts.
static const double NOTABLE_SHARE = 0.05;
// What a foil takes at most of the way to other metal that lies beside it, and not above.
static const double MOST_OF_ROOM = 0.8;

typedef struct {
  double area, width; // the width is twice the area over the free outline
} Measures;

typedef struct {
  Measures measures;
  double *cover; // NULL without metal
  double height; // of the level, as drawn
} Survey;

static Measures measure_rings(const Board *board, const Rings *rings) {
  double area = 0, outline = 0;
  for (int64_t ring = 0; ring < rings->count; ring++)
    for (int64_t k = rings->start[ring], end = rings->start[ring + 1]; k < end; k++) {
      const double *p = rings->points[k],
                   *q = rings->points[k + 1 < end ? k + 1 : rings->start[ring]];
      bool on_wall = false;
      for (int axis = 0; axis < 2; axis++)
        on_wall |= p[axis] == q[axis] && (p[axis] == 0 || p[axis] == board->size[axis]);
      area += (p[0] - q[0]) * (p[1] + q[1]) / 2;
      outline += on_wall ? 0 : hypot(q[0] - p[0], q[1] - p[1]);
    }
  return (Measures){area, outline > 0 ? 2 * area / outline : INFINITY};
}

static Survey *survey_levels(Builder *builder, Pool *pool) {
  const Board *board = builder->board;
  const Grid raster = {{RASTER, RASTER}, {board->size[0] / RASTER, board->size[1] / RASTER}};
  Survey *surveys = NEW(pool, Survey, board->layer_count + 1);
  for (int64_t level = 0; surveys && level <= board->layer_count; level++) {
    const Artwork *artwork = &builder->drawn[level].artwork;
    Survey *survey = &surveys[level];
    survey->height = level > 0 ? survey[-1].height + board->layers[level - 1].thickness : 0;
    survey->measures = measure_rings(board, &artwork->rings);
    survey->cover = artwork->region_count > 0 ? NEW(pool, double, (int64_t)RASTER *RASTER) : NULL;
    Cover cover;
    if (survey->cover && cover_find(&cover, pool, &raster, &artwork->rings))
      for (int64_t row = 0; row < RASTER; row++)
        cover_row(&cover, &raster, row, survey->cover + row * RASTER);
  }
  return pool->failed ? NULL : surveys;
}

// The share of one level's metal that another's faces.
static double faced_share(const Survey *own, const Survey *other) {
  double faced = 0, all = 1e-300;
  for (int k = 0; k < RASTER * RASTER; k++) {
    faced += fmin(own->cover[k], other->cover[k]);
    all += own->cover[k];
  }
  return faced / all;
}

// Pads and bridges only fill in, and have no thickness of their own.
static const Figure *figure_of(const ExactLevel *drawn, int64_t metal) {
  for (const Figure *figure = drawn->figures; figure < drawn->figures + drawn->figure_count;
       figure++)
    if (figure->metal == metal && figure->role == TRACE_METAL)
      return figure;
  return NULL;
}

// Of the level's metals with a thickness, the one with the most area. The sheet's own impedance
// holds the skin effect where another metal must not get it.
static void choose_metal(Builder *builder, int64_t level, DrawnFoil *chosen) {
  const Board *board = builder->board;
  const ExactLevel *drawn = &builder->drawn[level];
  double most = 0, all = 0;
  for (int64_t k = 0; k < drawn->artwork.region_count; k++) {
    const MetalRegion *region = &drawn->artwork.regions[k];
    const Figure *figure = figure_of(drawn, region->metal);
    const Metal *metal = &board->metals[region->metal];
    Measures measures = measure_rings(board, &region->rings);
    all += figure ? measures.area : 0;
    if (!figure || metal->thickness == 0 || measures.area <= most)
      continue;
    most = measures.area;
    *chosen = (DrawnFoil){.foil = {.metal = *metal, .height = metal_height(metal)},
                          .metal = region->metal,
                          .place = figure->shape->place,
                          .width = measures.width};
  }
  chosen->foil.is_local = most < (1 - NOTABLE_SHARE) * all;
}

static int step_of(const DrawnFoil *drawn) {
  return drawn->foil.metal.grows_down ? -1 : 1;
}

// The next level with metal, or else that of the lid.
static int64_t next_metal(const Board *board, const Survey *surveys, int64_t level, int step) {
  int64_t last = step > 0 ? board->layer_count : 0, other = level;
  while (other != last && (other == level || !surveys[other].cover))
    other += step;
  return other;
}

static void fit_in_room(Builder *builder, const Survey *surveys, int64_t level) {
  const Board *board = builder->board;
  DrawnFoil *drawn = &builder->foils[level];
  int step = step_of(drawn);
  int64_t other = next_metal(board, surveys, level, step);
  bool is_metal = other != level && surveys[other].cover;
  const DrawnFoil *facing = &builder->foils[other];
  double room = fabs(surveys[other].height - surveys[level].height);
  double needed = metal_height(&drawn->foil.metal) +
                  (is_metal && step_of(facing) != step ? metal_height(&facing->foil.metal) : 0);
  if (needed < room * (1 - 1e-6) || (!is_metal && board->lids[step > 0].open))
    return;
  if (!is_metal)
    error_at(builder->error, drawn->place,
             "the thick metal '%.40s' reaches the box's floor or lid; make it thinner",
             drawn->foil.metal.name);
  else if (artwork_overlap(&builder->drawn[other].artwork, board->size,
                           &builder->drawn[level].artwork.rings) != APART)
    error_at(builder->error, drawn->place,
             "'%.40s' is so thick that it touches the metal of level %d; make the layers between "
             "them thicker, or use --edges snapped",
             drawn->foil.metal.name, (int)other);
  else
    notes_add(builder->notes, drawn->place,
              "'%.40s' reaches past the metal of level %d, so the field sees only %.0f %% of its "
              "thickness",
              drawn->foil.metal.name, (int)other, 100 * MOST_OF_ROOM * room / needed);
  drawn->foil.height *= MOST_OF_ROOM * room / needed;
}

// A level within a foil becomes the foil's own.
static void merge_level(Board *board, int64_t inner, int64_t level) {
  for (Via *via = board->vias; via < board->vias + board->via_count; via++) {
    via->from = via->from == inner ? level : via->from;
    via->to = via->to == inner ? level : via->to;
  }
  for (Gap *gap = board->gaps; gap < board->gaps + board->gap_count; gap++)
    gap->level = gap->axis == AXIS_Z && gap->level == inner ? level : gap->level;
}

// Beyond an open lid the outermost layer goes on, and nothing needs to be taken.
static void take_from_layers(Board *board, int64_t level, DrawnFoil *drawn) {
  int step = step_of(drawn);
  double left = drawn->foil.height, sum = 0;
  int64_t last = step > 0 ? board->layer_count - 1 : 0;
  for (int64_t k = level - (step < 0); k != last + step && left > 0; k += step) {
    Layer *layer = &board->layers[k];
    double taken = k == last && board->lids[step > 0].open ? fmin(left, layer->thickness / 2)
                   : left > layer->thickness * (1 - 1e-6)  ? layer->thickness
                                                           : left;
    sum += taken * layer->in_plane.eps_r;
    left = left - taken > 1e-6 * drawn->foil.height ? left - taken : 0;
    layer->thickness -= taken;
    if (layer->thickness == 0)
      merge_level(board, k + (step > 0), level);
  }
  drawn->beside = (sum + left * board->layers[last].in_plane.eps_r) / drawn->foil.height;
}

static bool is_plane(const Builder *builder, const Survey *surveys, int64_t level) {
  const Board *board = builder->board;
  const Survey *own = &surveys[level];
  bool plane = own->measures.area > PLANE_SHARE * board->size[0] * board->size[1];
  for (int step = -1; step <= 1 && !plane; step += 2) {
    const Survey *other = &surveys[next_metal(board, surveys, level, step)];
    plane = other != own && other->cover && faced_share(other, own) > PLANE_SHARE &&
            own->measures.width > PLANE_WIDTH * builder->foils[level].foil.height;
  }
  return plane;
}

// The other foils between this level and its grounds.
static double unshaded_share(const Builder *builder, const Survey *surveys, int64_t level) {
  double shaded = -1;
  for (int step = -1; step <= 1; step += 2)
    for (int64_t other = level + step;
         other >= 0 && other <= builder->board->layer_count && !builder->foils[other].foil.is_plane;
         other += step)
      if (builder->foils[other].foil.height > 0)
        shaded = fmax(shaded, faced_share(&surveys[level], &surveys[other]));
  return shaded < 0 ? 0 : 1 - shaded;
}

// Metal of several sheets becomes one, which has the impedance of all of them. Roughness gets its
// reactance.
static void own_materials(Builder *builder, Board *board) {
  Pool *pool = &builder->pool;
  board->metals = pool_copy(pool, board->metals, board->metal_count, sizeof(Metal));
  board->layers = pool_copy(pool, board->layers, board->layer_count, sizeof(Layer));
  board->vias = pool_copy(pool, board->vias, board->via_count, sizeof(Via));
  board->gaps = pool_copy(pool, board->gaps, board->gap_count, sizeof(Gap));
  for (Metal *metal = board->metals; metal && metal < board->metals + board->metal_count; metal++) {
    metal->rrf /= metal->sheets > 1 && metal->sigma == 0 ? 2 : 1;
    metal->ls /= (double)metal->sheets;
    metal->xs /= (double)metal->sheets;
    metal->sheets = 1;
    metal->causal = true;
  }
  for (int side = 0; side < 2; side++)
    board->lids[side].metal.causal = true;
}

static void warn_of_mixture(Builder *builder, const DrawnFoil *drawn, int64_t level) {
  const double notable = 0.01; // of the metal's width
  if (drawn->foil.is_local && drawn->foil.height > notable * drawn->width)
    notes_add(builder->notes, drawn->place,
              "the field sees all metal of level %d as thick as '%.40s'; each keeps its own loss",
              (int)level, drawn->foil.metal.name);
}

static void plan_levels(Builder *builder, Board *board, const Survey *surveys) {
  for (int64_t level = 0; level <= board->layer_count; level++)
    if (builder->foils[level].foil.height > 0) {
      warn_of_mixture(builder, &builder->foils[level], level);
      fit_in_room(builder, surveys, level);
    }
  for (int64_t level = 0; level <= board->layer_count && builder_ok(builder); level++) {
    builder->foils[level].foil.is_plane = surveys[level].cover && is_plane(builder, surveys, level);
    if (builder->foils[level].foil.height > 0)
      take_from_layers(board, level, &builder->foils[level]);
  }
  for (int64_t level = 0; level <= board->layer_count; level++)
    if (surveys[level].cover && !builder->foils[level].foil.is_plane)
      builder->foils[level].foil.unshaded = unshaded_share(builder, surveys, level);
  for (const Via *via = board->vias; via < board->vias + board->via_count; via++)
    if (via->from >= via->to)
      error_at(builder->error, via->shape.place,
               "the via lies wholly within the thickness of a metal; remove it, or use --edges "
               "snapped");
}

void plan_foils(Builder *builder, Board *board) {
  own_materials(builder, board);
  DrawnFoil *foils = NEW(&builder->pool, DrawnFoil, board->layer_count + 1);
  for (int64_t level = 0; level <= board->layer_count && builder_ok(builder); level++) {
    if ((level > 0 && level < board->layer_count) || board->lids[level > 0].open)
      choose_metal(builder, level, &foils[level]);
    builder->foils = foils[level].foil.height > 0 ? foils : builder->foils;
  }
  Pool pool = {0};
  const Survey *surveys = builder->foils ? survey_levels(builder, &pool) : NULL;
  if (surveys)
    plan_levels(builder, board, surveys);
  pool_check(&pool, builder->error);
  pool_free(&pool);
}
