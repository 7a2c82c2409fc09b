// The sparse factors recover a known solution, however the rows are shared out. Runs on any number
// of ranks.
#include "external/linalg.h"
#include "factors/factors.h"
#include "support/hash.h"

#include <setjmp.h>
#include <stdarg.h>
#include <string.h>

#include <cmocka.h>

// Two levels of a grid. It is wide enough for fronts that take several blocks and BLAS.
enum { SIDE = 30, ROWS = 2 * SIDE * SIDE };

typedef enum { IN_STRIPES, AT_RANDOM, ALL_ON_THE_LAST, SHARINGS } Sharing;

typedef struct {
  Pool pool;
  Communicator comm;
  Sparse matrix;
  GridPosition positions[ROWS];
  int32_t owners[ROWS];
  int64_t keys[ROWS];
  Factors factors;
} Problem;

static double noise(int64_t seed) {
  return (double)(hash_scramble((uint64_t)seed + 1) % 2001) / 1000 - 1;
}

static void begin(Problem *problem, Sharing sharing) {
  *problem = (Problem){.comm = comm_duplicate(MPI_COMM_WORLD)};
  problem->factors.comm = &problem->comm;
  int ranks = problem->comm.size;
  for (int32_t row = 0; row < ROWS; row++) {
    int32_t x = row % SIDE, y = row / SIDE % SIDE, patch = x / 5 + y / 4 * SIDE;
    problem->positions[row] = (GridPosition){{x, y}};
    problem->keys[row] = 1000 - 3 * row;
    problem->owners[row] = sharing == IN_STRIPES ? y * ranks / SIDE
                           : sharing == AT_RANDOM
                               ? (int32_t)(hash_scramble((uint64_t)patch) % 97) % ranks
                               : ranks - 1;
  }
}

static void end(Problem *problem) {
  factors_free(&problem->factors);
  comm_free(&problem->comm);
  pool_free(&problem->pool);
}

// Links of random sizes, and a shift of either sign. The upper level falls into strips, and the row
// `empty` has only zeros.
static void assemble(Problem *problem, int scalar_width, int64_t empty) {
  SparseStamps stamps;
  for (int round = problem->matrix.start ? 1 : 0; round < 2; round++) {
    assert_true(stamps_begin(&stamps, &problem->pool, &problem->matrix, ROWS, scalar_width,
                             LOWER_TRIANGLE));
    for (int64_t row = 0; row < ROWS; row++) {
      const int32_t *at = problem->positions[row].at;
      bool upper = row >= ROWS / 2;
      const int64_t others[] = {at[0] > 0 ? row - 1 : row,
                                at[1] > 0 && !(upper && at[1] % 7 == 0) ? row - SIDE : row,
                                upper && at[0] < 9 ? row - ROWS / 2 : row};
      for (int64_t k = 0; k < COUNT_OF(others); k++)
        stamps_link(&stamps, row, others[k],
                    (row != empty && others[k] != empty) *
                        (2 + noise(3 * row + k) + J * noise(-3 * row - k)));
      stamps_link(&stamps, row, -1, row == empty ? 0 : row % 3 ? 1 : -30);
    }
    assert_true(stamps_end(&stamps));
  }
}

static bool compute(Problem *problem, bool positioned, Error *error) {
  RowLabels labels = {positioned ? problem->positions : NULL, problem->owners, problem->keys};
  return factors_compute(&problem->factors, &problem->matrix, labels, NULL, error);
}

// The place of a real part in a multivector; the imaginary part follows after the width.
static int64_t place(MultivectorShape shape, int64_t row, int vector) {
  return row * multivector_size(shape) + vector;
}

static void add_product(const Problem *problem, MultivectorShape shape, int64_t row, int64_t column,
                        Complex entry, double *b) {
  for (int vector = 0; problem->owners[row] == problem->comm.rank && vector < shape.width;
       vector++) {
    int64_t at = place(shape, column, vector);
    Complex term = entry * (noise(at) + (shape.scalar_width == 2) * J * noise(at + shape.width));
    b[place(shape, row, vector)] += creal(term);
    if (shape.scalar_width == 2)
      b[place(shape, row, vector) + shape.width] += cimag(term);
  }
}

static void check_solution(Problem *problem, MultivectorShape shape) {
  const Sparse *matrix = &problem->matrix;
  int64_t size = multivector_size(shape);
  double *values = NEW(&problem->pool, double, ROWS *size);
  bool solved[ROWS] = {0};
  for (int64_t row = 0; row < ROWS; row++)
    for (int64_t k = matrix->start[row]; k < matrix->start[row + 1]; k++) {
      int64_t column = matrix->column[k];
      add_product(problem, shape, row, column, sparse_value(matrix, k), values);
      if (column != row)
        add_product(problem, shape, column, row, sparse_value(matrix, k), values);
      if (max64(problem->owners[row], problem->owners[column]) == problem->comm.rank)
        solved[row] = solved[column] = true;
    }
  factors_solve(&problem->factors, shape, values, NEW(&problem->pool, double, ROWS *size));
  for (int64_t k = 0; k < ROWS * size; k++)
    assert_true(fabs(values[k] - (solved[k / size] ? noise(k) : 0)) < 1e-10);
}

static void real_and_complex_by_turns(void **state) {
  (void)state;
  for (Sharing sharing = IN_STRIPES; sharing < SHARINGS; sharing++) {
    Problem problem;
    begin(&problem, sharing);
    for (int turn = 0; turn < 3; turn++) {
      assemble(&problem, 1 + turn % 2, -1);
      assert_true(compute(&problem, sharing != AT_RANDOM, &(Error){0}));
      for (int scalar_width = 1 + turn % 2; scalar_width <= 2; scalar_width++)
        for (int width = 1; width <= MULTIVECTOR_WIDEST; width *= 2)
          check_solution(&problem, (MultivectorShape){scalar_width, width});
    }
    end(&problem);
  }
}

// The rows of one column of the grid lie within ranks, and between them.
static void a_singular_matrix_fails_on_all_ranks(void **state) {
  (void)state;
  Problem problem;
  begin(&problem, IN_STRIPES);
  for (int64_t y = 0; y < SIDE; y++) {
    Error error = {0};
    assemble(&problem, 1, y * SIDE);
    assert_false(compute(&problem, true, &error));
    assert_non_null(strstr(error.text, "singular"));
  }
  end(&problem);
}

int main(int count, char **words) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(real_and_complex_by_turns),
                                     cmocka_unit_test(a_singular_matrix_fails_on_all_ranks)};
  MPI_Init(&count, &words);
  linalg_limit_threads();
  int failures = cmocka_run_group_tests(tests, NULL, NULL);
  MPI_Finalize();
  return failures;
}
