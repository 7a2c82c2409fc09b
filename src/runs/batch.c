#include "runs/batch.h"

#include "runs/gather.h"
#include "runs/queue.h"

#include <inttypes.h>
#include <string.h>

enum { MESSAGE_FAILURE = -1 }; // other messages have the kind of their piece

// A task is one point of a direct sweep or one whole adaptive sweep, by case; or, after all those,
// the currents at one frequency.
typedef struct {
  Workplace *place;
  const Batch *batch;
  Results *results;
  Pool pool;
  Crew crew;
  Engine *engine;
  int64_t task_points, sweep_tasks, tasks, current_width;
  bool *recalled;         // per task
  int64_t loaded, failed; // cases, or -1
  double *values;         // of the task in hand
  PointResult *views;
  Text outbox;
  Recall samples;
  int64_t next_sample;
  bool cannot_save;
} Worker;

static int64_t task_case(const Worker *worker, int64_t task) {
  return task < worker->sweep_tasks ? task * worker->task_points / worker->results->points : 0;
}

// The piece that a task gives, with the values in hand.
static Piece task_piece(const Worker *worker, int64_t task) {
  int64_t case_number = worker->batch->first_case + task_case(worker, task);
  if (task >= worker->sweep_tasks)
    return (Piece){PIECE_CURRENTS, case_number, task - worker->sweep_tasks, worker->current_width,
                   worker->values};
  return (Piece){PIECE_POINTS, case_number, task * worker->task_points % worker->results->points,
                 worker->task_points * row_width(worker->results->ports), worker->values};
}

// The reverse, or -1 for a piece of another batch.
static int64_t piece_task(const Worker *worker, const Piece *piece) {
  int64_t index = piece->case_number - worker->batch->first_case, points = worker->results->points;
  if (index < 0 || index >= worker->batch->cases || piece->point < 0 || piece->point > INT32_MAX)
    return -1;
  int64_t task = piece->kind == PIECE_CURRENTS
                     ? worker->sweep_tasks + piece->point
                     : (index * points + piece->point) / worker->task_points;
  Piece expected = task_piece(worker, task);
  return task < worker->tasks && expected.kind == piece->kind && expected.point == piece->point &&
                 expected.count == piece->count
             ? task
             : -1;
}

// On rank 0.
static void store(Worker *worker, int64_t task, const void *values) {
  Piece piece = task_piece(worker, task);
  double *to = piece.kind == PIECE_CURRENTS
                   ? worker->results->currents + piece.point * piece.count
                   : results_row(worker->results, task_case(worker, task), piece.point);
  memcpy(to, values, (size_t)piece.count * sizeof *to);
}

static bool allocate(Worker *worker, Error *error) {
  const Batch *batch = worker->batch;
  const Model *model = batch->model;
  Results *results = worker->results;
  int64_t ports = model->board->port_count, points = model->frequencies.count;
  bool root = worker->place->team.rank == 0;
  if (!results_allocate(results, model, batch->cases, root, error))
    return false;
  worker->task_points = batch->settings.sweep == SWEEP_ADAPTIVE ? points : 1;
  worker->sweep_tasks = batch->cases * points / worker->task_points;
  worker->tasks = worker->sweep_tasks + batch->currents.count;
  worker->current_width = batch->currents.count ? 4 * ports * layout_metal_cells(model->layout) : 0;
  worker->recalled = NEW(&worker->pool, bool, worker->tasks);
  worker->views = NEW(&worker->pool, PointResult, worker->task_points);
  worker->values = NEW(&worker->pool, double,
                       max64(worker->task_points * row_width(ports), worker->current_width));
  if (root)
    results->currents = NEW(&results->pool, double, batch->currents.count * worker->current_width);
  return pool_check(&worker->pool, error) && pool_check(&results->pool, error);
}

static void recall_tasks(Worker *worker) {
  if (worker->place->team.rank == 0) {
    Recall recall = recall_results(&worker->place->checkpoint);
    int64_t count = 0;
    for (Piece piece; recall_next(&recall, &piece);) {
      int64_t task = piece_task(worker, &piece);
      if (task < 0 || worker->recalled[task])
        continue;
      store(worker, task, piece.values);
      worker->recalled[task] = true;
      count += task < worker->sweep_tasks ? worker->task_points : 0;
    }
    recall_free(&recall);
    if (count > 0)
      progress_say(&worker->place->progress,
                   "resuming with %" PRId64 " of %" PRId64 " points saved", count,
                   worker->sweep_tasks * worker->task_points);
  }
  team_broadcast(&worker->place->team, 0, worker->recalled, worker->tasks * (int64_t)sizeof(bool));
}

static bool save(Worker *worker, const Piece *piece, Error *error) {
  double since = clock_seconds();
  worker->cannot_save |= !checkpoint_save(&worker->place->checkpoint, piece, error);
  profile_lap(&worker->place->profile, STAGE_OUTPUT, &since);
  return !worker->cannot_save;
}

static bool save_sample(void *context, const Sample *sample, Error *error) {
  Worker *worker = context;
  Piece piece = {PIECE_SAMPLE, worker->batch->first_case + worker->loaded, sample->point,
                 sample->count, sample->values};
  return save(worker, &piece, error);
}

static bool recall_sample(void *context, int64_t index, Sample *sample) {
  Worker *worker = context;
  if (index == 0 || index < worker->next_sample) {
    recall_free(&worker->samples);
    worker->samples =
        recall_samples(&worker->place->checkpoint, worker->batch->first_case + worker->loaded);
    worker->next_sample = 0;
  }
  Piece piece = {0};
  for (; worker->next_sample <= index; worker->next_sample++)
    if (!recall_next(&worker->samples, &piece))
      return false;
  if (index == 0 && worker->batch->cases == 1)
    progress_say(&worker->place->progress, "resuming with the saved full solves");
  *sample = (Sample){piece.point, piece.count, piece.values};
  return true;
}

static void report_round(void *context, int64_t solves, int64_t expected_solves, double error) {
  Worker *worker = context;
  char what[64];
  snprintf(what, sizeof what, "expected full solves, error %.1e", error);
  if (worker->batch->cases == 1)
    progress_update(&worker->place->progress, solves, expected_solves, what);
}

static bool load_case(Worker *worker, const Crew *crew, int64_t index, Error *error) {
  const Batch *batch = worker->batch;
  if (worker->loaded == index)
    return true;
  const Model *model = index == 0 ? batch->model : batch->other_model(batch->context, index, error);
  bool ok =
      team_all_ok(&crew->all, model != NULL, error) &&
      team_all_ok(&crew->all, engine_load(worker->engine, model, &batch->settings, error), error);
  worker->loaded = ok ? index : -1;
  return ok;
}

static bool solve_task(Worker *worker, const Crew *crew, int64_t task, Error *error) {
  Piece piece = task_piece(worker, task);
  if (!load_case(worker, crew, task_case(worker, task), error))
    return false;
  if (piece.kind == PIECE_CURRENTS)
    return engine_currents(worker->engine, worker->batch->currents.items[piece.point],
                           (Complex *)worker->values, error);
  int64_t ports = worker->results->ports, width = row_width(ports);
  for (int64_t k = 0; k < worker->task_points; k++)
    worker->views[k] = row_view(worker->values + k * width, ports);
  SweepHooks hooks = {worker, save_sample, recall_sample, report_round};
  if (!(worker->batch->settings.sweep == SWEEP_ADAPTIVE
            ? engine_sweep(worker->engine, crew, &hooks, worker->views, error)
            : engine_solve_point(worker->engine, piece.point, worker->views, error)))
    return false;
  for (int64_t k = 0; k < worker->task_points; k++) {
    row_complete(worker->values + k * width, &worker->views[k]);
    for (int64_t entry = 0; entry < ports * ports; entry++)
      if (!isfinite(abs2(worker->views[k].s[entry])))
        return FAIL(error, STATUS_FAILED, "the result at %g Hz is not finite",
                    worker->results->frequencies[piece.point + k]);
  }
  return true;
}

static void keep_task(Worker *worker, int64_t task, Error *error) {
  Piece piece = task_piece(worker, task);
  if (save(worker, &piece, error) && worker->batch->settings.sweep == SWEEP_ADAPTIVE)
    checkpoint_drop_samples(&worker->place->checkpoint, piece.case_number);
  if (worker->place->team.rank == 0)
    store(worker, task, piece.values);
  else
    gather_post(&worker->outbox,
                (Message){piece.kind, task, piece.count * (int64_t)sizeof(double), piece.values});
}

// Collective over `crew`. Leaves an error, perhaps on one rank only, if the batch cannot go on.
static void do_task(Worker *worker, const Crew *crew, int64_t task, Error *error) {
  int64_t index = task_case(worker, task);
  if (index == worker->failed)
    return;
  Error fault = {0};
  if (stop_wanted(&worker->place->stop))
    error_set(&fault, STATUS_STOPPED, "stopped");
  if (team_agree(&crew->all, &fault) &&
      team_all_ok(&crew->all, solve_task(worker, crew, task, &fault), &fault)) {
    if (crew->all.rank == 0)
      keep_task(worker, task, error);
  } else if (team_max(&crew->all, worker->cannot_save) > 0 || worker->batch->cases == 1 ||
             fault.status == STATUS_STOPPED) {
    *error = fault;
  } else {
    worker->failed = index;
    if (crew->all.rank == 0)
      gather_post(&worker->outbox,
                  (Message){MESSAGE_FAILURE, index, (int64_t)strlen(fault.text) + 1, fault.text});
  }
}

// Does the tasks from `first` to before `end`, each on one group, or `together` on the whole crew.
static bool do_tasks(Worker *worker, int64_t first, int64_t end, bool together, const char *what,
                     Error *error) {
  const Crew *crew = &worker->crew;
  Crew alone = crew_alone(crew), as_one = {crew->all, crew->all, 0, 1};
  int64_t total = end - first, recalled = 0;
  for (int64_t task = first; task < end; task++)
    recalled += worker->recalled[task];
  progress_start(&worker->place->progress, recalled, total);
  Queue queue =
      queue_open(together ? &as_one : crew, total - recalled, worker->place->checkpoint.folder);
  // Tickets count the tasks that are still to do.
  int64_t task = first - 1, reached = -1;
  for (int64_t ticket; queue_next(&queue, &ticket, error);) {
    // Of the earlier tickets, each other group still has one in hand, or had in the last round.
    int64_t in_hand = queue_is_dynamic(&queue) ? queue.crew->count - 1 : 0;
    if (reached >= 0)
      progress_update(&worker->place->progress, recalled + max64(1, ticket - in_hand), total, what);
    while (reached < ticket)
      reached += !worker->recalled[++task];
    do_task(worker, together ? crew : &alone, task, error);
  }
  return queue_close(&queue, error);
}

static bool collect(Worker *worker, Error *error) {
  Results *results = worker->results;
  Text inbox;
  if (!gather_all(&worker->place->team, &worker->outbox, &inbox, error))
    return false;
  for (Message message; gather_next(&inbox, &message);)
    if (message.kind == MESSAGE_FAILURE)
      results->failures[message.index] =
          pool_format(&results->pool, "%s", (const char *)message.bytes);
    else
      store(worker, message.index, message.bytes);
  for (int64_t index = 0; results->rows && index < results->cases; index++)
    for (int64_t k = 0; results->failures[index] && k < results->points * row_width(results->ports);
         k++)
      results_row(results, index, 0)[k] = k % row_width(results->ports) == ROW_SOLVED ? 0 : NAN;
  return team_all_ok(&worker->place->team, pool_check(&results->pool, error), error);
}

bool batch_solve(Workplace *place, const Batch *batch, Results *results, Error *error) {
  Worker worker = {.place = place, .batch = batch, .results = results, .loaded = -1, .failed = -1};
  worker.outbox.pool = &worker.pool;
  worker.crew = crew_form(&place->team, batch->settings.groups);
  worker.engine = engine_new(&worker.crew.group, &place->stop, &place->profile, error);
  bool ok = team_all_ok(&place->team, worker.engine && allocate(&worker, error), error);
  if (ok) {
    recall_tasks(&worker);
    bool adaptive = batch->settings.sweep == SWEEP_ADAPTIVE;
    ok = do_tasks(&worker, 0, worker.sweep_tasks, adaptive && batch->cases < worker.crew.count,
                  adaptive ? "variants" : "points", error) &&
         do_tasks(&worker, worker.sweep_tasks, worker.tasks, false, "sets of currents", error) &&
         collect(&worker, error);
  }
  progress_clear(&place->progress);
  recall_free(&worker.samples);
  if (worker.engine)
    engine_free(worker.engine);
  team_free(&worker.crew.group);
  pool_free(&worker.pool);
  return ok;
}
