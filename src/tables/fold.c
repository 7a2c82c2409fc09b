// The modes that fall on one entry of a table are its aliases. Alias r of the angle theta, along
// one axis, has k d in [pi r, pi (r + 1)]. The few near aliases are summed for every entry. The sum
// of the far ones is smooth in theta, so it is computed on a small grid and interpolated.
#include "tables/fold.h"

#include "support/chebyshev.h"
#include "support/limits.h"

#include <stdlib.h>
#include <string.h>

enum { FAR_NODES = 16, SINGLE_ALIASES = 8, FAMILIES = 3 };

// k d = offset + direction theta. Beyond the single aliases, three stand for an octave's many.
typedef struct {
  double offset, direction, weight;
  int64_t index;
} Alias;

typedef struct {
  double step;
  int64_t cells, count;
  Alias *aliases;
} FoldAxis;

// An alias along y at one of the nodes.
typedef struct {
  double kd;
  const Alias *alias;
  int node;
} FarPoint;

struct Fold {
  Pool *pool;
  const Box *box;
  const LowModes *low;
  int64_t modes, first_real_table, real_tables;
  KernelFit fit;
  Complex *low_kernels; // [mode][kernel]; NULL if they are left out
  FoldAxis axes[2];
  double far_k2, nodes[FAR_NODES];
  FarPoint *far_points;
  double *far;     // [real table][node x][node y]
  double *along_y; // [node y][n]: interpolation weights
  double *sines;   // [n]: (2 sin(theta / 2))^2
  // One row of points with the same kx.
  double *k2, *weights[FAMILIES], *values;
  FitPoints points;
};

int64_t fold_default_modes(const Box *box) {
  // The tail falls as 1 / K^2 only once the modes resolve the thinnest layer and the cell's shape.
  double coarse = fmax(box_step(box, 0), box_step(box, 1));
  double finest = fmin(box_step(box, 0), box_step(box, 1));
  for (int64_t k = 0; k < box->stack->count; k++)
    finest = fmin(finest, box->stack->layers[k].thickness);
  int64_t modes = 32;
  while (modes < LIMIT_MODES && (double)modes < 8 * coarse / finest)
    modes *= 2;
  return modes;
}

static double chord2(double theta) {
  return square(2 * sin(theta / 2));
}

// The squared spectra of the two functions, from the squared sinc of a cell along each axis.
static double family_weight(const Box *box, int family, double sinc2_x, double sinc2_y) {
  double weight = sinc2_x * sinc2_y;
  return family == AXIS_Z ? weight
                          : weight * square(box_step(box, family)) * (family ? sinc2_y : sinc2_x);
}

Landing fold_landing(const Box *box, const Mode *mode) {
  Landing landing;
  double sinc2[2], copies = 1;
  for (int axis = 0; axis < 2; axis++) {
    int64_t cells = box->cells[axis], order = mode->order[axis], wrapped = order % (2 * cells);
    landing.at[axis] = min64(wrapped, 2 * cells - wrapped);
    sinc2[axis] = square(sinc(PI * (double)order / (double)(2 * cells)));
    copies *= order > 0 && order % cells == 0 ? 2 : 1;
  }
  for (int family = 0; family < FAMILIES; family++)
    landing.weight[family] = copies * family_weight(box, family, sinc2[0], sinc2[1]);
  return landing;
}

static void add_alias(Fold *fold, FoldAxis *axis, int64_t index, double period, double weight) {
  Alias alias = {2 * PI * (period + (double)(index % 2)), index % 2 ? -1 : 1, weight, index};
  PUSH(fold->pool, Alias, axis->aliases, axis->count, alias);
}

static void list_aliases(Fold *fold, FoldAxis *axis) {
  int64_t index = 0, single = SINGLE_ALIASES;
  while (square(PI * (double)single / axis->step) < fold->far_k2)
    single *= 2;
  for (; index < min64(single, fold->modes); index++) {
    int64_t period = index / 2;
    add_alias(fold, axis, index, (double)period, 1);
  }
  // Gauss's three-point rule for a sum over n equally spaced values.
  for (; index < fold->modes; index *= 2) {
    double n = (double)index / 2, middle = n + (n - 1) / 2, reach = sqrt((3 * n * n - 7) / 20);
    double outer = n * (n * n - 1) / (24 * reach * reach);
    for (int k = 0; k < 6; k++) {
      int side = k / 2 - 1;
      add_alias(fold, axis, index + k % 2, middle + side * reach, side ? outer : n - 2 * outer);
    }
  }
}

static bool is_far(const Fold *fold, const Alias *x, const Alias *y) {
  return square(PI * (double)x->index / fold->axes[0].step) +
             square(PI * (double)y->index / fold->axes[1].step) >=
         fold->far_k2;
}

// Weighting the outer half of the modes by 4/3 cancels the 1 / K^2 term of the truncation error.
static double pair_weight(const Fold *fold, const Alias *x, const Alias *y) {
  return x->weight * y->weight * (2 * max64(x->index, y->index) >= fold->modes ? 4.0 / 3 : 1);
}

static int compare_far_points(const void *a, const void *b) {
  return compare_doubles(&((const FarPoint *)a)->kd, &((const FarPoint *)b)->kd);
}

static void list_far_points(Fold *fold) {
  const FoldAxis *y = &fold->axes[1];
  for (int64_t k = 0; k < y->count * FAR_NODES; k++) {
    const Alias *alias = &y->aliases[k / FAR_NODES];
    double theta = fold->nodes[k % FAR_NODES];
    fold->far_points[k] =
        (FarPoint){alias->offset + alias->direction * theta, alias, (int)(k % FAR_NODES)};
  }
  qsort(fold->far_points, (size_t)(y->count * FAR_NODES), sizeof(FarPoint), compare_far_points);
}

void fold_set_rows(Fold *fold, int64_t cells) {
  FoldAxis *y = &fold->axes[1];
  y->cells = cells;
  for (int64_t n = 0; n <= y->cells; n++) {
    double theta = PI * (double)n / (double)y->cells, weights[FAR_NODES];
    fold->sines[n] = chord2(theta);
    lagrange_weights(fold->nodes, FAR_NODES, theta, weights);
    for (int node = 0; node < FAR_NODES; node++)
      fold->along_y[node * (y->cells + 1) + n] = weights[node];
  }
}

// The row's kernels for one real table, weighted, in fold->values.
static void evaluate_row(Fold *fold, int64_t real_table) {
  int scalar_width = fold->fit.scalar_width;
  int64_t table = (fold->first_real_table + real_table) / scalar_width;
  kernel_fit_evaluate(&fold->fit,
                      table_kernel(fold->box, table) * scalar_width + real_table % scalar_width,
                      &fold->points, fold->weights[table_family(fold->box, table)], fold->values);
}

// Turns a row of (kd along y, sinc^2 along y, weight), left in k2 and the first two arrays of
// weights, into its points and the weights of each family.
VECTORISED static void finish_row(Fold *fold, int64_t count, double kd_x, double sinc2_x) {
  double dx = fold->axes[0].step, dy = fold->axes[1].step;
  double *k2 = fold->k2, *x = fold->weights[0], *y = fold->weights[1], *z = fold->weights[2];
#pragma omp simd
  for (int64_t k = 0; k < count; k++) {
    double sinc2_y = x[k], weight = y[k] * sinc2_x * sinc2_y;
    k2[k] = square(kd_x / dx) + square(k2[k] * (1 / dy));
    x[k] = weight * dx * dx * sinc2_x;
    y[k] = weight * dy * dy * sinc2_y;
    z[k] = weight;
  }
  fit_points_set(&fold->points, &fold->fit, k2, count);
}

// A sum of a piecewise polynomial over weighted points needs only their moments: the sums of weight
// times position^power in each segment. So the points are visited once, whatever the tables' count.
// Moments are [node y][family][segment][power].
VECTORISED static void add_moments(const Fold *fold, const int *nodes, double *restrict moments) {
  const FitPoints *points = &fold->points;
  int64_t length = fold->fit.segments * FIT_TERMS;
  for (int64_t run = 0, k = 0; run < points->runs; run++)
    for (; k < points->run_end[run]; k++) {
      double x = points->position[k], x2 = x * x, x4 = x2 * x2;
      const double powers[] = {1, x, x2, x * x2};
      double *sums = moments + nodes[k] * (FAMILIES * length) + points->segment[run] * FIT_TERMS;
      for (int family = 0; family < FAMILIES; family++, sums += length) {
        double weight = fold->weights[family][k];
#pragma omp simd
        for (int power = 0; power < 4; power++) {
          sums[power] += weight * powers[power];
          sums[4 + power] += weight * x4 * powers[power];
        }
      }
    }
}
_Static_assert(FIT_TERMS == 8, "add_moments spells out the powers");

VECTORISED static void sum_moments(Fold *fold, int node_x, const double *moments) {
  int scalar_width = fold->fit.scalar_width;
  int64_t length = fold->fit.segments * FIT_TERMS;
  for (int64_t real_table = 0; real_table < fold->real_tables; real_table++) {
    int64_t table = real_table / scalar_width;
    const double *coefficients =
        fold->fit.coefficients +
        (table_kernel(fold->box, table) * scalar_width + real_table % scalar_width) * length;
    for (int64_t node = 0; node < FAR_NODES; node++) {
      const double *own = moments + (node * FAMILIES + table_family(fold->box, table)) * length;
      double sum = 0;
#pragma omp simd reduction(+ : sum)
      for (int64_t k = 0; k < length; k++)
        sum += coefficients[k] * own[k];
      fold->far[(real_table * FAR_NODES + node_x) * FAR_NODES + node] = sum;
    }
  }
}

// Leaves the row's points and weights in the fold, and each point's node along y in `nodes`.
static void list_far_row(Fold *fold, int node_x, const Alias *x, const double *chords, int *nodes) {
  double kd_x = x->offset + x->direction * fold->nodes[node_x];
  int64_t count = 0;
  for (int64_t k = 0; k < fold->axes[1].count * FAR_NODES; k++) {
    const FarPoint *point = &fold->far_points[k];
    if (!is_far(fold, x, point->alias))
      continue;
    fold->k2[count] = point->kd;
    fold->weights[0][count] = chords[point->node] / square(point->kd);
    fold->weights[1][count] = pair_weight(fold, x, point->alias);
    nodes[count++] = point->node;
  }
  finish_row(fold, count, kd_x, chords[node_x] / square(kd_x));
}

void fold_select(Fold *fold, int64_t first, int64_t count) {
  fold->first_real_table = first * fold->fit.scalar_width;
  fold->real_tables = count * fold->fit.scalar_width;
}

static bool sum_far_aliases(Fold *fold) {
  fold->far = NEW(fold->pool, double, fold->real_tables *FAR_NODES *FAR_NODES);
  int *nodes = NEW(fold->pool, int, fold->axes[1].count *FAR_NODES);
  int64_t size = fold->fit.segments * FIT_TERMS * FAMILIES * FAR_NODES;
  double *moments = NEW(fold->pool, double, size);
  if (fold->pool->failed)
    return false;
  double chords[FAR_NODES];
  for (int node = 0; node < FAR_NODES; node++)
    chords[node] = chord2(fold->nodes[node]);
  for (int node = 0; node < FAR_NODES; node++) {
    memset(moments, 0, (size_t)size * sizeof *moments);
    for (int64_t k = 0; k < fold->axes[0].count; k++) {
      list_far_row(fold, node, &fold->axes[0].aliases[k], chords, nodes);
      add_moments(fold, nodes, moments);
    }
    sum_moments(fold, node, moments);
  }
  pool_release(fold->pool, moments);
  pool_release(fold->pool, nodes);
  return true;
}

Fold *fold_new(Pool *pool, const Box *box, int scalar_width, int64_t modes, double frequency,
               const LowModes *low, bool without_low) {
  Fold *fold = NEW(pool, Fold, 1);
  Green *green = green_new(pool, box);
  if (!fold || !green)
    return NULL;
  *fold = (Fold){.pool = pool, .box = box, .low = low, .modes = modes};
  fold->far_k2 = fmax(low->k2_limit, square(PI / 2 / fmin(box_step(box, 0), box_step(box, 1))));
  for (int axis = 0; axis < 2; axis++) {
    fold->axes[axis] = (FoldAxis){.step = box_step(box, axis), .cells = box->cells[axis]};
    list_aliases(fold, &fold->axes[axis]);
  }
  for (int node = 0; node < FAR_NODES; node++)
    fold->nodes[node] = PI * chebyshev_node(node, FAR_NODES);
  int64_t rows = box->cells[1] + 1, longest = max64(rows, fold->axes[1].count * FAR_NODES);
  int64_t kernels = green_kernel_count(box);
  fold->far_points = NEW(pool, FarPoint, fold->axes[1].count * FAR_NODES);
  fold->along_y = NEW(pool, double, FAR_NODES *rows);
  fold->sines = NEW(pool, double, rows);
  fold->k2 = NEW(pool, double, longest);
  fold->values = NEW(pool, double, longest);
  for (int family = 0; family < FAMILIES; family++)
    fold->weights[family] = NEW(pool, double, longest);
  fold->points = fit_points_new(pool, longest);
  fold->low_kernels = without_low ? NULL : NEW(pool, Complex, low->count * kernels);
  green_tune(green, frequency);
  if (!kernel_fit(pool, box, green, scalar_width, modes, low, &fold->fit))
    return NULL;
  for (int64_t k = 0; fold->low_kernels && k < low->count; k++)
    green_evaluate(green, low->items[k].k2, fold->low_kernels + k * kernels);
  list_far_points(fold);
  fold_set_rows(fold, box->cells[1]);
  fold_select(fold, 0, table_count(box));
  return sum_far_aliases(fold) ? fold : NULL;
}

VECTORISED static void interpolate_far(const Fold *fold, int64_t real_table, const double *along_x,
                                       double *restrict out) {
  double at_nodes[FAR_NODES] = {0};
  const double *far = fold->far + (fold->first_real_table + real_table) * FAR_NODES * FAR_NODES;
  for (int x = 0; x < FAR_NODES; x++)
    for (int y = 0; y < FAR_NODES; y++)
      at_nodes[y] += along_x[x] * far[x * FAR_NODES + y];
  int64_t rows = fold->axes[1].cells + 1;
  const double *along_y = fold->along_y;
#pragma omp simd
  for (int64_t n = 0; n < rows; n++) {
    double sum = 0;
#pragma GCC unroll 16
    for (int y = 0; y < FAR_NODES; y++)
      sum += at_nodes[y] * along_y[y * rows + n];
    out[n] = sum;
  }
}

static int64_t alias_order(const FoldAxis *axis, const Alias *alias, int64_t at) {
  return alias->index % 2 ? (alias->index + 1) * axis->cells - at : alias->index * axis->cells + at;
}

VECTORISED static void add_near_row(Fold *fold, int64_t m, const Alias *x, const Alias *y,
                                    double *out, int64_t stride) {
  int64_t cells = fold->axes[1].cells, order = alias_order(&fold->axes[0], x, m);
  int64_t low = low_modes_rows(fold->low, order);
  // The row runs through the orders base + skip..base + cells, which are entries n in turn.
  int64_t base = y->index * cells, skip = max64(0, low - base), count = cells + 1 - skip;
  int64_t first = y->index % 2 ? cells - skip : skip, step = y->index % 2 ? -1 : 1;
  double weight = pair_weight(fold, x, y), angle = PI / (double)cells;
  double start = angle * (double)(base + skip);
  if (count <= 0)
    return;
  double *kd = fold->k2, *sinc2 = fold->weights[0], *weights = fold->weights[1];
  const double *sines = fold->sines + first;
  for (int k = 0; k < (int)count; k++) {
    kd[k] = start + angle * k;
    sinc2[k] = sines[step * k] / (square(kd[k]) + 1e-300);
    weights[k] = weight;
  }
  if (base + skip == 0)
    sinc2[0] = 1;
  double kd_x = PI * (double)order / (double)fold->axes[0].cells;
  finish_row(fold, count, kd_x, square(sinc(kd_x / 2)));
  for (int64_t real_table = 0; real_table < fold->real_tables; real_table++) {
    evaluate_row(fold, real_table);
    double *restrict entries = out + real_table * stride + first;
    const double *restrict values = fold->values;
    for (int64_t k = 0; k < count; k++)
      entries[step * k] += values[k];
  }
}

static void add_low_modes(const Fold *fold, int64_t m, double *out, int64_t stride) {
  const Box *box = fold->box;
  const LowModes *low = fold->low;
  int scalar_width = fold->fit.scalar_width;
  for (int64_t order = 0, end = -1; order < low->columns; order++) {
    int64_t begin = max64(0, end), wrapped = order % (2 * box->cells[0]);
    end += low->below[order];
    for (int64_t k = begin; k < end && min64(wrapped, 2 * box->cells[0] - wrapped) == m; k++) {
      Landing landing = fold_landing(box, &low->items[k]);
      const double *kernels = (const double *)(fold->low_kernels + k * green_kernel_count(box));
      for (int64_t real_table = 0; real_table < fold->real_tables; real_table++) {
        int64_t table = (fold->first_real_table + real_table) / scalar_width;
        out[real_table * stride + landing.at[1]] +=
            landing.weight[table_family(box, table)] *
            kernels[2 * table_kernel(box, table) + real_table % scalar_width];
      }
    }
  }
}

void fold_column(Fold *fold, int64_t m, double *out, int64_t stride) {
  double along_x[FAR_NODES];
  lagrange_weights(fold->nodes, FAR_NODES, PI * (double)m / (double)fold->axes[0].cells, along_x);
  for (int64_t real_table = 0; real_table < fold->real_tables; real_table++)
    interpolate_far(fold, real_table, along_x, out + real_table * stride);
  const Alias *xs = fold->axes[0].aliases, *ys = fold->axes[1].aliases;
  for (const Alias *x = xs; x < xs + fold->axes[0].count && !is_far(fold, x, ys); x++)
    for (const Alias *y = ys; y < ys + fold->axes[1].count && !is_far(fold, x, y); y++)
      add_near_row(fold, m, x, y, out, stride);
  if (fold->low_kernels)
    add_low_modes(fold, m, out, stride);
}
