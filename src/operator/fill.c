// The cosine transform of a folded table is the response g at each distance, even and of period two
// boxes. An entry sums the source and its images in the walls: the paper's Toeplitz and Hankel
// parts. Positions count half cells here, so that nodes are even and cell centres odd.
#include "operator/fill.h"

#include "external/fft.h"
#include "tables/fold.h"

#include <stdlib.h>
#include <string.h>

// Local rows with the same plane, component, row of cells and weight, at consecutive positions.
typedef struct {
  int64_t local, count;
  Unknown first;
  double weight; // 1, or a tap's
} RowRun;

typedef struct {
  Pool pool;
  Tiles *tiles;
  const Mesh *mesh;
  Profile *profile;
  double since;
  Fold *fold;
  FftPlan *transform;
  RowRun *runs;
  int64_t run_count;
  double *column;             // one folded column, by lanes
  double *charges, *currents; // g as [x][y], whole
  double *lookup;             // [distance along y][distance along x + cells]
} Filler;

// One component of one plane.
typedef struct {
  int64_t plane;
  int component;
  int on_nodes[2];
} Family;

static Family family_of(const Box *box, int64_t plane, int component) {
  return (Family){plane,
                  component,
                  {box_on_nodes(box, plane, component, 0), box_on_nodes(box, plane, component, 1)}};
}

static double wall_weight(const Box *box, Unknown unknown) {
  int axis = unknown.component;
  return unknown.plane < box->sheet_count &&
                 (unknown.at[axis] == 0 || unknown.at[axis] == box->cells[axis])
             ? 0.5
             : 1;
}

static Unknown tapped(const Tap *tap, int component) {
  return (Unknown){{tap->at[0], tap->at[1]}, tap->plane, (int16_t)component};
}

static int compare_runs(const void *first, const void *second) {
  const RowRun *a = first, *b = second;
  return a->local != b->local ? (int)(a->local - b->local) : unknown_order(&a->first, &b->first);
}

static void list_runs(Filler *filler) {
  const Mesh *mesh = filler->mesh;
  for (int64_t local = 0; local < filler->tiles->rows.count; local++) {
    Unknown unknown = mesh->unknowns[tiles_global(&filler->tiles->rows, local)];
    RowRun *last = filler->run_count > 0 ? &filler->runs[filler->run_count - 1] : NULL;
    if (last && last->first.plane == unknown.plane && last->first.component == unknown.component &&
        last->first.at[1] == unknown.at[1] && last->first.at[0] + last->count == unknown.at[0] &&
        wall_weight(&mesh->box, last->first) == wall_weight(&mesh->box, unknown))
      last->count++;
    else
      PUSH(&filler->pool, RowRun, filler->runs, filler->run_count, (RowRun){local, 1, unknown, 1});
  }
  for (int64_t k = 0; k < 2 * mesh->tap_count; k++) {
    const Tap *tap = &mesh->taps[k / 2];
    int64_t local = tiles_local(&filler->tiles->rows, tap->unknown[k % 2]);
    if (local >= 0)
      PUSH(&filler->pool, RowRun, filler->runs, filler->run_count,
           (RowRun){local, 1, tapped(tap, (int)(k % 2)), tap->weight});
  }
  if (mesh->tap_count > 0 && filler->run_count > 0)
    qsort(filler->runs, (size_t)filler->run_count, sizeof(RowRun), compare_runs);
}

// Each rank folds a slab, FFTW-MPI transforms it, and all ranks receive the whole response.
static void transform_table(Filler *filler, int64_t table, double *response) {
  const Box *box = &filler->mesh->box;
  const Communicator *comm = filler->tiles->comm;
  int scalar_width = filler->mesh->scalar_width;
  int64_t columns = box->cells[0] + 1, rows = box->cells[1] + 1, size = rows * scalar_width;
  int64_t first = fft_slab_start(columns, comm->size, comm->rank);
  int64_t count = fft_slab_start(columns, comm->size, comm->rank + 1) - first;
  profile_lap(filler->profile, STAGE_FILL, &filler->since);
  fold_select(filler->fold, table, 1);
  double *slab = fft_input(filler->transform), scale = 1 / (4 * box->size[0] * box->size[1]);
  for (int64_t m = 0; m < count; m++) {
    fold_column(filler->fold, first + m, filler->column, rows);
    for (int64_t k = 0; k < size; k++)
      slab[m * size + k] = scale * filler->column[k % scalar_width * rows + k / scalar_width];
  }
  fft_run(filler->transform);
  memset(response, 0, (size_t)(columns * size) * sizeof *response);
  if (count > 0)
    memcpy(response + first * size, slab, (size_t)(count * size) * sizeof *response);
  comm_sum(comm, response, columns * size);
  profile_lap(filler->profile, STAGE_TABLES, &filler->since);
}

static int64_t mirrored(int64_t distance, int64_t cells) {
  distance = distance < 0 ? -distance : distance;
  distance = distance > 2 * cells ? distance - 2 * cells : distance;
  return min64(distance, 2 * cells - distance);
}

// A rooftop feeds the cell after its node and drains the one before, so along each axis the two
// families make a difference of g: weights on the distances -1, 0 and 1 from the lookup's own.
static void stencil(int observer_on_nodes, int source_on_nodes, double weights[3]) {
  static const double by_kind[2][2][3] = {{{0, 1, 0}, {0, 1, -1}}, {{0, -1, 1}, {-1, 2, -1}}};
  memcpy(weights, by_kind[observer_on_nodes][source_on_nodes], 3 * sizeof *weights);
}

// Entry (p, q) is for the distance (2 p, 2 q), plus 1 along an axis where the families differ.
static void build_lookup(Filler *filler, Family observer, Family source, bool with_currents) {
  const int64_t *cells = filler->mesh->box.cells;
  int scalar_width = filler->mesh->scalar_width;
  double weights[2][3], *out = filler->lookup;
  for (int axis = 0; axis < 2; axis++)
    stencil(observer.on_nodes[axis], source.on_nodes[axis], weights[axis]);
  for (int64_t q = 0; q <= cells[1]; q++)
    for (int64_t p = -cells[0]; p <= 2 * cells[0]; p++, out += scalar_width) {
      int64_t x[3], y[3];
      for (int k = 0; k < 3; k++) {
        x[k] = mirrored(p + k - 1, cells[0]) * (cells[1] + 1) * scalar_width;
        y[k] = mirrored(q + k - 1, cells[1]) * scalar_width;
      }
      for (int part = 0; part < scalar_width; part++) {
        double sum = with_currents ? filler->currents[x[1] + y[1] + part] : 0;
        for (int a = 0; a < 3; a++)
          for (int b = 0; b < 3 && weights[0][a] != 0; b++)
            sum += weights[0][a] * weights[1][b] * filler->charges[x[a] + y[b] + part];
        out[part] = sum;
      }
    }
}

// The lookup's row for a distance in half cells along y. An odd distance belongs to a first
// difference, which changes sign where it is mirrored.
static const double *lookup_row(const Filler *filler, int64_t distance, double *sign) {
  const int64_t *cells = filler->mesh->box.cells;
  *sign = distance % 2 != 0 && (distance < 0 || distance > 2 * cells[1]) ? -1 : 1;
  int64_t row = mirrored(distance, 2 * cells[1]) / 2;
  return filler->lookup + (row * (3 * cells[0] + 1) + cells[0]) * filler->mesh->scalar_width;
}

VECTORISED static void fill_column(const Filler *filler, Family observer, Family family,
                                   Unknown source, double strength, const RowRun *runs,
                                   int64_t count, double *out) {
  const Box *box = &filler->mesh->box;
  int scalar_width = filler->mesh->scalar_width;
  int64_t u = 2 * source.at[0] + !family.on_nodes[0], v = 2 * source.at[1] + !family.on_nodes[1];
  double image_x = family.on_nodes[0] ? 1 : -1, image_y = family.on_nodes[1] ? 1 : -1;
  for (const RowRun *run = runs; run < runs + count; run++) {
    if (run->first.component != observer.component)
      continue;
    int64_t x = 2 * run->first.at[0] + !observer.on_nodes[0];
    int64_t y = 2 * run->first.at[1] + !observer.on_nodes[1];
    double near_sign, far_sign, weight = strength * run->weight * wall_weight(box, run->first);
    const double *near = lookup_row(filler, y - v, &near_sign);
    const double *far = lookup_row(filler, y + v, &far_sign);
    int64_t odd = (x + u) % 2, direct = (x - u - odd) / 2 * scalar_width,
            image = (x + u) / 2 * scalar_width;
    near_sign *= weight;
    far_sign *= weight * image_y;
    double *restrict entries = out + run->local * scalar_width;
    for (int64_t k = 0; k < run->count * scalar_width; k++)
      entries[k] += near_sign * (near[direct + k] + image_x * near[image + k]) +
                    far_sign * (far[direct + k] + image_x * far[image + k]);
  }
}

static void fill_block(Filler *filler, Family observer, Family source, bool with_currents) {
  const Tiles *tiles = filler->tiles;
  const Mesh *mesh = filler->mesh;
  int64_t first = 0, end = filler->run_count;
  while (first < end && filler->runs[first].first.plane < observer.plane)
    first++;
  while (first < end && filler->runs[end - 1].first.plane > observer.plane)
    end--;
  if (first == end)
    return;
  build_lookup(filler, observer, source, with_currents);
  for (int64_t column = 0; column < tiles->columns.count; column++) {
    Unknown unknown = filler->mesh->unknowns[tiles_global(&tiles->columns, column)];
    if (unknown.plane == source.plane && unknown.component == source.component)
      fill_column(filler, observer, source, unknown, wall_weight(&mesh->box, unknown),
                  filler->runs + first, end - first,
                  tiles->values + column * tiles->rows.count * tiles->scalar_width);
  }
  for (const Tap *tap = mesh->taps; tap < mesh->taps + mesh->tap_count; tap++) {
    int64_t column = tiles_local(&tiles->columns, tap->unknown[source.component]);
    if (tap->plane == source.plane && column >= 0)
      fill_column(filler, observer, source, tapped(tap, source.component), tap->weight,
                  filler->runs + first, end - first,
                  tiles->values + column * tiles->rows.count * tiles->scalar_width);
  }
}

static void fill_planes(Filler *filler, int64_t plane, int64_t other) {
  const Box *box = &filler->mesh->box;
  int64_t loaded = -1;
  for (int k = 0; k < 4; k++) {
    Family a = family_of(box, plane, k / 2), b = family_of(box, other, k % 2);
    int64_t table = table_of_charges(box, green_channel(box, plane, a.component),
                                     green_channel(box, other, b.component));
    bool with_currents = plane < box->sheet_count && a.component == b.component;
    if (table != loaded)
      transform_table(filler, table, filler->charges);
    if (with_currents)
      transform_table(filler, table_of_currents(box, k / 2, plane, other), filler->currents);
    loaded = table;
    fill_block(filler, a, b, with_currents);
    if (plane != other)
      fill_block(filler, b, a, with_currents);
  }
}

typedef struct {
  Tiles *tiles;
  const Complex *factors;
} LossFiller;

static void add_loss(void *context, int64_t row, int64_t column, int64_t term, double value) {
  const LossFiller *filler = context;
  Tiles *tiles = filler->tiles;
  row = tiles_local(&tiles->rows, row);
  column = tiles_local(&tiles->columns, column);
  if (row >= 0 && column >= 0)
    scalar_add(tiles->values, tiles->scalar_width, column * tiles->rows.count + row,
               -J * filler->factors[term] * value);
}

bool fill_matrix(Tiles *tiles, const Mesh *mesh, int64_t modes, double frequency, Profile *profile,
                 Error *error) {
  const Box *box = &mesh->box;
  Filler filler = {.tiles = tiles, .mesh = mesh, .profile = profile, .since = clock_seconds()};
  Pool *pool = &filler.pool;
  int64_t columns = box->cells[0] + 1, size = (box->cells[1] + 1) * mesh->scalar_width;
  filler.column = NEW(pool, double, size);
  filler.charges = NEW(pool, double, columns *size);
  filler.currents = NEW(pool, double, columns *size);
  filler.lookup = NEW(pool, double, 3 * columns * size);
  Complex *factors = NEW(pool, Complex, mesh_term_count(mesh));
  list_runs(&filler);
  if (tiles->rows.count * tiles->columns.count > 0)
    memset(tiles->values, 0,
           (size_t)(tiles->rows.count * tiles->columns.count * tiles->scalar_width) *
               sizeof(double));
  LowModes low;
  if (low_modes_list(pool, box, modes, frequency, &low))
    filler.fold = fold_new(pool, box, mesh->scalar_width, modes, frequency, &low, false);
  filler.transform =
      fft_plan_cosine_2d(tiles->comm, columns, box->cells[1] + 1, mesh->scalar_width);
  pool->failed |= !filler.transform;
  profile_lap(profile, STAGE_TABLES, &filler.since);
  bool ok = comm_all_ok(tiles->comm, pool_check(pool, error), error);
  for (int64_t plane = 0; plane < box->plane_count; plane++)
    for (int64_t other = 0; ok && other <= plane; other++)
      fill_planes(&filler, plane, other);
  for (int64_t k = 0; ok && k < mesh_term_count(mesh); k++)
    factors[k] = mesh_term_factor(mesh, k, frequency);
  if (ok)
    mesh_entries(mesh, add_loss, &(LossFiller){tiles, factors});
  profile_lap(profile, STAGE_FILL, &filler.since);
  fft_free(filler.transform);
  pool_free(pool);
  return ok;
}
