#include "preconditioner/cavities.h"

// The largest leaves are about this many across the box, which resolves its first resonances.
static const double LEAVES_ACROSS = 20;

// Arrays have (cells x + 1) (cells y + 1) entries, by rows.
typedef struct {
  Pool *pool;
  const Mesh *mesh;
  Cavity *cavity;
  int64_t width, cells[2], largest;
  int32_t *voltages[2][2]; // [face][axis]: the unknown on a rooftop + 1
  int32_t *features;       // how many cells below and left of a node need a leaf of their own
  int32_t *leaf_of;        // per cell
  int32_t (*bounds)[2][2]; // per leaf: [axis][low, high]
} Tree;

static int32_t voltage_at(const Tree *tree, int face, int axis, int64_t i, int64_t j) {
  return i < 0 || j < 0 ? -1 : tree->voltages[face][axis][j * tree->width + i] - 1;
}

static void mark(const Tree *tree, int64_t i, int64_t j) {
  if (i >= 0 && j >= 0 && i < tree->cells[0] && j < tree->cells[1])
    tree->features[(j + 1) * tree->width + i + 1] = 1;
}

static bool holds_via(const Tree *tree, const Cell *cell) {
  const Plane *plane = &tree->mesh->box.planes[cell->plane];
  return max64(plane->low, tree->cavity->levels[0]) < min64(plane->high, tree->cavity->levels[1]);
}

// Returns whether there are any.
static bool mark_features(const Tree *tree) {
  const Mesh *mesh = tree->mesh;
  for (const Line *line = mesh->lines; line < mesh->lines + mesh->line_count; line++)
    for (int face = 0; face < 2; face++)
      for (int64_t k = line->first[0];
           line->plane == tree->cavity->sheets[face] && k < line->first[2]; k++) {
        const Unknown *unknown = &mesh->unknowns[k];
        const int32_t *at = unknown->at;
        tree->voltages[face][unknown->component][at[1] * tree->width + at[0]] = (int32_t)k + 1;
        mark(tree, at[0], at[1]);
        mark(tree, at[0] - (unknown->component == AXIS_X), at[1] - (unknown->component == AXIS_Y));
      }
  for (const Cell *cell = mesh->cells; cell < mesh->cells + mesh->cell_count; cell++)
    if (holds_via(tree, cell))
      mark(tree, cell->at[0], cell->at[1]);
  int32_t *sums = tree->features;
  for (int64_t j = 1; j <= tree->cells[1]; j++)
    for (int64_t k = j * tree->width + 1; k < (j + 1) * tree->width; k++)
      sums[k] += sums[k - 1] + sums[k - tree->width] - sums[k - tree->width - 1];
  return sums[(tree->cells[1] + 1) * tree->width - 1] > 0;
}

// A leaf keeps a quarter of its size clear of features.
static bool is_clear(const Tree *tree, const int64_t corner[2], int64_t size) {
  int64_t low[2], high[2];
  for (int axis = 0; axis < 2; axis++) {
    low[axis] = max64(0, corner[axis] - size / 4);
    high[axis] = min64(tree->cells[axis], corner[axis] + size + size / 4);
  }
  const int32_t *top = tree->features + high[1] * tree->width;
  const int32_t *bottom = tree->features + low[1] * tree->width;
  return top[high[0]] - top[low[0]] == bottom[high[0]] - bottom[low[0]];
}

static void add_leaf(Tree *tree, int64_t i, int64_t j, int64_t size) {
  Cavity *cavity = tree->cavity;
  int32_t(*bounds)[2] = tree->bounds[cavity->leaf_count];
  bounds[0][0] = (int32_t)i;
  bounds[0][1] = (int32_t)min64(i + size, tree->cells[0]);
  bounds[1][0] = (int32_t)j;
  bounds[1][1] = (int32_t)min64(j + size, tree->cells[1]);
  for (int64_t y = j; y < bounds[1][1]; y++)
    for (int64_t x = i; x < bounds[0][1]; x++)
      tree->leaf_of[y * tree->width + x] = (int32_t)cavity->leaf_count;
  Leaf leaf = {.cells = (int32_t)((bounds[0][1] - i) * (bounds[1][1] - j))};
  for (int face = 0; face < 2; face++)
    leaf.in_hole[face] =
        voltage_at(tree, face, 0, i, j) >= 0 && voltage_at(tree, face, 0, i + 1, j) >= 0 &&
        voltage_at(tree, face, 1, i, j) >= 0 && voltage_at(tree, face, 1, i, j + 1) >= 0;
  int64_t count = cavity->leaf_count;
  PUSH(tree->pool, GridPosition, cavity->positions, count,
       (GridPosition){{(bounds[0][0] + bounds[0][1]) / 2, (bounds[1][0] + bounds[1][1]) / 2}});
  if (count > cavity->leaf_count)
    PUSH(tree->pool, Leaf, cavity->leaves, cavity->leaf_count, leaf);
}

static void divide(Tree *tree, int64_t i, int64_t j, int64_t size) {
  if (i >= tree->cells[0] || j >= tree->cells[1] || tree->pool->failed)
    return;
  if (size == 1 || (size <= tree->largest && is_clear(tree, (const int64_t[]){i, j}, size)))
    add_leaf(tree, i, j, size);
  else
    for (int k = 0; k < 4; k++)
      divide(tree, i + k % 2 * (size / 2), j + k / 2 * (size / 2), size / 2);
}

static int32_t extent(const Tree *tree, int32_t leaf, int axis) {
  return leaf < 0 ? 0 : tree->bounds[leaf][axis][1] - tree->bounds[leaf][axis][0];
}

// The links on a leaf's low side along an axis, or on its high side if that is a wall.
static void link_side(Tree *tree, int32_t leaf, int axis, int side) {
  const Box *box = &tree->mesh->box;
  int64_t at[2], across = 1 - axis, end = tree->bounds[leaf][across][1];
  at[axis] = tree->bounds[leaf][axis][side];
  for (at[across] = tree->bounds[leaf][across][0]; at[across] < end;) {
    int32_t other = side || at[axis] == 0
                        ? -1
                        : tree->leaf_of[(at[1] - axis) * tree->width + at[0] - (1 - axis)];
    int64_t length = (other < 0 ? end : min64(end, tree->bounds[other][across][1])) - at[across];
    double distance =
        (extent(tree, leaf, axis) + extent(tree, other, axis)) * box_step(box, axis) / 2;
    LeafLink link = {
        {side ? leaf : other, side ? other : leaf},
        {voltage_at(tree, 0, axis, at[0], at[1]), voltage_at(tree, 1, axis, at[0], at[1])},
        axis,
        (float)((double)length * box_step(box, (int)across) / distance)};
    PUSH(tree->pool, LeafLink, tree->cavity->links, tree->cavity->link_count, link);
    at[across] += length;
  }
}

static void list_corners(Tree *tree, int face) {
  for (int64_t j = 0; j <= tree->cells[1]; j++)
    for (int64_t i = 0; i <= tree->cells[0]; i++) {
      Corner corner = {{voltage_at(tree, face, 0, i, j - 1), voltage_at(tree, face, 0, i, j),
                        voltage_at(tree, face, 1, i - 1, j), voltage_at(tree, face, 1, i, j)},
                       face,
                       (i == 0 || i == tree->cells[0]) + (j == 0 || j == tree->cells[1])};
      if ((corner.voltages[0] & corner.voltages[1] & corner.voltages[2] & corner.voltages[3]) >= 0)
        PUSH(tree->pool, Corner, tree->cavity->corners, tree->cavity->corner_count, corner);
    }
}

static void grow(Tree *tree, Pool *scratch) {
  const Mesh *mesh = tree->mesh;
  Cavity *cavity = tree->cavity;
  int64_t size = tree->width * (tree->cells[1] + 1), root = 1;
  for (int k = 0; k < 4; k++)
    tree->voltages[k / 2][k % 2] = NEW(scratch, int32_t, size);
  tree->features = NEW(scratch, int32_t, size);
  tree->leaf_of = NEW(scratch, int32_t, size);
  tree->bounds = pool_array(scratch, size, sizeof *tree->bounds);
  if (scratch->failed || !mark_features(tree))
    return;
  while (root < max64(tree->cells[0], tree->cells[1]))
    root *= 2;
  divide(tree, 0, 0, root);
  for (int32_t leaf = 0; leaf < cavity->leaf_count && !tree->pool->failed; leaf++)
    for (int axis = 0; axis < 2; axis++)
      for (int side = 0; side <= (tree->bounds[leaf][axis][1] == tree->cells[axis]); side++)
        link_side(tree, leaf, axis, side);
  for (int face = 0; face < 2; face++)
    if (cavity->sheets[face] >= 0)
      list_corners(tree, face);
  const Cell *vias = mesh->cells + mesh_first_via(mesh), *end = mesh->cells + mesh->cell_count;
  cavity->via_leaves = NEW(tree->pool, int32_t, end - vias);
  for (const Cell *cell = vias; cavity->via_leaves && cell < end; cell++)
    cavity->via_leaves[cell - vias] =
        holds_via(tree, cell) ? tree->leaf_of[cell->at[1] * tree->width + cell->at[0]] : -1;
}

Cavity *cavities_find(Pool *pool, const Mesh *mixed, int64_t *count) {
  const Box *box = &mixed->box;
  Cavity *cavities = NEW(pool, Cavity, box->sheet_count + 1);
  double largest = sqrt((double)(box->cells[0] * box->cells[1])) / LEAVES_ACROSS;
  *count = 0;
  for (int64_t sheet = 0, below = -1; cavities && sheet <= box->sheet_count; sheet++) {
    bool is_lid = sheet == box->sheet_count;
    if (!is_lid && !box_by_holes(box, sheet))
      continue;
    Tree tree = {.pool = pool,
                 .mesh = mixed,
                 .cavity = &cavities[(*count)++],
                 .width = box->cells[0] + 1,
                 .cells = {box->cells[0], box->cells[1]},
                 .largest = max64(2, (int64_t)largest)};
    *tree.cavity = (Cavity){.levels = {below < 0 ? 0 : box->planes[below].low,
                                       is_lid ? box->stack->count : box->planes[sheet].low},
                            .sheets = {below, is_lid ? -1 : sheet}};
    Pool scratch = {0};
    grow(&tree, &scratch);
    pool->failed |= scratch.failed;
    pool_free(&scratch);
    below = sheet;
  }
  return pool->failed ? NULL : cavities;
}
