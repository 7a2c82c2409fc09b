#include "edges/straight_edges.h"

#include "edges/plane_geometry.h"
#include "external/linalg.h"

#include <stdlib.h>

// Edges between these normals are interpolated by their angle.
static const int NORMALS[][2] = {{1, 0}, {4, 1}, {2, 1}, {3, 2}, {1, 1},
                                 {2, 3}, {1, 2}, {1, 4}, {0, 1}};
enum { DIRECTIONS = COUNT_OF(NORMALS) };
// In cells: the strip that stands for a wide one, and each of the two beside a gap.
enum { WIDE_STRIP = 8, BESIDE_GAP = 4 };
// Table nodes: over a period of u; over half of one; and over the root of a narrow width. Steep
// directions have short periods, and take fewer.
enum { PHASES = 16, CENTRES = 8, WIDTHS = 24 };
enum { ALIASES = 5, MOST_WAVES = 4096, MOST_DISTANCE = 72, MOST_UNKNOWNS = 64 };
// In cells: the last part of WIDE, over which a narrow feature's own growth fades.
static const double FADE = 0.75;

typedef enum { STRIP, GAP } Feature;

// Values that are not solved yet are NaN.
typedef struct {
  const StraightEdges *edges;
  Field field;
  const int *normal;
  double length;                             // of the normal: u per cell
  int stride;                                // between the nodes of its tables
  double slope;                              // u per metre
  double mutual[MOST_DISTANCE];              // between unknowns, by their distance in u
  double wide[PHASES];                       // growth in u
  double fine[2][WIDTHS + 1];                // response per period, by feature
  double narrow[2][WIDTHS + 1][CENTRES + 1]; // further growth in u
} Direction;

struct StraightEdges {
  Pool *pool;
  double step[2], stiffness[FIELD_COUNT][2], openness;
  StaticKernel kernels[FIELD_COUNT];
  Direction *directions[FIELD_COUNT][DIRECTIONS];
};

// A pulse's squared spectrum at the aliases of one wave. The last stands for all farther ones.
typedef struct {
  double k2[2 * ALIASES + 2], weight[2 * ALIASES + 2];
} Aliases;

static Aliases aliases_of(double angle, double step) {
  Aliases aliases;
  double rest = 1;
  angle = remainder(angle, 2 * PI);
  for (int n = 0; n <= 2 * ALIASES; n++) {
    double alias = angle + 2 * PI * (n - ALIASES);
    aliases.k2[n] = square(alias / step);
    rest -= aliases.weight[n] = square(sinc(alias / 2));
  }
  aliases.k2[2 * ALIASES + 1] = square(2 * PI * (2 * ALIASES + 1) / step);
  aliases.weight[2 * ALIASES + 1] = rest;
  return aliases;
}

// The energy of one period of a wave exp(j theta u): of the cells' charges, or of the steps in the
// currents' stream function from one u to the next.
static double wave_energy(const Direction *direction, double theta) {
  const double *step = direction->edges->step;
  const StaticKernel *kernel = &direction->edges->kernels[direction->field];
  Aliases x = aliases_of(direction->normal[0] * theta, step[0]);
  Aliases y = aliases_of(direction->normal[1] * theta, step[1]);
  double currents[2], sum = 0;
  for (int axis = 0; axis < 2; axis++)
    currents[axis] = square(sin(direction->normal[axis] * theta / 2) / sin(theta / 2)) *
                     step[1 - axis] / step[axis];
  for (int m = 0; m < COUNT_OF(x.k2); m++)
    for (int n = 0; n < COUNT_OF(y.k2); n++) {
      double weight =
          x.weight[m] * y.weight[n] *
          (direction->field == ELECTRIC ? 1 / (step[0] * step[1])
                                        : currents[0] * y.weight[n] + currents[1] * x.weight[m]);
      if (fabs(x.weight[m] * y.weight[n]) > 1e-12)
        sum += weight * static_kernel_at(kernel, x.k2[m] + y.k2[n]);
    }
  return sum;
}

static Direction *direction_of(StraightEdges *edges, Field field, int index) {
  Direction *direction = edges->directions[field][index];
  if (direction)
    return direction;
  direction = edges->directions[field][index] = NEW(edges->pool, Direction, 1);
  if (!direction)
    return NULL;
  const int *normal = NORMALS[index];
  const double *step = edges->step;
  *direction = (Direction){.edges = edges,
                           .field = field,
                           .normal = normal,
                           .length = hypot(normal[0], normal[1]),
                           .stride = normal[0] + normal[1] > 2 ? 2 : 1,
                           .slope = hypot(normal[0] / step[0], normal[1] / step[1])};
  int waves = (int)fmin(MOST_WAVES, 5 * KERNEL_DEPTH * fmax(step[0], step[1]) * direction->slope);
  for (int wave = 0; wave < waves; wave++) {
    double theta = PI * (wave + 0.5) / waves, energy = wave_energy(direction, theta) / waves;
    Complex turn = cexp(J * theta), phase = 1;
    for (int m = 0; m < MOST_DISTANCE; m++, phase *= turn)
      direction->mutual[m] += energy * creal(phase);
  }
  for (int k = 0; k < PHASES; k++)
    direction->wide[k] = NAN;
  for (int k = 0; k < 2 * (WIDTHS + 1); k++) {
    direction->fine[k % 2][k / 2] = NAN;
    for (int centre = 0; centre <= CENTRES; centre++)
      direction->narrow[k % 2][k / 2][centre] = NAN;
  }
  return direction;
}

// One strip, or two of opposite potential, on the grid.
typedef struct {
  int count;
  double bounds[2][2]; // in u
  double grows[2][2];  // the direction in which each bound moves with the growth sought
} Strips;

typedef struct {
  int count;
  int at[MOST_UNKNOWNS];
  double matrix[MOST_UNKNOWNS][MOST_UNKNOWNS], potential[MOST_UNKNOWNS]; // the lower triangle
} System;

// The share of a cell that lies less than u above its lowest corner.
static double share_below(const int normal[2], double u) {
  double small = fmin(normal[0], normal[1]), large = fmax(normal[0], normal[1]);
  u = clamp(u, 0, small + large);
  double rest = small + large - u;
  return u < small      ? square(u) / (2 * small * large)
         : rest < small ? 1 - square(rest) / (2 * small * large)
                        : (u - small / 2) / large;
}

static double cut_term(double stiffness, double fraction) {
  return stiffness * (1 / fmax(fraction, 1e-9) - 1 + 1e-9);
}

static void add_unknown(System *system, int at, double term) {
  double *row = system->matrix[system->count];
  for (int k = 0; k < system->count; k++)
    row[k] = 0;
  row[system->count] = term;
  system->at[system->count++] = at;
}

static void add_cells(const Direction *direction, double low, double high, System *system) {
  const int *normal = direction->normal;
  const double *stiffness = direction->edges->stiffness[ELECTRIC];
  double mixed = (square(normal[0]) * stiffness[0] + square(normal[1]) * stiffness[1]) /
                 square(direction->length);
  for (int m = (int)floor(low) + 1 - normal[0] - normal[1]; m < high; m++)
    add_unknown(system, m,
                cut_term(mixed, share_below(normal, high - m) - share_below(normal, low - m)));
}

// A rooftop whose side runs along an axis carries as many steps as the normal has along it.
static void add_steps(const Direction *direction, double low, double high, System *system) {
  int first = (int)floor(low), end = (int)ceil(high), offset = system->count - first;
  for (int m = first; m < end; m++)
    add_unknown(system, m, 0);
  for (int axis = 0; axis < 2; axis++)
    for (int span = direction->normal[axis], m = first + 1 - span; span > 0 && m < end; m++) {
      double term = cut_term(direction->edges->stiffness[MAGNETIC][axis],
                             (fmin(high, m + span) - fmax(low, m)) / span);
      for (int64_t a = max64(m, first); a < min64(m + span, end); a++)
        for (int64_t b = max64(m, first); b <= a; b++)
          system->matrix[offset + a][offset + b] += term;
    }
}

// The sum of potential times charge, per period: |L^-1 v|^2 with Cholesky's L. The systems are too
// small for a library's call to pay.
static double system_response(const Direction *direction, System *system) {
  double sum = 0, inverses[MOST_UNKNOWNS];
  for (int a = 0; a < system->count; a++) {
    double *row = system->matrix[a];
    for (int b = 0; b <= a; b++) {
      double value = row[b] + direction->mutual[abs(system->at[a] - system->at[b])];
#pragma omp simd reduction(- : value)
      for (int k = 0; k < b; k++)
        value -= row[k] * system->matrix[b][k];
      if (b == a)
        inverses[a] = 1 / sqrt(fmax(value, 1e-12 * direction->mutual[0]));
      else
        system->potential[a] -= value * inverses[b] * system->potential[b];
      row[b] = value * inverses[b];
    }
    system->potential[a] *= inverses[a];
    sum += square(system->potential[a]);
  }
  return sum;
}

static double grid_response(const Direction *direction, const Strips *strips, double growth) {
  System system;
  system.count = 0;
  for (int k = 0; k < strips->count; k++) {
    double low = strips->bounds[k][0] + strips->grows[k][0] * growth;
    double high = strips->bounds[k][1] + strips->grows[k][1] * growth;
    int first = system.count;
    if (high > low)
      (direction->field == ELECTRIC ? add_cells : add_steps)(direction, low, high, &system);
    for (int m = first; m < system.count; m++)
      system.potential[m] = k ? -1 : 1;
  }
  return system_response(direction, &system);
}

// The same for a finely divided strip from u = `from` to `to`, with its image.
static double fine_response(const Direction *direction, double from, double to, double image) {
  const StraightEdges *edges = direction->edges;
  double period = edges->step[0] * edges->step[1] * direction->slope;
  return 2 * (direction->field == ELECTRIC ? period : 1 / period) *
         strip_response(&edges->kernels[direction->field], from / direction->slope,
                        to / direction->slope, image);
}

// The response rises with the growth. The Illinois form of the regula falsi finds where it is met.
static double solve_growth(const Direction *direction, const Strips *strips, double wanted) {
  double at[2] = {-MOST_GROWTH * direction->length, MOST_GROWTH * direction->length}, miss[2];
  for (int side = 0; side < 2; side++) {
    miss[side] = grid_response(direction, strips, at[side]) - wanted;
    if (side ? miss[side] <= 0 : miss[side] >= 0)
      return at[side];
  }
  double growth = 0;
  for (int round = 0, last = -1; round < 40; round++) {
    growth = (at[0] * miss[1] - at[1] * miss[0]) / (miss[1] - miss[0]);
    double value = grid_response(direction, strips, growth) - wanted;
    if (fabs(value) < 1e-6 * wanted)
      break;
    int side = value > 0;
    miss[!side] /= side == last ? 2 : 1;
    at[side] = growth;
    miss[side] = value;
    last = side;
  }
  return growth;
}

// Of a wide strip's edge at u, with the metal below it.
static double wide_growth(Direction *direction, double u) {
  const int phases = PHASES / direction->stride / direction->stride;
  double place = (u - floor(u)) * phases, growth = 0;
  for (int node = (int)place; node <= (int)place + 1; node++) {
    double *known = &direction->wide[node % phases];
    if (isnan(*known)) {
      double half = floor(WIDE_STRIP * direction->length / 2) + (double)(node % phases) / phases;
      *known = solve_growth(direction, &(Strips){1, {{-half, half}}, {{-1, 1}}},
                            fine_response(direction, 0, half, 1));
    }
    growth += (1 - fabs(place - node)) * *known;
  }
  return growth;
}

static double solve_narrow(Direction *direction, Feature feature, int width, double centre) {
  double half = WIDE * square((double)width / WIDTHS) * direction->length / 2;
  double far = half + BESIDE_GAP * direction->length, *fine = &direction->fine[feature][width];
  if (isnan(*fine))
    *fine = feature == STRIP ? fine_response(direction, 0, half, 1)
                             : fine_response(direction, half, far, -1);
  Strips strips = {1, {{centre - half, centre + half}}, {{-1, 1}}};
  if (feature == GAP)
    strips = (Strips){
        2, {{centre - far, centre - half}, {centre + half, centre + far}}, {{0, 1}, {-1, 0}}};
  for (int k = 0; k < strips.count; k++) {
    strips.bounds[k][0] -= wide_growth(direction, -strips.bounds[k][0]);
    strips.bounds[k][1] += wide_growth(direction, strips.bounds[k][1]);
  }
  return solve_growth(direction, &strips, *fine);
}

// What both edges of a feature, `width` cells wide about u = `centre`, grow beyond wide_growth.
static double narrow_growth(Direction *direction, Feature feature, double width, double centre) {
  if (width >= WIDE)
    return 0;
  const int stride = direction->stride, widths = WIDTHS / stride,
            centres = CENTRES / stride / stride;
  double place[2] = {fmax(1, sqrt(width / WIDE) * widths),
                     fabs(remainder(centre, 1)) * 2 * centres};
  int first[2] = {(int)fmin(place[0], widths - 1), (int)fmin(place[1], centres - 1)};
  double growth = 0;
  for (int k = 0; k < 4; k++) {
    int row = first[0] + k / 2, column = first[1] + k % 2;
    double *known = &direction->narrow[feature][row][column];
    if (isnan(*known))
      *known = solve_narrow(direction, feature, row * stride, 0.5 * column / centres);
    growth += (1 - fabs(place[0] - row)) * (1 - fabs(place[1] - column)) * *known;
  }
  return growth * fmin(1, (WIDE - width) / FADE);
}

static double growth_along(Direction *direction, const EdgePoint *point) {
  const double normal[2] = {copysign(direction->normal[0], point->normal[0]),
                            copysign(direction->normal[1], point->normal[1])};
  double u = dot(normal, point->at), per_cell = dot(normal, point->normal);
  return (wide_growth(direction, u) +
          narrow_growth(direction, STRIP, point->width, u - per_cell * point->width / 2) +
          narrow_growth(direction, GAP, point->gap, u + per_cell * point->gap / 2)) /
         direction->length;
}

double straight_edges_growth(StraightEdges *edges, Field field, const EdgePoint *point) {
  const double normal[2] = {fabs(point->normal[0]), fabs(point->normal[1])};
  double past[DIRECTIONS], growth = 0; // the sine of the angle from each direction
  int next = 0;
  do {
    const double known[2] = {NORMALS[next][0], NORMALS[next][1]};
    past[next] = cross(known, normal) / sqrt(dot(known, known));
  } while ((next == 0 || past[next] > 0) && ++next < DIRECTIONS);
  for (int index = next - 1; index <= next; index++) {
    double weight = 1 - fabs(past[index]) / (past[next - 1] - past[next]);
    Direction *direction = weight > 1e-5 ? direction_of(edges, field, index) : NULL;
    if (direction)
      growth += weight * growth_along(direction, point);
  }
  return clamp(growth, -MOST_GROWTH, MOST_GROWTH);
}

// With A = 1 / (Z^-1)[edge, edge], a straight strip's response is linear in its last cell's share.
static bool solve_stiffness(StraightEdges *edges, Field field, int across) {
  const Direction *direction = direction_of(edges, field, across ? DIRECTIONS - 1 : 0);
  double matrix[WIDE_STRIP][WIDE_STRIP], charges[WIDE_STRIP] = {1};
  for (int a = 0; direction && a < WIDE_STRIP; a++)
    for (int b = 0; b < WIDE_STRIP; b++)
      matrix[a][b] = direction->mutual[abs(a - b)];
  if (!direction || !linalg_solve(1, WIDE_STRIP, 1, matrix, charges))
    return false;
  edges->stiffness[field][across] = 1 / charges[0];
  return true;
}

// The growth stops rising with the ground two cells away. A corner feels it farther off, as does a
// ripple of current that is 25 cells long. The constants belong to the fit in bends.c.
static double solve_openness(const StraightEdges *edges) {
  const double open_growth = 0.11, cell = sqrt(edges->step[0] * edges->step[1]);
  const double slow = 0.25 / cell, fast = 300 / cell;
  const StaticKernel *kernel = &edges->kernels[MAGNETIC];
  double growth = 0, depth = slow * static_kernel_at(kernel, square(slow)) /
                             (fast * static_kernel_at(kernel, square(fast)));
  for (int across = 0; across < 2; across++)
    growth += wide_growth(edges->directions[MAGNETIC][across ? DIRECTIONS - 1 : 0], 0) / 2;
  return pow(clamp(growth / open_growth, 0, 1), 3) + 1.15 * clamp(depth - 0.68, 0, 0.32);
}

StraightEdges *straight_edges_new(Pool *pool, const Surroundings *surroundings,
                                  const double step[2]) {
  StraightEdges *edges = NEW(pool, StraightEdges, 1);
  if (!edges)
    return NULL;
  *edges = (StraightEdges){.pool = pool, .step = {step[0], step[1]}};
  for (Field field = ELECTRIC; field < FIELD_COUNT && !pool->failed; field++)
    if (!static_kernel_fit(surroundings, field, step, &edges->kernels[field]) ||
        !solve_stiffness(edges, field, 0) || !solve_stiffness(edges, field, 1))
      pool->failed = true;
  if (pool->failed)
    return NULL;
  edges->openness = solve_openness(edges);
  return edges;
}

double straight_edges_stiffness(const StraightEdges *edges, Field field, int across) {
  return edges->stiffness[field][across];
}

double straight_edges_openness(const StraightEdges *edges) {
  return edges->openness;
}
