// Each part is cut by the straight line that severs the fewest rows for the most even halves. Cuts
// may be diagonal: on a five-point stencil a diamond holds twice the area of a square with as many
// rows on its rim, which halves the factors.
#include "factors/dissection.h"

#include <string.h>

enum { DIRECTIONS = 4, SMALLEST_PART = 5 };

typedef struct {
  GridPosition position;
  int32_t row;
  uint8_t reach[DIRECTIONS]; // how far its neighbours lie ahead
} Vertex;

// The vertices at one height along a direction, and those that a cut there takes out.
typedef struct {
  int32_t vertices, severed;
} Tally;

typedef struct {
  int direction;
  int32_t height;
} Cut;

typedef struct {
  Tally *tallies[DIRECTIONS];
} Dissection;

static inline int32_t height_of(GridPosition position, int direction) {
  int32_t x = position.at[0], y = position.at[1];
  return direction == 0 ? x + y : direction == 1 ? x - y : direction == 2 ? x : y;
}

// The lowest and highest heights of some vertices.
static void find_extent(const Vertex *vertices, int64_t count, int32_t *low, int32_t *high) {
  for (int direction = 0; direction < DIRECTIONS; direction++)
    low[direction] = high[direction] = height_of(vertices->position, direction);
  for (int64_t k = 1; k < count; k++)
    for (int direction = 0; direction < DIRECTIONS; direction++) {
      int32_t height = height_of(vertices[k].position, direction);
      low[direction] = height < low[direction] ? height : low[direction];
      high[direction] = height > high[direction] ? height : high[direction];
    }
}

// Minimises severed / (before after), where neither side may have under an eighth of the vertices.
static bool find_cut(const Dissection *dissection, const Vertex *vertices, int64_t count,
                     Cut *cut) {
  int32_t low[DIRECTIONS], high[DIRECTIONS];
  find_extent(vertices, count, low, high);
  for (int direction = 0; direction < DIRECTIONS; direction++)
    memset(dissection->tallies[direction], 0,
           (size_t)(high[direction] - low[direction] + 1) * sizeof(Tally));
  for (const Vertex *vertex = vertices; vertex < vertices + count; vertex++)
    for (int direction = 0; direction < DIRECTIONS; direction++) {
      Tally *tally = dissection->tallies[direction] +
                     (height_of(vertex->position, direction) - low[direction]);
      tally->vertices++;
      for (int k = 0; k < vertex->reach[direction]; k++)
        tally[k].severed++;
    }
  double least = INFINITY;
  for (int direction = 0; direction < DIRECTIONS; direction++) {
    const Tally *tally = dissection->tallies[direction];
    int64_t after = count;
    for (int32_t height = low[direction]; height < high[direction]; height++, tally++) {
      after -= tally->vertices;
      int64_t before = count - after - tally->severed;
      double cost = tally->severed + 0.1, evenness = (double)(before * after);
      if (8 * min64(before, after) >= count && cost < least * evenness) {
        least = cost / evenness;
        *cut = (Cut){direction, height};
      }
    }
  }
  return least < INFINITY;
}

static void swap(Vertex *a, Vertex *b) {
  Vertex held = *a;
  *a = *b;
  *b = held;
}

// Arranges the vertices as: before the cut, after it, and severed.
static void dissect(const Dissection *dissection, Vertex *vertices, int64_t count) {
  Cut cut = {0};
  if (count < SMALLEST_PART || !find_cut(dissection, vertices, count, &cut))
    return;
  int64_t before = 0, kept = count;
  for (int64_t k = 0; k < kept;) {
    int32_t height = height_of(vertices[k].position, cut.direction);
    if (height > cut.height)
      k++;
    else if (height + vertices[k].reach[cut.direction] > cut.height)
      swap(&vertices[k], &vertices[--kept]);
    else
      swap(&vertices[k++], &vertices[before++]);
  }
  dissect(dissection, vertices, before);
  dissect(dissection, vertices + before, kept - before);
}

static void find_reaches(const Sparse *matrix, Vertex *vertices) {
  for (int64_t row = 0; row < matrix->rows; row++)
    for (int64_t k = matrix->start[row]; k < matrix->start[row + 1] && matrix->column[k] < row; k++)
      for (int direction = 0; direction < DIRECTIONS; direction++) {
        Vertex *a = &vertices[row], *b = &vertices[matrix->column[k]];
        int32_t rise = height_of(b->position, direction) - height_of(a->position, direction);
        uint8_t *reach = &(rise > 0 ? a : b)->reach[direction];
        *reach = (uint8_t)max64(*reach, min64(max64(rise, -rise), UINT8_MAX));
      }
}

bool dissection_order(const Sparse *matrix, const GridPosition *positions, int32_t *order) {
  Pool pool = {0};
  int64_t count = matrix->rows;
  Vertex *vertices = NEW(&pool, Vertex, count);
  if (vertices && count > 0) {
    for (int64_t k = 0; k < count; k++)
      vertices[k] = (Vertex){.position = positions[k], .row = (int32_t)k};
    find_reaches(matrix, vertices);
    int32_t low[DIRECTIONS], high[DIRECTIONS];
    find_extent(vertices, count, low, high);
    Dissection dissection;
    for (int direction = 0; direction < DIRECTIONS; direction++)
      dissection.tallies[direction] =
          NEW(&pool, Tally, high[direction] - low[direction] + 1 + UINT8_MAX);
    if (!pool.failed)
      dissect(&dissection, vertices, count);
    for (int64_t k = 0; k < count; k++)
      order[k] = vertices[k].row;
  }
  bool ok = !pool.failed;
  pool_free(&pool);
  return ok;
}
