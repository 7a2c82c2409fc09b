#include "preconditioner/cavities.h"

typedef struct {
  Pool *pool, scratch;
  const Mesh *mesh;
  Cavity *cavity;
  Quadtree tree;
  const Line **lines[2]; // per face and row, or NULL
  int32_t *squares;      // per leaf
  int64_t held;          // the first so many leaves have their centres in the region
} Search;

static void mark(Pool *pool, const Box *box, Feature feature, Feature **features, int64_t *count) {
  feature.low = (int32_t)max64(0, feature.low);
  feature.high = (int32_t)min64(box->cells[0], feature.high);
  if (feature.row < 0 || feature.row >= box->cells[1])
    return;
  Feature *last = *count > 0 ? *features + *count - 1 : NULL;
  if (last && last->plane == feature.plane && last->row == feature.row &&
      last->low <= feature.low && feature.low <= last->high)
    last->high = (int32_t)max64(last->high, feature.high);
  else
    PUSH(pool, Feature, *features, *count, feature);
}

// A via's cell, and the cells on both sides of a voltage.
Feature *cavity_features(Pool *pool, const Mesh *mixed, int64_t low, int64_t high, int64_t *count) {
  const Box *box = &mixed->box;
  Feature *features = NULL;
  *count = 0;
  for (const Line *line = mixed->lines; line < mixed->lines + mixed->line_count; line++) {
    bool by_holes = box_by_holes(box, line->plane);
    if (line->row < low || line->row >= high || (line->plane < box->sheet_count && !by_holes))
      continue;
    // Along x; along y; and along y again, for the row below.
    for (int pass = 0; pass < (by_holes ? 3 : 1); pass++)
      for (int64_t k = line->first[pass > 0]; k < line->first[(pass > 0) + 1]; k++) {
        const int32_t *at = mixed->unknowns[k].at;
        mark(pool, box,
             (Feature){(int32_t)line->plane, at[1] - (pass == 2), at[0] - (by_holes && pass == 0),
                       at[0] + 1},
             &features, count);
      }
  }
  return features;
}

static bool holds_vias(const Search *search, int64_t plane) {
  const Plane *via = &search->mesh->box.planes[plane];
  const int64_t *levels = search->cavity->levels;
  return max64(via->low, levels[0]) < min64(via->high, levels[1]);
}

// From the features that can shape the region's leaves and their neighbours. False if the cavity
// has none anywhere.
static bool plant_tree(Search *search, const Excerpt *excerpt) {
  const Box *box = &search->mesh->box;
  const int64_t *sheets = search->cavity->sheets, reach = 2 * quadtree_largest(box) + 1;
  const int32_t *low = excerpt->region.low, *high = excerpt->region.high;
  Feature *near = NULL;
  int64_t count = 0;
  bool any = false;
  for (int64_t k = 0; k < excerpt->feature_count; k++) {
    Feature feature = excerpt->features[k];
    if (feature.plane != sheets[0] && feature.plane != sheets[1] &&
        !holds_vias(search, feature.plane))
      continue;
    any = true;
    if (feature.row >= low[1] - reach && feature.row < high[1] + reach &&
        feature.high > low[0] - reach && feature.low < high[0] + reach)
      PUSH(&search->scratch, Feature, near, count, feature);
  }
  return any && quadtree_init(&search->tree, &search->scratch, box, near, count);
}

// The unknown on a rooftop of a face, or -1.
static int32_t voltage_at(const Search *search, int face, int axis, int64_t i, int64_t j) {
  const Line *line = j < 0 ? NULL : search->lines[face][j];
  if (!line)
    return -1;
  const Unknown *unknowns = search->mesh->unknowns;
  int64_t low = line->first[axis], high = line->first[axis + 1];
  if (low == high)
    return -1;
  while (high - low > 1)
    *(unknowns[(low + high) / 2].at[0] <= i ? &low : &high) = (low + high) / 2;
  return unknowns[low].at[0] == i ? (int32_t)low : -1;
}

static GridPosition centre_of(Region bounds) {
  return (GridPosition){
      {(bounds.low[0] + bounds.high[0]) / 2, (bounds.low[1] + bounds.high[1]) / 2}};
}

// Adds the leaf of a square, unless it has one.
static int32_t leaf_of(Search *search, int64_t square) {
  Cavity *cavity = search->cavity;
  if (search->tree.squares[square].label >= 0)
    return search->tree.squares[square].label;
  Region bounds = quadtree_bounds(&search->tree, square);
  int64_t i = bounds.low[0], j = bounds.low[1],
          counts[2] = {cavity->leaf_count, cavity->leaf_count};
  Leaf leaf = {.cells = (int32_t)((bounds.high[0] - i) * (bounds.high[1] - j))};
  for (int face = 0; face < 2; face++)
    leaf.in_hole[face] = leaf.cells == 1 && voltage_at(search, face, 0, i, j) >= 0 &&
                         voltage_at(search, face, 0, i + 1, j) >= 0 &&
                         voltage_at(search, face, 1, i, j) >= 0 &&
                         voltage_at(search, face, 1, i, j + 1) >= 0;
  PUSH(search->pool, GridPosition, cavity->positions, counts[0], centre_of(bounds));
  PUSH(search->pool, int32_t, search->squares, counts[1], (int32_t)square);
  if (!search->pool->failed)
    PUSH(search->pool, Leaf, cavity->leaves, cavity->leaf_count, leaf);
  return search->tree.squares[square].label = (int32_t)cavity->leaf_count - 1;
}

// The links on one side of a leaf. One between two held leaves is listed by the later.
static void link_side(Search *search, int32_t leaf, int axis, int side) {
  const Box *box = &search->mesh->box;
  const Region own = quadtree_bounds(&search->tree, search->squares[leaf]);
  int64_t at[2], across = 1 - axis;
  at[axis] = side ? own.high[axis] : own.low[axis];
  for (at[across] = own.low[across]; at[across] < own.high[across];) {
    Region beyond = {.high = {own.high[0], own.high[1]}};
    beyond.low[axis] = beyond.high[axis];
    int32_t other = -1;
    if (at[axis] % box->cells[axis] != 0) {
      int64_t square = quadtree_leaf(
          &search->tree, (int64_t[]){at[0] - (!side && axis == 0), at[1] - (!side && axis == 1)});
      beyond = quadtree_bounds(&search->tree, square);
      other = leaf_of(search, square);
    }
    int64_t length = min64(own.high[across], beyond.high[across]) - at[across];
    double distance = (own.high[axis] - own.low[axis] + beyond.high[axis] - beyond.low[axis]) *
                      box_step(box, axis) / 2;
    if (!side || other < 0 || other >= search->held)
      PUSH(search->pool, LeafLink, search->cavity->links, search->cavity->link_count,
           (LeafLink){{side ? leaf : other, side ? other : leaf},
                      {voltage_at(search, 0, axis, at[0], at[1]),
                       voltage_at(search, 1, axis, at[0], at[1])},
                      axis,
                      (float)((double)length * box_step(box, (int)across) / distance)});
    at[across] += length;
  }
}

// A voltage has a corner at each end of its rooftop's edge, which the first of its four lists.
static void list_corners(Search *search, int face, int32_t voltage) {
  const Unknown *unknown = &search->mesh->unknowns[voltage];
  const int64_t *cells = search->mesh->box.cells;
  for (int end = 0; end < 2; end++) {
    int64_t i = unknown->at[0] + (end && unknown->component == AXIS_Y);
    int64_t j = unknown->at[1] + (end && unknown->component == AXIS_X);
    Corner corner = {{-1, -1, -1, -1}, face, (i % cells[0] == 0) + (j % cells[1] == 0)};
    int32_t first = -1;
    for (int side = 0; side < 4 && (first < 0 || first == voltage); side++) {
      corner.voltages[side] = voltage_at(search, face, side / 2, i - (side == 2), j - (side == 0));
      first = first < 0 ? corner.voltages[side] : first;
    }
    if (first == voltage)
      PUSH(search->pool, Corner, search->cavity->corners, search->cavity->corner_count, corner);
  }
}

static bool index_faces(Search *search) {
  const Mesh *mesh = search->mesh;
  for (int face = 0; face < 2; face++) {
    const Line **lines = search->lines[face] =
        NEW(&search->scratch, const Line *, mesh->box.cells[1] + 1);
    for (const Line *line = mesh->lines; lines && line < mesh->lines + mesh->line_count; line++)
      if (line->plane == search->cavity->sheets[face])
        lines[line->row] = line;
  }
  return !search->scratch.failed;
}

static void place_vias(Search *search) {
  const Mesh *mesh = search->mesh;
  const Cell *vias = mesh->cells + mesh_first_via(mesh), *end = mesh->cells + mesh->cell_count;
  int32_t *leaves = search->cavity->via_leaves = NEW(search->pool, int32_t, end - vias);
  for (const Cell *cell = vias; leaves && cell < end; cell++)
    leaves[cell - vias] =
        holds_vias(search, cell->plane)
            ? leaf_of(search, quadtree_leaf(&search->tree, (int64_t[]){cell->at[0], cell->at[1]}))
            : -1;
}

static void fill_cavity(Search *search, const Excerpt *excerpt) {
  if (!plant_tree(search, excerpt) || !index_faces(search))
    return;
  int64_t count;
  const int32_t *squares = quadtree_leaves(&search->tree, &excerpt->region, &count);
  for (int64_t k = 0; k < count; k++)
    if (region_holds(&excerpt->region, centre_of(quadtree_bounds(&search->tree, squares[k])).at))
      leaf_of(search, squares[k]);
  search->held = search->cavity->leaf_count;
  for (int32_t leaf = 0; leaf < search->held && !search->pool->failed; leaf++)
    for (int side = 0; side < 4; side++)
      link_side(search, leaf, side / 2, side % 2);
  for (int face = 0; face < 2; face++)
    for (int64_t row = 0; row <= search->mesh->box.cells[1]; row++) {
      const Line *line = search->lines[face][row];
      for (int64_t k = line ? line->first[0] : 0; line && k < line->first[2]; k++)
        list_corners(search, face, (int32_t)k);
    }
  place_vias(search);
  pool_release(search->pool, search->squares);
}

Cavity *cavities_find(Pool *pool, const Mesh *mixed, const Excerpt *excerpt, int64_t *count) {
  const Box *box = &mixed->box;
  Cavity *cavities = NEW(pool, Cavity, box->sheet_count + 1);
  *count = 0;
  for (int64_t sheet = 0, below = -1; cavities && sheet <= box->sheet_count; sheet++) {
    bool is_lid = sheet == box->sheet_count;
    if (!is_lid && !box_by_holes(box, sheet))
      continue;
    Search search = {.pool = pool, .mesh = mixed, .cavity = &cavities[(*count)++]};
    *search.cavity = (Cavity){.levels = {below < 0 ? 0 : box->planes[below].low,
                                         is_lid ? box->stack->count : box->planes[sheet].low},
                              .sheets = {below, is_lid ? -1 : sheet}};
    fill_cavity(&search, excerpt);
    pool->failed |= search.scratch.failed;
    pool_free(&search.scratch);
    below = sheet;
  }
  return pool->failed ? NULL : cavities;
}
