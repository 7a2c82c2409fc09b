// The public interface.
#include "boxmom.h"
#include "commands/execution.h"
#include "external/linalg.h"
#include "output/summary.h"
#include "planner/machine.h"

#include <inttypes.h>
#include <locale.h>
#include <string.h>

struct boxmom_job {
  Pool pool; // holds the job itself
  Communicator comm;
  const char *board;
  Options options;
  FILE *report, *log;
  const volatile sig_atomic_t *stop_flag;
  locale_t locale; // numbers in files have a decimal point, whatever the caller's locale
  Results results;
  Error error;
};

const char *boxmom_version(void) {
  return BOXMOM_VERSION;
}

boxmom_job *boxmom_open(MPI_Comm comm, const char *board) {
  Communicator own = comm_duplicate(comm);
  Pool pool = {0};
  boxmom_job *job = NEW(&pool, boxmom_job, 1);
  const char *path = pool_format(&pool, "%s", board ? board : "");
  locale_t locale = newlocale(LC_ALL_MASK, "C", (locale_t)0);
  if (comm_max(&own, pool.failed || !locale) == 0) {
    *job = (boxmom_job){.pool = pool, .comm = own, .board = path, .locale = locale};
    return job;
  }
  if (locale)
    freelocale(locale);
  pool_free(&pool);
  comm_free(&own);
  return NULL;
}

void boxmom_close(boxmom_job *job) {
  if (!job)
    return;
  results_free(&job->results);
  pool_free(&job->options.pool);
  freelocale(job->locale);
  comm_free(&job->comm);
  Pool pool = job->pool;
  pool_free(&pool);
}

boxmom_status boxmom_set(boxmom_job *job, const char *option, const char *value) {
  locale_t callers = uselocale(job->locale);
  job->error = (Error){0};
  options_set(&job->options, option ? option : "", value, &job->error);
  comm_agree(&job->comm, &job->error);
  uselocale(callers);
  return (boxmom_status)job->error.status;
}

void boxmom_set_streams(boxmom_job *job, FILE *report, FILE *log) {
  job->report = job->comm.rank == 0 ? report : NULL;
  job->log = job->comm.rank == 0 ? log : NULL;
}

void boxmom_set_stop_flag(boxmom_job *job, const volatile sig_atomic_t *flag) {
  job->stop_flag = flag;
}

static void execute(boxmom_job *job, Command command) {
  static bool (*const commands[])(Execution *, Error *) = {
      [COMMAND_RUN] = command_sweep,       [COMMAND_CHECK] = command_check,
      [COMMAND_STUDY] = command_sweep,     [COMMAND_CONVERGE] = command_converge,
      [COMMAND_CONVERT] = command_convert, [COMMAND_OPTIMIZE] = command_optimize};
  const Options *options = &job->options;
  double now = clock_seconds();
  Execution execution = {
      .command = command,
      .options = options,
      .report = job->report,
      .run = {.comm = job->comm, .progress = {.log = job->log, .opened = now, .spoke = now}},
      .results = &job->results,
      .started = now,
      .wanted = options->settings};
  execution.run.stop = (Stop){.flag = job->stop_flag,
                              .deadline = options->time_limit > 0 ? now + options->time_limit : 0,
                              .progress = &execution.run.progress};
  execution.wanted.derivatives = options->derivatives.count > 0;
  if (execution.wanted.tolerance == 0)
    execution.wanted.tolerance =
        execution.wanted.derivatives ? DERIVATIVES_TOLERANCE : DEFAULT_TOLERANCE;
  linalg_limit_threads();
  execution.machine = machine_measure(&job->comm);
  if (options->memory > 0)
    execution.machine.bytes = options->memory;
  saved_work_ensure_advance(&execution);
  bool ok = source_open(&execution.source, &job->comm, job->board, options, &job->error) &&
            commands[command](&execution, &job->error);
  progress_clear(&execution.run.progress);
  saved_work_close(&execution, &job->error);
  if (ok && options->timing && job->log) {
    Text text = {.pool = &execution.pool};
    summary_profile(&execution.run.profile, clock_seconds() - now, &text);
    fputs(text_string(&text), job->log);
  }
  case_free(&execution.first);
  source_free(&execution.source);
  pool_free(&execution.notes.pool);
  pool_free(&execution.shown.pool);
  pool_free(&execution.pool);
}

boxmom_status boxmom_execute(boxmom_job *job, const char *command) {
  locale_t callers = uselocale(job->locale);
  job->error = (Error){0};
  results_free(&job->results);
  Command chosen;
  bool ok = options_command(command ? command : "", &chosen, &job->error) &&
            options_suit(&job->options, chosen, &job->error);
  if (comm_all_ok(&job->comm, ok, &job->error))
    execute(job, chosen);
  uselocale(callers);
  return (boxmom_status)job->error.status;
}

const char *boxmom_error(const boxmom_job *job) {
  return job->error.text;
}

int64_t boxmom_variants(const boxmom_job *job) {
  return job->results.cases;
}

int64_t boxmom_points(const boxmom_job *job) {
  return job->results.points;
}

int64_t boxmom_ports(const boxmom_job *job) {
  return job->results.ports;
}

boxmom_status boxmom_results(boxmom_job *job, int64_t variant, double *frequencies, double *s) {
  const Results *results = &job->results;
  job->error = (Error){0};
  if (variant < 0 || variant >= results->cases)
    error_set(&job->error, STATUS_BAD_INPUT,
              "there is no variant %" PRId64 "; the results have %" PRId64, variant,
              results->cases);
  if (!frequencies || !s)
    error_set(&job->error, STATUS_BAD_INPUT, "boxmom_results needs both arrays on every rank");
  if (!comm_all_ok(&job->comm, frequencies && s, &job->error))
    return (boxmom_status)job->error.status;
  int64_t width = 2 * results->ports * results->ports;
  memcpy(frequencies, results->frequencies, (size_t)results->points * sizeof *frequencies);
  for (int64_t point = 0; job->comm.rank == 0 && point < results->points; point++)
    memcpy(s + point * width, row_s(results_row(results, variant, point)),
           (size_t)width * sizeof *s);
  comm_broadcast(&job->comm, 0, s, results->points * width * (int64_t)sizeof *s);
  return BOXMOM_OK;
}
