// The rates are those of one core of the machine in docs/performance.md, where the benchmark
// `estimates` checks them. Only their ratios decide the plan.
#include "planner/costs.h"

#include "external/tiles.h"
#include "solvers/solver.h"
#include "sweep/adaptive.h"

#include <limits.h>

static const double FLOPS = 3e10, SET_UP_SECONDS = 2e-3;
// Per real value: of the dense matrix, a table, a line, a plane's modes, and a vector in the Krylov
// recurrence, the sparse terms and the projection.
static const double FILL_SECONDS = 1.5e-9, FOLD_SECONDS = 1e-8, LINE_SECONDS = 8e-9,
                    COLUMN_SECONDS = 7e-9, KRYLOV_SECONDS = 1e-8, SPARSE_SECONDS = 4e-9,
                    PROJECT_SECONDS = 1.5e-8;
// Per real table, whatever the grid; per real product of a coupling; per cut cell of the layout.
static const double TABLE_SECONDS = 1.5e-4, COUPLING_SECONDS = 5e-10, CUT_SECONDS = 4e-5;
// Beyond so many modes of all planes, a product waits ever more for memory.
static const double CACHED_VALUES = 5e5;
// Per node of the preconditioner at 2^16 nodes: its assembly and factors, and one step.
static const double FACTOR_SECONDS = 2.8e-6, STEP_SECONDS = 1.2e-7, NODE_BYTES = 900;
// Per unknown of a mesh; and per cut cell, in the layout and in the mesh.
static const double MESH_SECONDS = 1e-7, MESH_BYTES = 70, CUT_BYTES = 300, CUT_MESH_BYTES = 1200;
// While a layout is drawn: per cell and plane, with room for two more planes, and per cut cell.
static const double CANVAS_BYTES = 2, CUTTING_BYTES = 1500;
// Typical counts: the share of a direct solve's steps that an adaptive sweep's takes;
// solves for the first low frequency, and products per gap for each.
static const double SAMPLE_SHARE = 0.6, STATIC_SOLVES = 3, STATIC_PRODUCTS = 20;
// Tables that only save time fill the memory to this share.
static const double FULL = 0.9;
// Per unknown at low frequency: the tree, and the sparse terms of three boards with loss.
static const double TREE_BYTES = 110, STATIC_TERM_BYTES = 200;
// A group's fullest rank holds this much more than an even share of the vectors and the factors.
static const double UNEVENNESS = 1.4;
// The share of the work in messages and waiting: per doubling of a group, or per rank if dense.
static const double FFT_OVERHEAD = 0.1, DENSE_OVERHEAD = 0.02;

static double fullest_share(int ranks) {
  return fmin(1, UNEVENNESS / ranks);
}

static double fold_seconds(const Workload *work, double modes) {
  double tables = work->tables * work->scalar_width + 4;
  return SET_UP_SECONDS + tables * (TABLE_SECONDS + FOLD_SECONDS * modes);
}

static double product_seconds(const Workload *work) {
  const SolveSize *size = &work->fft;
  double uncached = 1 + 0.2 * log2(fmax(1, size->modes * size->planes / CACHED_VALUES));
  return work->scalar_width * uncached *
         (LINE_SECONDS * size->line_values + COLUMN_SECONDS * size->modes * size->planes +
          COUPLING_SECONDS * work->scalar_width * size->couplings +
          SPARSE_SECONDS * size->unknowns);
}

static double spectra_bytes(const Workload *work) {
  return 8 * work->scalar_width * work->fft.couplings;
}

static double vector_bytes(const Workload *work, double unknowns) {
  return 8 * work->scalar_width * unknowns;
}

// The lines of a batch of vectors.
static double exchange_bytes(const Workload *work) {
  double values = work->fft.line_values;
  return 16 * work->scalar_width * values *
         (double)solver_batch((int64_t)work->block_width, values, work->fft.unknowns);
}

Cost cost_of_dense_solve(const Workload *work, int ranks) {
  double n = work->unknowns, share = tiles_largest_share((int64_t)n, ranks);
  double flops = square(work->scalar_width) * n * n * (2 * n / 3 + 2 * work->gaps);
  double seconds = flops / FLOPS + FILL_SECONDS * work->scalar_width * n * n +
                   2 * fold_seconds(work, work->grid);
  return (Cost){seconds * (1 + DENSE_OVERHEAD * (ranks - 1)) / ranks + SET_UP_SECONDS * (ranks - 1),
                share > INT_MAX ? INFINITY
                                : 8 * work->scalar_width * (share + 8 * work->grid) +
                                      vector_bytes(work, n) * (3 * work->gaps + 400)};
}

Cost cost_of_dense_holes(const Workload *work, int ranks) {
  Workload left = *work;
  left.unknowns = work->fft.unknowns;
  Cost cost = cost_of_dense_solve(&left, ranks);
  cost.seconds += left.unknowns * product_seconds(work) / ranks;
  return cost;
}

// Nested dissection: the factors grow as n log n, and their largest fronts as n^1.5.
static Cost fft_solve(const Workload *work, int ranks, double steps) {
  const SolveSize *size = &work->fft;
  double width = work->block_width, solves = steps * work->gaps;
  double nodes = size->nodes * (0.5 + log2(size->nodes + 2) / 32);
  double shared = fold_seconds(work, size->modes) +
                  solves * (product_seconds(work) +
                            KRYLOV_SECONDS * work->scalar_width * size->unknowns * (1 + width / 8));
  double sparse = FACTOR_SECONDS * nodes * (0.8 + sqrt(size->nodes) / 1300) +
                  STEP_SECONDS * nodes * solves * (0.2 * work->scalar_width + 0.5 / width);
  double vector = vector_bytes(work, size->unknowns);
  double vectors =
      2 * width + 2 * work->gaps + 3 * exp2(ceil(log2((double)solver_piece_width((int64_t)width))));
  return (Cost){(shared + sparse) * (1 + FFT_OVERHEAD * log2(ranks)) / ranks +
                    SET_UP_SECONDS * (ranks + 1),
                (spectra_bytes(work) + exchange_bytes(work)) / ranks +
                    (vector * vectors + NODE_BYTES * nodes) * fullest_share(ranks)};
}

// Two scaled boards are solved a few times, and then each point is projected on what they gave. Its
// products are with all the metal, planes too.
static Cost static_points(const Workload *work, int ranks, double groups) {
  if (work->static_points == 0)
    return (Cost){0};
  Workload whole = *work;
  if (work->hole_sheets > 0) {
    double more = work->grid / work->fft.modes * square(work->planes / fmax(1, work->fft.planes));
    whole.fft = (SolveSize){.unknowns = work->unknowns,
                            .line_values = work->grid * work->planes,
                            .planes = work->planes,
                            .modes = work->grid,
                            .couplings = work->fft.couplings * more};
  }
  Cost solve = fft_solve(work, ranks, work->steps);
  double point = 2 * fold_seconds(work, whole.fft.modes) +
                 STATIC_PRODUCTS * work->gaps * product_seconds(&whole);
  double tables =
      (work->hole_sheets > 0 ? 4 : 1) * (spectra_bytes(&whole) + exchange_bytes(&whole));
  return (Cost){STATIC_SOLVES * solve.seconds + ceil(work->static_points / groups) * point / ranks,
                2 * solve.bytes +
                    (TREE_BYTES + STATIC_TERM_BYTES * (work->scalar_width - 1)) * work->unknowns *
                        fullest_share(ranks) +
                    (tables + 20 * work->gaps * vector_bytes(work, work->unknowns)) / ranks};
}

// From the gaps' currents to S, and its checks.
static double network_seconds(const Workload *work) {
  double g = work->gaps, p = work->ports;
  return (2.7 * g * g * g + 8 * g * p * (g + p) + 8 * p * p * p) / FLOPS + 5e-7 * p * p;
}

// `solve` is one of its full solves.
static Cost adaptive_points(const Workload *work, Machine machine, Cost solve, Settings *settings) {
  int ranks = machine.ranks / settings->groups;
  const double unknowns = settings->solver == SOLVER_FFT ? work->fft.unknowns : work->unknowns;
  // Groups that solve side by side cannot use each other's results.
  double together = work->cases < settings->groups ? settings->groups : 1;
  double rounds = together == 1 ? work->samples : ceil(work->samples / together + 1);
  double basis = fmin(rounds * together, work->points) * work->gaps * work->scalar_width;
  double nodes = ceil(work->table_nodes / together), fold = fold_seconds(work, work->fft.modes);
  double rows = 3 * work->low_modes * work->fft.planes;
  double point =
      2e-5 + network_seconds(work) +
      work->scalar_width * basis * (basis * (basis + rows) + 6 * rows * work->planes) / FLOPS;
  double tunings = 3e-8 * work->points * work->low_modes * work->tables;
  double projection = product_seconds(work) + PROJECT_SECONDS * unknowns * work->scalar_width;
  Cost cost = {
      rounds * (solve.seconds + point * fmin(work->points, WATCHED_POINTS) / (ranks * together)) +
          (nodes * (fold + basis * projection) + (tunings + 2 * point * work->points) / together) /
              ranks,
      solve.bytes + vector_bytes(work, unknowns) * (3 * work->gaps + 16) / ranks +
          (spectra_bytes(work) + 8 * unknowns * (1.3 * basis + 8)) / ranks + 32 * rows * basis +
          fmin(2e8, 16 * fmin(work->points, REDUCED_SLOTS) * work->low_modes * work->tables)};
  // A sweep can need more nodes than expected, so the count that is kept is bounded in any case.
  double table = spectra_bytes(work) / ranks;
  double room = fmin(MOST_NODES, floor(fmax(0, FULL * machine.bytes - cost.bytes) / table));
  settings->kept_tables = (int64_t)room;
  cost.bytes += fmin(nodes - 1, room) * table;
  cost.seconds += fmax(0, nodes - room) * (rounds - 1) * fold / ranks;
  cost.seconds *= together == 1 ? ceil(work->cases / settings->groups) : work->cases;
  return cost;
}

static Cost all_points(const Workload *work, Machine machine, Settings *settings) {
  int ranks = machine.ranks / settings->groups;
  bool adaptive = settings->sweep == SWEEP_ADAPTIVE;
  Cost cost =
      settings->solver == SOLVER_DENSE
          ? cost_of_dense_solve(work, ranks)
          : fft_solve(work, ranks,
                      work->steps * (adaptive ? SAMPLE_SHARE
                                              : log(solver_direct_goal(work->fft.unknowns,
                                                                       settings->tolerance)) /
                                                    log(DIRECT_GOAL)));
  Cost statics = static_points(work, ranks, fmax(1, settings->groups / work->cases));
  double meshes = work->unknowns + (work->hole_sheets > 0 ? 2 * work->fft.unknowns : 0);
  cost.bytes += PROGRAM_BYTES + CUT_BYTES * work->cut_cells +
                (MESH_BYTES * meshes + CUT_MESH_BYTES * work->cut_cells) * fullest_share(ranks) +
                16 * work->low_modes * work->tables +
                work->points * (work->cases + 4) * (16 * square(work->gaps) + 200) +
                160 * square(work->gaps) + statics.bytes + work->standards.bytes;
  // Every rank draws the whole layout. In a study it does so beside what it has kept.
  double drawing = CANVAS_BYTES * (work->planes + 2) * work->grid + CUTTING_BYTES * work->cut_cells;
  cost.bytes = work->cases > 1 ? cost.bytes + drawing : fmax(cost.bytes, PROGRAM_BYTES + drawing);
  if (adaptive)
    cost = adaptive_points(work, machine, cost, settings);
  else
    cost.seconds = (cost.seconds + network_seconds(work)) *
                   ceil((work->points - work->static_points) * work->cases / settings->groups);
  cost.seconds += ceil(work->cases / settings->groups) *
                  (MESH_SECONDS * meshes / ranks + CUT_SECONDS * work->cut_cells + statics.seconds +
                   work->standards.seconds);
  return cost;
}

// Narrower blocks need less memory, and more steps and passes.
Cost cost_of_job(const Workload *work, Machine machine, Settings *settings) {
  Workload narrowed = *work;
  for (settings->narrowing = 0;; settings->narrowing++) {
    narrowed.block_width = (double)solver_block_width((int64_t)work->gaps, settings->narrowing);
    narrowed.steps = work->steps * pow(work->block_width / narrowed.block_width, 0.2);
    Cost cost = all_points(&narrowed, machine, settings);
    if (cost.bytes <= machine.bytes || narrowed.block_width == 1 ||
        settings->solver == SOLVER_DENSE)
      return cost;
  }
}
