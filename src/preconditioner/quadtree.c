#include "preconditioner/quadtree.h"

#include <stdlib.h>

// The largest leaves are about this many across the box, which resolves its first resonances.
static const double LEAVES_ACROSS = 20;
enum { UNDECIDED = 0, CHILDLESS = -1 };

int64_t quadtree_largest(const Box *box) {
  return max64(2, (int64_t)(sqrt((double)(box->cells[0] * box->cells[1])) / LEAVES_ACROSS));
}

static int compare_features(const void *first, const void *second) {
  const Feature *a = first, *b = second;
  return a->row != b->row ? a->row - b->row : a->low - b->low;
}

bool quadtree_init(Quadtree *tree, Pool *pool, const Box *box, Feature *features, int64_t count) {
  *tree = (Quadtree){.pool = pool,
                     .cells = {box->cells[0], box->cells[1]},
                     .largest = quadtree_largest(box),
                     .features = features,
                     .first = NEW(pool, int64_t, box->cells[1] + 1)};
  int32_t size = 1;
  while (size < max64(box->cells[0], box->cells[1]))
    size *= 2;
  PUSH(pool, Square, tree->squares, tree->square_count, (Square){{0, 0}, size, UNDECIDED, -1});
  if (pool->failed)
    return false;
  if (count > 0)
    qsort(features, (size_t)count, sizeof *features, compare_features);
  for (int64_t k = 0, kept = 0; k < count; k++)
    if (kept > 0 && features[kept - 1].row == features[k].row &&
        features[kept - 1].high >= features[k].low) {
      features[kept - 1].high = (int32_t)max64(features[kept - 1].high, features[k].high);
    } else {
      tree->first[features[k].row + 1]++;
      features[kept++] = features[k];
    }
  for (int64_t row = 0; row < box->cells[1]; row++)
    tree->first[row + 1] += tree->first[row];
  return true;
}

// A leaf keeps a quarter of its size clear of features.
static bool is_clear(const Quadtree *tree, const Square *square) {
  int64_t low[2], high[2];
  for (int axis = 0; axis < 2; axis++) {
    low[axis] = max64(0, square->corner[axis] - square->size / 4);
    high[axis] = min64(tree->cells[axis], square->corner[axis] + square->size + square->size / 4);
  }
  for (int64_t row = low[1]; row < high[1]; row++) {
    int64_t first = tree->first[row], end = tree->first[row + 1];
    while (first < end) {
      int64_t middle = (first + end) / 2;
      if (tree->features[middle].high <= low[0])
        first = middle + 1;
      else if (tree->features[middle].low >= high[0])
        end = middle;
      else
        return false;
    }
  }
  return true;
}

// Returns its first child, or CHILDLESS.
static int32_t divide(Quadtree *tree, int64_t index) {
  const Square square = tree->squares[index];
  if (square.children != UNDECIDED)
    return square.children;
  int32_t children = (int32_t)tree->square_count, half = square.size / 2;
  bool is_leaf = square.size == 1 || (square.size <= tree->largest && is_clear(tree, &square));
  for (int32_t k = 0; k < 4 && !is_leaf; k++)
    PUSH(tree->pool, Square, tree->squares, tree->square_count,
         (Square){{square.corner[0] + k % 2 * half, square.corner[1] + k / 2 * half},
                  half,
                  UNDECIDED,
                  -1});
  return tree->squares[index].children = is_leaf || tree->pool->failed ? CHILDLESS : children;
}

int64_t quadtree_leaf(Quadtree *tree, const int64_t at[2]) {
  int64_t index = 0;
  for (int64_t half = tree->squares->size / 2, children; (children = divide(tree, index)) > 0;
       half /= 2)
    index = children + (at[0] & half ? 1 : 0) + (at[1] & half ? 2 : 0);
  return index;
}

static void list_leaves(Quadtree *tree, int32_t index, const Region *region, int32_t **leaves,
                        int64_t *count) {
  const Square *square = &tree->squares[index];
  for (int axis = 0; axis < 2; axis++)
    if (square->corner[axis] >= region->high[axis] ||
        square->corner[axis] + square->size <= region->low[axis])
      return;
  int32_t children = divide(tree, index);
  if (children == CHILDLESS)
    PUSH(tree->pool, int32_t, *leaves, *count, index);
  for (int32_t k = 0; children != CHILDLESS && k < 4; k++)
    list_leaves(tree, children + k, region, leaves, count);
}

int32_t *quadtree_leaves(Quadtree *tree, const Region *region, int64_t *count) {
  int32_t *leaves = NULL;
  *count = 0;
  list_leaves(tree, 0, region, &leaves, count);
  return leaves;
}

Region quadtree_bounds(const Quadtree *tree, int64_t square) {
  const Square *own = &tree->squares[square];
  Region bounds;
  for (int axis = 0; axis < 2; axis++) {
    bounds.low[axis] = own->corner[axis];
    bounds.high[axis] = (int32_t)min64(tree->cells[axis], own->corner[axis] + own->size);
  }
  return bounds;
}
