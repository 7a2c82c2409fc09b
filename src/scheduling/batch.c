#include "scheduling/batch.h"

#include "scheduling/gather.h"
#include "scheduling/neighbours.h"
#include "scheduling/queue.h"

#include <inttypes.h>
#include <string.h>

enum { MESSAGE_FAILURE = -1 }; // other messages have the kind of their item

// A task is one point of a direct sweep or one whole adaptive sweep, by case; or, after all those,
// the currents at one frequency.
typedef struct {
  RunContext *run;
  const Batch *batch;
  Results *results;
  Pool pool;
  Settings settings;
  int64_t task_points, sweep_tasks, tasks, current_width;
  int64_t row_values, derivative_values; // a task of points has its rows, then their derivatives
  bool *recalled;                        // per task
  int64_t loaded, failed;                // cases, or -1
  Case variant;                          // the loaded one, unless that is the first
  double *values;                        // of the task in hand
  PointResult *views;
  Text outbox;
} Worker;

static int64_t task_case(const Worker *worker, int64_t task) {
  return task < worker->sweep_tasks ? task * worker->task_points / worker->results->points : 0;
}

// The item that a task gives, with the values in hand.
static WorkItem task_item(const Worker *worker, int64_t task) {
  int64_t case_number = worker->batch->first_case + task_case(worker, task);
  if (task >= worker->sweep_tasks)
    return (WorkItem){WORK_CURRENTS, case_number, task - worker->sweep_tasks, worker->current_width,
                      worker->values};
  return (WorkItem){WORK_POINTS, case_number, task * worker->task_points % worker->results->points,
                    worker->row_values + worker->derivative_values, worker->values};
}

// The reverse, or -1 for an item of another batch.
static int64_t item_task(const Worker *worker, const WorkItem *item) {
  int64_t index = item->case_number - worker->batch->first_case, points = worker->results->points;
  if (index < 0 || index >= worker->batch->cases || item->point < 0 || item->point > INT32_MAX)
    return -1;
  int64_t task = item->kind == WORK_CURRENTS ? worker->sweep_tasks + item->point
                                             : (index * points + item->point) / worker->task_points;
  WorkItem expected = task_item(worker, task);
  return task < worker->tasks && expected.kind == item->kind && expected.point == item->point &&
                 expected.count == item->count
             ? task
             : -1;
}

// On rank 0.
static void store(Worker *worker, int64_t task, const double *values) {
  WorkItem item = task_item(worker, task);
  const Results *results = worker->results;
  if (item.kind == WORK_CURRENTS) {
    memcpy(results->currents + item.point * item.count, values,
           (size_t)item.count * sizeof *values);
    return;
  }
  int64_t index = task_case(worker, task);
  memcpy(results_row(results, index, item.point), values,
         (size_t)worker->row_values * sizeof *values);
  memcpy(results_derivatives(results, index, item.point), values + worker->row_values,
         (size_t)worker->derivative_values * sizeof *values);
}

static bool allocate(Worker *worker, Error *error) {
  const Batch *batch = worker->batch;
  const Model *model = batch->model;
  Results *results = worker->results;
  int64_t ports = model->board->port_count, points = model->frequencies.count;
  bool root = worker->run->comm.rank == 0;
  if (!results_allocate(results, model, batch->cases, root, error))
    return false;
  worker->task_points = batch->settings.sweep == SWEEP_ADAPTIVE ? points : 1;
  worker->sweep_tasks = batch->cases * points / worker->task_points;
  worker->tasks = worker->sweep_tasks + batch->currents.count;
  worker->current_width = batch->currents.count ? currents_width(model) : 0;
  results->parameters = batch->derivatives.count;
  worker->row_values = worker->task_points * row_width(ports);
  worker->derivative_values = 2 * worker->task_points * results->parameters * ports * ports;
  worker->recalled = NEW(&worker->pool, bool, worker->tasks);
  worker->views = NEW(&worker->pool, PointResult, worker->task_points);
  worker->values =
      NEW(&worker->pool, double,
          max64(worker->row_values + worker->derivative_values, worker->current_width));
  if (root) {
    results->currents = NEW(&results->pool, double, batch->currents.count * worker->current_width);
    results->derivatives =
        NEW(&results->pool, Complex, worker->sweep_tasks * worker->derivative_values / 2);
  }
  return pool_check(&worker->pool, error) && pool_check(&results->pool, error);
}

static void recall_tasks(Worker *worker) {
  if (worker->run->comm.rank == 0) {
    Recall recall = recall_results(&worker->run->checkpoint);
    int64_t count = 0;
    for (WorkItem item; recall_next(&recall, &item);) {
      int64_t task = item_task(worker, &item);
      if (task < 0 || worker->recalled[task])
        continue;
      store(worker, task, item.values);
      worker->recalled[task] = true;
      count += task < worker->sweep_tasks ? worker->task_points : 0;
    }
    recall_free(&recall);
    if (count > 0 && !worker->batch->only_currents && !worker->batch->recurring)
      progress_say(&worker->run->progress, "resuming with %" PRId64 " of %" PRId64 " points saved",
                   count, worker->sweep_tasks * worker->task_points);
  }
  comm_broadcast(&worker->run->comm, 0, worker->recalled, worker->tasks * (int64_t)sizeof(bool));
}

static bool load_case(Worker *worker, const RankGroups *groups, int64_t index, Error *error) {
  const Batch *batch = worker->batch;
  if (worker->loaded == index)
    return true;
  const Model *model = index == 0 ? batch->model : &worker->variant.model;
  bool ok = index == 0 || case_build(&worker->variant, batch->source, index, 1, NULL, error);
  ok = comm_all_ok(&groups->all, ok, error) &&
       comm_all_ok(&groups->all, engine_load(worker->run->engine, model, &worker->settings, error),
                   error);
  worker->loaded = ok ? index : -1;
  return ok;
}

static bool differentiate(Worker *worker, const RankGroups *groups, int64_t task, Error *error) {
  const Batch *batch = worker->batch;
  int64_t index = task_case(worker, task);
  const Model *model = index == 0 ? batch->model : &worker->variant.model;
  Neighbours neighbours = {.groups = groups,
                           .engine = worker->run->engine,
                           .neighbour = worker->run->neighbour,
                           .settings = &worker->settings,
                           .source = batch->source,
                           .variant = index,
                           .model = model,
                           .frequencies = {model->frequencies.items + task_item(worker, task).point,
                                           worker->task_points}};
  Profile *profile = &worker->run->profile;
  // They are booked all the time that no other stage takes.
  double since = clock_seconds() - profile_total(profile);
  bool ok = neighbours_differentiate(&neighbours, batch->derivatives,
                                     (Complex *)(worker->values + worker->row_values), error);
  profile->seconds[STAGE_DERIVATIVES] += clock_seconds() - profile_total(profile) - since;
  return ok;
}

static bool solve_task(Worker *worker, const RankGroups *groups, int64_t task, Error *error) {
  WorkItem item = task_item(worker, task);
  if (!load_case(worker, groups, task_case(worker, task), error))
    return false;
  if (item.kind == WORK_CURRENTS)
    return engine_currents(worker->run->engine, worker->batch->currents.items[item.point],
                           (Complex *)worker->values, error);
  int64_t ports = worker->results->ports, width = row_width(ports);
  for (int64_t k = 0; k < worker->task_points; k++)
    worker->views[k] = row_view(worker->values + k * width, ports);
  SweepLog log = {&worker->run->checkpoint, item.case_number,
                  worker->batch->cases == 1 && !worker->batch->recurring ? &worker->run->progress
                                                                         : NULL};
  if (!(worker->batch->settings.sweep == SWEEP_ADAPTIVE
            ? engine_sweep(worker->run->engine, groups, log, worker->views, error)
            : engine_solve_point(worker->run->engine, item.point, worker->views, error)))
    return false;
  for (int64_t k = 0; k < worker->task_points; k++) {
    row_complete(worker->values + k * width, &worker->views[k]);
    for (int64_t entry = 0; entry < ports * ports; entry++)
      if (!isfinite(abs2(worker->views[k].s[entry])))
        return FAIL(error, STATUS_FAILED, "the result at %g Hz is not finite",
                    worker->results->frequencies[item.point + k]);
  }
  return true;
}

static void keep_task(Worker *worker, int64_t task, Error *error) {
  WorkItem item = task_item(worker, task);
  double since = clock_seconds();
  if (checkpoint_save(&worker->run->checkpoint, &item, error) &&
      worker->batch->settings.sweep == SWEEP_ADAPTIVE)
    checkpoint_drop_samples(&worker->run->checkpoint, item.case_number);
  profile_lap(&worker->run->profile, STAGE_OUTPUT, &since);
  if (worker->run->comm.rank == 0)
    store(worker, task, item.values);
  else
    gather_post(&worker->outbox,
                (Message){item.kind, task, item.count * (int64_t)sizeof(double), item.values});
}

// Collective over `groups`. Leaves an error, perhaps on one rank only, if the batch cannot go on.
static void do_task(Worker *worker, const RankGroups *groups, int64_t task, Error *error) {
  int64_t index = task_case(worker, task);
  if (index == worker->failed)
    return;
  Error fault = {0};
  if (stop_wanted(&worker->run->stop))
    error_set(&fault, STATUS_STOPPED, "stopped");
  if (comm_agree(&groups->all, &fault) &&
      comm_all_ok(&groups->all, solve_task(worker, groups, task, &fault), &fault) &&
      (!worker->settings.derivatives || task >= worker->sweep_tasks ||
       comm_all_ok(&groups->all, differentiate(worker, groups, task, &fault), &fault))) {
    if (groups->all.rank == 0)
      keep_task(worker, task, error);
  } else if (comm_max(&groups->all, worker->run->checkpoint.failed) > 0 ||
             worker->batch->cases == 1 || fault.status == STATUS_STOPPED) {
    *error = fault;
  } else {
    worker->failed = index;
    if (groups->all.rank == 0)
      gather_post(&worker->outbox,
                  (Message){MESSAGE_FAILURE, index, (int64_t)strlen(fault.text) + 1, fault.text});
  }
}

// Does the tasks from `first` to before `end`, each on one group, or `together` on all groups.
static bool do_tasks(Worker *worker, int64_t first, int64_t end, bool together, const char *what,
                     Error *error) {
  const RankGroups *groups = &worker->run->groups;
  RankGroups alone = rank_groups_alone(groups), as_one = {groups->all, groups->all, 0, 1};
  int64_t total = end - first, recalled = 0;
  for (int64_t task = first; task < end; task++)
    recalled += worker->recalled[task];
  progress_start(&worker->run->progress, recalled, total);
  Queue queue =
      queue_open(together ? &as_one : groups, total - recalled, worker->run->checkpoint.folder);
  // Tickets count the tasks that are still to do.
  int64_t task = first - 1, reached = -1;
  for (int64_t ticket; queue_next(&queue, &ticket, error);) {
    // Of the earlier tickets, each other group still has one in hand, or had in the last round.
    int64_t in_hand = queue_is_dynamic(&queue) ? queue.groups->count - 1 : 0;
    if (reached >= 0 && !worker->batch->recurring)
      progress_update(&worker->run->progress, recalled + max64(1, ticket - in_hand), total, what);
    while (reached < ticket)
      reached += !worker->recalled[++task];
    do_task(worker, together ? groups : &alone, task, error);
  }
  return queue_close(&queue, error);
}

static void blank(const Results *results, int64_t index) {
  int64_t ports = results->ports;
  for (int64_t k = 0; k < results->points * row_width(ports); k++)
    results_row(results, index, 0)[k] = k % row_width(ports) == ROW_SOLVED ? 0 : NAN;
  for (int64_t k = 0; k < results->points * results->parameters * ports * ports; k++)
    results_derivatives(results, index, 0)[k] = NAN * (1 + J);
}

static bool collect(Worker *worker, Error *error) {
  Results *results = worker->results;
  Text inbox;
  if (!gather_all(&worker->run->comm, &worker->outbox, &inbox, error))
    return false;
  for (Message message; gather_next(&inbox, &message);)
    if (message.kind == MESSAGE_FAILURE)
      results->failures[message.index] =
          pool_format(&results->pool, "%s", (const char *)message.bytes);
    else
      store(worker, message.index, message.bytes);
  for (int64_t index = 0; results->rows && index < results->cases; index++)
    if (results->failures[index])
      blank(results, index);
  return comm_all_ok(&worker->run->comm, pool_check(&results->pool, error), error);
}

void run_release_engines(RunContext *run) {
  engine_free(run->neighbour);
  engine_free(run->engine);
  if (run->groups.count > 0)
    comm_free(&run->groups.group);
  run->engine = run->neighbour = NULL;
  run->groups = (RankGroups){0};
}

static bool start_engines(RunContext *run, int groups, Error *error) {
  if (run->groups.count != groups) {
    run_release_engines(run);
    run->groups = rank_groups_form(&run->comm, groups);
    const Communicator *group = &run->groups.group;
    run->engine = engine_new(group, &run->stop, &run->profile, &run->checkpoint, error);
    run->neighbour = engine_new(group, &run->stop, &run->profile, &run->checkpoint, error);
  }
  return run->engine && run->neighbour;
}

bool batch_solve(RunContext *run, const Batch *batch, Results *results, Error *error) {
  Worker worker = {.run = run, .batch = batch, .results = results, .loaded = -1, .failed = -1};
  worker.outbox.pool = &worker.pool;
  worker.settings = batch->settings;
  worker.settings.derivatives = batch->derivatives.count > 0;
  bool ok = start_engines(run, batch->settings.groups, error) && allocate(&worker, error);
  ok = comm_all_ok(&run->comm, ok, error);
  if (ok) {
    recall_tasks(&worker);
    bool adaptive = batch->settings.sweep == SWEEP_ADAPTIVE;
    ok = do_tasks(&worker, 0, batch->only_currents ? 0 : worker.sweep_tasks,
                  adaptive && batch->cases < run->groups.count, adaptive ? "variants" : "points",
                  error) &&
         do_tasks(&worker, worker.sweep_tasks, worker.tasks, false, "sets of currents", error) &&
         collect(&worker, error);
  }
  progress_clear(&run->progress);
  if (ok && batch->recurring)
    engine_unload(run->engine);
  else
    run_release_engines(run);
  case_free(&worker.variant);
  pool_free(&worker.pool);
  return ok;
}
