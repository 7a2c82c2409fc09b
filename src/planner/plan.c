#include "planner/plan.h"

#include "tables/fold.h"

// The dense solver stands in for a failed iteration only if it takes no longer than this.
static const double FALLBACK_SECONDS = 3600;

// The fastest plan that fits, or else the smallest.
static bool is_better(const Plan *plan, const Plan *than, double bytes) {
  return plan->bytes <= bytes ? than->bytes > bytes || plan->seconds < than->seconds
                              : plan->bytes < than->bytes;
}

static Plan search(const Workload *work, Machine machine, const Settings *wanted) {
  Plan best = {.settings = *wanted, .bytes = INFINITY, .seconds = INFINITY};
  for (int choice = 0; choice < 4; choice++)
    for (int groups = 1; groups <= machine.ranks; groups++) {
      Plan plan = {.settings = *wanted};
      plan.settings.solver = choice % 2 ? SOLVER_FFT : SOLVER_DENSE;
      plan.settings.sweep = choice / 2 ? SWEEP_ADAPTIVE : SWEEP_DIRECT;
      plan.settings.groups = groups;
      if ((wanted->solver != SOLVER_AUTO && wanted->solver != plan.settings.solver) ||
          (wanted->sweep != SWEEP_AUTO && wanted->sweep != plan.settings.sweep) ||
          (wanted->groups > 0 && wanted->groups != groups))
        continue;
      Cost cost = cost_of_job(work, machine, &plan.settings);
      // A model must save a good deal to be worth its error.
      if (wanted->sweep == SWEEP_AUTO && choice / 2 &&
          work->points - work->static_points <= 2 * work->samples)
        continue;
      plan.bytes = cost.bytes;
      plan.seconds = cost.seconds;
      best = is_better(&plan, &best, machine.bytes) ? plan : best;
    }
  return best;
}

static void suggest(Text *text, const Workload *work, Machine machine, const Settings *wanted) {
  Settings open = {.tolerance = wanted->tolerance};
  Plan other = search(work, machine, &open);
  if (other.bytes <= machine.bytes) {
    text_format(text, "--solver %s --sweep %s --groups %d would fit",
                other.settings.solver == SOLVER_FFT ? "fft" : "dense",
                other.settings.sweep == SWEEP_ADAPTIVE ? "adaptive" : "direct",
                other.settings.groups);
    return;
  }
  open.groups = 1;
  for (machine.ranks *= 2; machine.ranks <= 4096; machine.ranks *= 2)
    if (search(work, machine, &open).bytes <= machine.bytes) {
      text_format(text, "%d such ranks would hold it, or ", machine.ranks);
      break;
    }
  text_format(text, "about %.2g times as many cells along each axis would fit",
              0.9 * sqrt(fmax(0, machine.bytes - PROGRAM_BYTES) / other.bytes));
}

static bool refuse(const Model *model, const Workload *work, Machine machine,
                   const Settings *wanted, const Plan *plan, Error *error) {
  Pool pool = {0};
  Text advice = {.pool = &pool};
  suggest(&advice, work, machine, wanted);
  const char *need = isfinite(plan->bytes) ? text_of_bytes(&pool, plan->bytes)
                                           : "more than ScaLAPACK can index in the memory";
  error_at(error, model->board->box_place,
           "%.0f unknowns need %s per rank, and a rank has %s of memory; %s", work->unknowns, need,
           text_of_bytes(&pool, machine.bytes), text_string(&advice));
  pool_free(&pool);
  return false;
}

bool plan_choose(const Model *model, const Settings *wanted, Machine machine, int64_t cases,
                 Plan *plan, Error *error) {
  if (wanted->groups > machine.ranks)
    return FAIL(error, STATUS_BAD_INPUT, "--groups %d needs as many ranks, and there are %d",
                wanted->groups, machine.ranks);
  Box box = box_of(model->layout);
  Settings settings = *wanted;
  settings.modes = wanted->modes > 0 ? wanted->modes : fold_default_modes(&box);
  Workload work = workload_measure(model, &settings, cases);
  *plan = search(&work, machine, &settings);
  if (plan->bytes > machine.bytes)
    return refuse(model, &work, machine, &settings, plan, error);
  Cost dense = cost_of_dense_solve(&work, machine.ranks / plan->settings.groups);
  plan->unknowns = (int64_t)work.unknowns;
  plan->hole_sheets = plan->settings.solver == SOLVER_FFT ? work.hole_sheets : 0;
  plan->hole_unknowns = (int64_t)work.fft.unknowns;
  plan->lossy = work.scalar_width == 2;
  if (plan->hole_sheets > 0)
    dense = cost_of_dense_holes(&work, machine.ranks / plan->settings.groups);
  plan->settings.may_fall_back =
      plan->bytes + dense.bytes <= machine.bytes && dense.seconds < FALLBACK_SECONDS;
  return true;
}
