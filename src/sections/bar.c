// Half of the section, x >= 0, on a tensor grid. The potential u is 0 on the grounds and obeys
//   -div(a grad u) + m (u - 1) = 0,
// where a is the permittivity or 1 / mu, and m is j w sigma in the bar and 0 elsewhere. For a
// current, u = j w A / E. The flux that leaves the bar is C, or j w / Z.
//
// Only differences between solutions on one grid are used, in which most of its error cancels.
#include "sections/bar.h"

#include "support/simd.h"

// Grid lines lie at distances from the bar's faces that grow by this ratio. One that reaches the
// end of its interval merges into it, so results are continuous in every dimension.
static const double GRADING = 1.6;
// The first distance, in parts of the bar's smaller side and of the skin depth.
static const double OF_SIDE = 1.0 / 40, OF_SKIN = 1.0 / 3;
// A coefficient that is as good as infinite. A larger one adds rounding that derivatives would see.
static const double STIFF = 1e4;

typedef struct {
  double *at;
  int64_t count;
} GridLines;

typedef struct {
  Pool *pool;
  const Bar *bar;
  GridLines x, z;
  int64_t side, faces[2]; // the lines that bound the bar
  int64_t across;         // the line at which the ground beside it starts
} Grid;

typedef struct {
  bool electric, foil;
  double growth;   // moves the bar's side out, and the lines near it along
  Complex eddy;    // j w mu0 sigma; 0 for a perfect conductor
  Complex plating; // on the outer face and the side, as a length of free space
} Problem;

// Adds the lines after `from`, up to `to`; they are finest at one of the two.
static void add_lines(Pool *pool, GridLines *lines, double from, double to, double first,
                      bool fine_at_end) {
  double length = to - from, step = first / (GRADING - 1);
  int64_t count = (int64_t)(log(1 + 0.9999 * length / step) / log(GRADING));
  for (int64_t k = 1; k <= count; k++) {
    double distance = step * (pow(GRADING, (double)(fine_at_end ? count + 1 - k : k)) - 1);
    PUSH(pool, double, lines->at, lines->count, fine_at_end ? to - distance : from + distance);
  }
  PUSH(pool, double, lines->at, lines->count, to);
}

static Grid grid_of(Pool *pool, const Bar *bar, double skin_depth) {
  Grid grid = {.pool = pool, .bar = bar};
  double first = fmin(OF_SIDE * fmin(bar->width, bar->height), OF_SKIN * skin_depth);
  double half = bar->width / 2, top = bar->height;
  PUSH(pool, double, grid.x.at, grid.x.count, 0);
  add_lines(pool, &grid.x, 0, half, first, true);
  grid.side = grid.x.count - 1;
  double beyond = half + bar->gap;
  if (bar->gap > 0) {
    add_lines(pool, &grid.x, half, half + bar->gap / 2, first, false);
    add_lines(pool, &grid.x, half + bar->gap / 2, beyond, first, true);
  }
  grid.across = bar->gap > 0 ? grid.x.count - 1 : INT64_MAX;
  add_lines(pool, &grid.x, beyond, beyond + 1.5 * (bar->room[0] + top + bar->room[1]), first,
            false);
  PUSH(pool, double, grid.z.at, grid.z.count, -bar->room[0]);
  add_lines(pool, &grid.z, -bar->room[0], 0, first, true);
  grid.faces[0] = grid.z.count - 1;
  add_lines(pool, &grid.z, 0, top / 2, first, false);
  add_lines(pool, &grid.z, top / 2, top, first, true);
  grid.faces[1] = grid.z.count - 1;
  add_lines(pool, &grid.z, top, top + bar->room[1], first, false);
  return grid;
}

// One element's coefficients, times its area over its length squared along each axis.
typedef struct {
  Complex along_x, along_z, mass;
} Element;

static Element element_at(const Grid *grid, const Problem *problem, int64_t i, int64_t j) {
  const Bar *bar = grid->bar;
  double dx = grid->x.at[i + 1] - grid->x.at[i], dz = grid->z.at[j + 1] - grid->z.at[j];
  bool in_slab = j >= grid->faces[0] && j < grid->faces[1], within = i < grid->side;
  if (within)
    dx *= 1 + 2 * problem->growth / bar->width;
  else if (bar->gap > 0 && i < grid->across)
    dx *= 1 - 2 * problem->growth / bar->gap;
  double a = !problem->electric ? 1 : in_slab ? bar->beside : bar->eps[j >= grid->faces[1]];
  Complex deep_x = dx, deep_z = dz;
  if (in_slab && i == grid->side)
    deep_x += problem->plating;
  if (within && j == grid->faces[1])
    deep_z += problem->plating;
  return (Element){a * dz / deep_x, a * dx / deep_z * (in_slab && problem->foil ? STIFF : 1),
                   in_slab && within ? problem->eddy * dx * dz : 0};
}

// Between two corners of an element, numbered x + 2 z. Each 1-D mass matrix is the mean of the
// lumped and the consistent one, whose errors are opposite.
static Complex element_entry(Element element, int a, int b) {
  int apart_x = (a ^ b) & 1, apart_z = (a ^ b) >> 1;
  double mass_x = apart_x ? 1.0 / 12 : 5.0 / 12, mass_z = apart_z ? 1.0 / 12 : 5.0 / 12;
  return element.along_x * (apart_x ? -1 : 1) * mass_z +
         element.along_z * (apart_z ? -1 : 1) * mass_x + element.mass * mass_x * mass_z;
}

static bool is_ground(const Grid *grid, int64_t i, int64_t j) {
  return i == grid->x.count - 1 || j == 0 || j == grid->z.count - 1 ||
         (i >= grid->across && j >= grid->faces[0] && j <= grid->faces[1]);
}

static bool is_perfect(const Grid *grid, const Problem *problem, int64_t i, int64_t j) {
  return problem->eddy == 0 && i <= grid->side && j >= grid->faces[0] && j <= grid->faces[1];
}

// A symmetric band matrix, of which each column holds the diagonal and `band` entries below it.
typedef struct {
  int64_t size, band;
  double *re, *im; // im is NULL for a real matrix
} Band;

// LAPACK has no factors for a complex symmetric band, and its general ones take several times as
// long. These need no pivoting, since the real part is positive definite. With the matrix L D L',
// returns b' A^-1 b = sum of y^2 / D for L y = b, and overwrites both.
VECTORISED static Complex band_energy(Band matrix, Complex *b) {
  const int64_t stride = matrix.band + 1;
  Complex energy = 0;
  for (int64_t k = 0; k < matrix.size; k++) {
    const double *re = matrix.re + k * stride, *im = matrix.im ? matrix.im + k * stride : NULL;
    Complex inverse = 1 / (re[0] + (im ? J * im[0] : 0));
    energy += b[k] * b[k] * inverse;
    for (int64_t j = 1; j < stride && k + j < matrix.size; j++) {
      Complex factor = (re[j] + (im ? J * im[j] : 0)) * inverse;
      const double a = creal(factor), c = cimag(factor);
      if (a == 0 && c == 0)
        continue;
      b[k + j] -= factor * b[k];
      double *restrict to_re = matrix.re + (k + j) * stride - j;
      double *restrict to_im = im ? matrix.im + (k + j) * stride - j : NULL;
      for (int64_t i = j; !im && i < stride; i++)
        to_re[i] -= a * re[i];
      for (int64_t i = j; im && i < stride; i++) {
        to_re[i] -= a * re[i] - c * im[i];
        to_im[i] -= a * im[i] + c * re[i];
      }
    }
  }
  return energy;
}

static bool is_fixed(const Grid *grid, const Problem *problem, int64_t i, int64_t j) {
  return is_ground(grid, i, j) || is_perfect(grid, problem, i, j);
}

// The unknown is v = 1 - u, which is 1 on the grounds. Returns the flux into them from both halves.
static bool solve_flux(const Grid *grid, Problem problem, Complex *flux) {
  int64_t width = grid->x.count, n = width * grid->z.count, stride = width + 2;
  Band matrix = {n, stride - 1, NEW(grid->pool, double, stride *n),
                 problem.eddy != 0 ? NEW(grid->pool, double, stride *n) : NULL};
  Complex *pull = NEW(grid->pool, Complex, n);
  if (grid->pool->failed)
    return false;
  *flux = 0;
  for (int64_t k = 0; k < n; k++)
    matrix.re[k * stride] = is_fixed(grid, &problem, k % width, k / width);
  for (int64_t j = 0; j + 1 < grid->z.count; j++)
    for (int64_t i = 0; i + 1 < width; i++) {
      Element element = element_at(grid, &problem, i, j);
      Complex entries[4];
      bool ground[4], fixed[4];
      for (int a = 0; a < 4; a++) {
        entries[a] = element_entry(element, 0, a);
        ground[a] = is_ground(grid, i + a % 2, j + a / 2);
        fixed[a] = is_fixed(grid, &problem, i + a % 2, j + a / 2);
      }
      for (int pair = 0; pair < 16; pair++) {
        int a = pair / 4, b = pair % 4;
        int64_t row = (j + a / 2) * width + i + a % 2, column = (j + b / 2) * width + i + b % 2;
        if (ground[b] && (ground[a] || !fixed[a]))
          *(ground[a] ? flux : &pull[row]) += entries[a ^ b];
        if (fixed[a] || fixed[b] || row < column)
          continue;
        matrix.re[column * stride + row - column] += creal(entries[a ^ b]);
        if (matrix.im)
          matrix.im[column * stride + row - column] += cimag(entries[a ^ b]);
      }
    }
  *flux = 2 * (*flux - band_energy(matrix, pull));
  pool_release(grid->pool, matrix.re);
  pool_release(grid->pool, matrix.im);
  pool_release(grid->pool, pull);
  return isfinite(creal(*flux)) && isfinite(cimag(*flux));
}

bool bar_growth(Pool *pool, const Bar *bar, double *electric, double *magnetic) {
  Grid grid = grid_of(pool, bar, INFINITY);
  for (int kind = 0; kind < 2; kind++) {
    // One step of the secant rule, from about the expected distance.
    double trial = -0.05 * fmin(bar->width, bar->height);
    Complex solid, foil, moved;
    if (!solve_flux(&grid, (Problem){.electric = kind}, &solid) ||
        !solve_flux(&grid, (Problem){.electric = kind, .foil = true}, &foil) ||
        !solve_flux(&grid, (Problem){.electric = kind, .foil = true, .growth = trial}, &moved))
      return false;
    *(kind ? electric : magnetic) = trial * creal(solid - foil) / creal(moved - foil);
  }
  return true;
}

// Roughness is measured on flat faces, so it adds its impedance to the current as it lies on the
// smooth bar. That current's squared density is the bar's resistance over that of a face.
bool bar_impedance(Pool *pool, const Bar *bar, double frequency, Complex *impedance) {
  const Metal *metal = bar->metal;
  Complex gamma = metal_propagation(metal, frequency), free = J * 2 * PI * frequency * MU0;
  Grid grid = grid_of(pool, bar, 1 / creal(gamma));
  Complex roughness = metal_finish(metal, false, frequency), bare, real, perfect;
  Problem plated = {.eddy = gamma * gamma,
                    .plating = (metal_finish(metal, true, frequency) - roughness) / free};
  if (!solve_flux(&grid, (Problem){.eddy = plated.eddy}, &bare) ||
      !solve_flux(&grid, (Problem){0}, &perfect))
    return false;
  real = bare;
  if (metal->plating_count > 0 && !solve_flux(&grid, plated, &real))
    return false;
  double face = creal(gamma / metal->sigma / ctanh(gamma * bar->height / 2));
  *impedance = free * (1 / real - 1 / perfect) + roughness * creal(free / bare) / face;
  return true;
}
