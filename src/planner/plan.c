// The rates below are those of one core of the machine in docs/performance.md. Only their ratios
// decide the plan.
#include "planner/plan.h"

#include "external/tiles.h"
#include "lowfrequency/statics.h"
#include "mesh/holes.h"
#include "solvers/krylov.h"
#include "tables/fold.h"

#include <limits.h>

static const double FLOPS = 3e10, SET_UP_SECONDS = 2e-3, PROGRAM_BYTES = 6e7;
// Per value.
static const double FILL_SECONDS = 1.5e-9, FOLD_SECONDS = 1.2e-8, FFT_SECONDS = 1.3e-8,
                    MULTIPLY_SECONDS = 7e-10, KRYLOV_SECONDS = 1.5e-9, PROJECT_SECONDS = 3e-8;
// Per entry of the sparse factors, and per operation in their dense parts.
static const double SPARSE_SOLVE_SECONDS = 2.3e-9, SPARSE_FACTOR_SECONDS = 1.5e-7,
                    SPARSE_FRONT_SECONDS = 7e-9;
// Typical counts: steps of a direct solve and of an adaptive sweep's, and that sweep's tables.
static const double STEPS = 20, SAMPLE_STEPS = 10, TABLE_NODES = 6;
// Each rank that joins a group adds this share of the work in messages and waiting.
static const double FFT_OVERHEAD = 0.1, DENSE_OVERHEAD = 0.02;
// The dense solver stands in for a failed iteration only if it takes no longer than this.
static const double FALLBACK_SECONDS = 3600;

typedef struct {
  double unknowns, cells, lines, scalar_width, gaps, points, cases;
  double grid, planes, tables, couplings; // couplings: products per entry of a column
  double samples, low_modes;
  bool statics; // at the lowest frequency
  Machine machine;
} Job;

typedef struct {
  double seconds, bytes; // per rank
} Cost;

static Job measure(const Model *model, Machine machine, int64_t cases) {
  Census census = mesh_census(model->layout);
  Box box = box_of(model->layout);
  const Values *frequencies = &model->frequencies;
  double low = frequencies->items[0], high = frequencies->items[frequencies->count - 1];
  double turns =
      (green_largest_wavenumber(box.stack, high) - green_largest_wavenumber(box.stack, low)) *
      hypot(box.size[0], box.size[1]) / (2 * PI);
  double gaps = (double)model->layout->gap_count;
  return (Job){
      .unknowns = (double)census.unknowns,
      .cells = (double)census.cells,
      .lines =
          fmin((double)(census.lines[0] * box.cells[0]), (double)(census.lines[1] * box.cells[1])),
      .scalar_width = census.lossy ? 2 : 1,
      .gaps = gaps,
      .points = (double)frequencies->count,
      .cases = (double)cases,
      .grid = (double)((box.cells[0] + 1) * (box.cells[1] + 1)),
      .planes = (double)box.plane_count,
      .tables = (double)table_count(&box),
      .couplings = 2 * square((double)box.sheet_count) + square((double)green_channel_count(&box)),
      .samples =
          fmin((double)frequencies->count, 5 + 0.3 * log(high / low) + 3 * turns / sqrt(gaps)),
      .low_modes = low_modes_estimate(&box, high),
      .statics = statics_needed(model->layout, low),
      .machine = machine};
}

static double fold_seconds(const Job *job) {
  return SET_UP_SECONDS + FOLD_SECONDS * job->grid * (job->tables * job->scalar_width + 4);
}

static double product_seconds(const Job *job) {
  return FFT_SECONDS * job->scalar_width * (job->grid * job->planes + job->lines) +
         MULTIPLY_SECONDS * job->grid * job->couplings * square(job->scalar_width);
}

static double spectra_bytes(const Job *job) {
  return 8 * job->scalar_width * job->tables * job->grid;
}

static double block_bytes(const Job *job, double vectors) {
  return 8 * job->scalar_width * job->unknowns * vectors;
}

static double product_bytes(const Job *job) {
  return spectra_bytes(job) + 32 * job->scalar_width * job->lines * fmin(job->gaps, 2);
}

static Cost dense_solve(const Job *job, int ranks) {
  double n = job->unknowns, share = tiles_largest_share((int64_t)n, ranks);
  double flops = square(job->scalar_width) * n * n * (2 * n / 3 + 2 * job->gaps);
  double seconds = flops / FLOPS + FILL_SECONDS * job->scalar_width * n * n + 2 * fold_seconds(job);
  return (Cost){seconds * (1 + DENSE_OVERHEAD * (ranks - 1)) / ranks + SET_UP_SECONDS * (ranks - 1),
                share > INT_MAX ? INFINITY
                                : 8 * job->scalar_width * (share + 8 * job->grid) +
                                      block_bytes(job, 3 * job->gaps + 400)};
}

static Cost fft_solve(const Job *job, int ranks, double steps) {
  double fill = job->cells * log2(job->cells + 2) * job->scalar_width, solves = steps * job->gaps;
  double width = fmin(job->gaps, KRYLOV_MOST_VECTORS);
  double shared =
      fold_seconds(job) + solves * (product_seconds(job) + KRYLOV_SECONDS * job->unknowns *
                                                               square(job->scalar_width) * width);
  double serial = 2 * SET_UP_SECONDS + SPARSE_FACTOR_SECONDS * fill +
                  SPARSE_FRONT_SECONDS * square(job->scalar_width) * pow(job->cells, 1.5) +
                  SPARSE_SOLVE_SECONDS * fill * solves * (1 + 6 / width);
  return (Cost){shared * (1 + FFT_OVERHEAD * (ranks - 1)) / ranks + SET_UP_SECONDS * (ranks - 1) +
                    serial,
                (product_bytes(job) + block_bytes(job, 5 * width + 2 * job->gaps)) / ranks +
                    block_bytes(job, 2 * width) + 500 * job->unknowns + 25 * fill};
}

// Sets `keep_tables` if there is room for them.
static Cost whole_job(const Job *job, Settings *settings) {
  int ranks = job->machine.ranks / settings->groups;
  bool adaptive = settings->sweep == SWEEP_ADAPTIVE;
  Cost cost = settings->solver == SOLVER_DENSE
                  ? dense_solve(job, ranks)
                  : fft_solve(job, ranks, adaptive ? SAMPLE_STEPS : STEPS);
  cost.bytes += PROGRAM_BYTES + 100 * job->unknowns + 4 * job->planes * job->grid +
                16 * job->low_modes * job->tables +
                job->points * (job->cases + 4) * (16 * square(job->gaps) + 200);
  // The low frequencies' two scaled boards, and their vectors.
  if (job->statics)
    cost.bytes += 2 * fft_solve(job, ranks, STEPS).bytes + block_bytes(job, 20 * job->gaps) / ranks;
  if (!adaptive) {
    cost.seconds *= ceil(job->points * job->cases / settings->groups);
    return cost;
  }
  // Groups that solve side by side cannot use each other's results.
  double together = job->cases < settings->groups ? settings->groups : 1;
  double rounds = together == 1 ? job->samples : ceil(job->samples / together + 1);
  double basis = fmin(rounds * together, job->points) * job->gaps * job->scalar_width;
  double nodes = ceil(TABLE_NODES / together);
  double per_point =
      2e-5 + job->scalar_width * basis * basis * (basis + 6 * job->low_modes * job->planes) / FLOPS;
  cost.seconds =
      rounds * (cost.seconds + per_point * fmin(job->points, 512) / (ranks * together)) +
      nodes *
          (fold_seconds(job) +
           basis * (product_seconds(job) + PROJECT_SECONDS * job->unknowns * job->scalar_width)) /
          ranks;
  cost.seconds *= together == 1 ? ceil(job->cases / settings->groups) : job->cases;
  cost.bytes += (product_bytes(job) + 8 * job->unknowns * (1.5 * basis + 8)) / ranks +
                block_bytes(job, 2 * job->gaps) + 64 * job->low_modes * job->planes * basis;
  double tables = (nodes - 1) * spectra_bytes(job) / ranks;
  settings->keep_tables = cost.bytes + 2 * tables < job->machine.bytes;
  if (settings->keep_tables)
    cost.bytes += tables;
  else
    cost.seconds += rounds * nodes * fold_seconds(job) / ranks;
  return cost;
}

// The fastest plan that fits, or else the smallest.
static bool is_better(const Plan *plan, const Plan *than, double bytes) {
  return plan->bytes <= bytes ? than->bytes > bytes || plan->seconds < than->seconds
                              : plan->bytes < than->bytes;
}

static Plan search(const Job *job, const Settings *wanted) {
  Plan best = {.settings = *wanted, .bytes = INFINITY, .seconds = INFINITY};
  for (int choice = 0; choice < 4; choice++)
    for (int groups = 1; groups <= job->machine.ranks; groups++) {
      Plan plan = {.settings = *wanted};
      plan.settings.solver = choice % 2 ? SOLVER_FFT : SOLVER_DENSE;
      plan.settings.sweep = choice / 2 ? SWEEP_ADAPTIVE : SWEEP_DIRECT;
      plan.settings.groups = groups;
      if ((wanted->solver != SOLVER_AUTO && wanted->solver != plan.settings.solver) ||
          (wanted->sweep != SWEEP_AUTO && wanted->sweep != plan.settings.sweep) ||
          (wanted->groups > 0 && wanted->groups != groups))
        continue;
      Cost cost = whole_job(job, &plan.settings);
      // A model must save a good deal to be worth its error.
      if (wanted->sweep == SWEEP_AUTO && choice / 2 && job->points < 2 * job->samples)
        continue;
      plan.bytes = cost.bytes;
      plan.seconds = cost.seconds;
      best = is_better(&plan, &best, job->machine.bytes) ? plan : best;
    }
  return best;
}

static void suggest(Text *text, Job job, const Settings *wanted) {
  Settings open = {.tolerance = wanted->tolerance};
  Plan other = search(&job, &open);
  if (other.bytes <= job.machine.bytes) {
    text_format(text, "--solver %s --sweep %s --groups %d would fit",
                other.settings.solver == SOLVER_FFT ? "fft" : "dense",
                other.settings.sweep == SWEEP_ADAPTIVE ? "adaptive" : "direct",
                other.settings.groups);
    return;
  }
  open.groups = 1;
  for (job.machine.ranks *= 2; job.machine.ranks <= 4096; job.machine.ranks *= 2)
    if (search(&job, &open).bytes <= job.machine.bytes) {
      text_format(text, "%d such ranks would hold it, or ", job.machine.ranks);
      break;
    }
  text_format(text, "about %.2g times as many cells along each axis would fit",
              0.9 * sqrt(fmax(0, job.machine.bytes - PROGRAM_BYTES) / other.bytes));
}

static bool refuse(const Model *model, const Job *job, const Settings *wanted, const Plan *plan,
                   Error *error) {
  Pool pool = {0};
  Text advice = {.pool = &pool};
  suggest(&advice, *job, wanted);
  const char *need = isfinite(plan->bytes) ? text_of_bytes(&pool, plan->bytes)
                                           : "more than ScaLAPACK can index in the memory";
  error_at(error, model->board->box_place,
           "%.0f unknowns need %s per rank, and a rank has %s of memory; %s", job->unknowns, need,
           text_of_bytes(&pool, job->machine.bytes), text_string(&advice));
  pool_free(&pool);
  return false;
}

bool plan_choose(const Model *model, const Settings *wanted, Machine machine, int64_t cases,
                 Plan *plan, Error *error) {
  if (wanted->groups > machine.ranks)
    return FAIL(error, STATUS_BAD_INPUT, "--groups %d needs as many ranks, and there are %d",
                wanted->groups, machine.ranks);
  Job job = measure(model, machine, cases);
  *plan = search(&job, wanted);
  if (plan->bytes > machine.bytes)
    return refuse(model, &job, wanted, plan, error);
  Box box = box_of(model->layout);
  Cost dense = dense_solve(&job, machine.ranks / plan->settings.groups);
  plan->unknowns = (int64_t)job.unknowns;
  HoleCensus holes = holes_census(model->layout, NULL);
  plan->hole_sheets = plan->settings.solver == SOLVER_FFT && !wanted->by_metal ? holes.sheets : 0;
  plan->hole_unknowns = holes.voltages + holes.unknowns;
  plan->lossy = job.scalar_width == 2;
  plan->settings.modes = wanted->modes > 0 ? wanted->modes : fold_default_modes(&box);
  plan->settings.may_fall_back =
      plan->bytes + dense.bytes <= machine.bytes && dense.seconds < FALLBACK_SECONDS;
  return true;
}
