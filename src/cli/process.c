#include "cli/process.h"

#include "external/linalg.h"
#include "support/numbers.h"

#include <mpi.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const int STOP_SIGNALS[] = {SIGUSR1, SIGTERM, SIGINT};
static volatile sig_atomic_t stop_signal;

static void note_signal(int number) {
  stop_signal = number;
}

static void catch_signals(void) {
  for (int64_t k = 0; k < COUNT_OF(STOP_SIGNALS); k++) {
    // A second Ctrl-C ends the process at once.
    struct sigaction action = {.sa_handler = note_signal,
                               .sa_flags =
                                   SA_RESTART | (STOP_SIGNALS[k] == SIGINT ? SA_RESETHAND : 0)};
    sigaction(STOP_SIGNALS[k], &action, NULL);
  }
  // A limit on file size then gives an error that can be reported.
  signal(SIGXFSZ, SIG_IGN);
}

const volatile sig_atomic_t *process_stop_flag(void) {
  return &stop_signal;
}

void process_release_signals(void) {
  for (int64_t k = 0; k < COUNT_OF(STOP_SIGNALS); k++)
    signal(STOP_SIGNALS[k], SIG_DFL);
  if (stop_signal)
    raise(stop_signal);
}

static bool is_set(const char *name, const char *value) {
  const char *found = getenv(name);
  return found && (!value || strcmp(found, value) == 0);
}

// Open MPI spends longer looking for networks and graphics cards than a small sweep takes, and on
// one node has no use for them. Settings in the environment, where mpirun also puts its options,
// are left alone.
static void hasten_open_mpi(void) {
  const char *ranks = getenv("OMPI_COMM_WORLD_SIZE");
  bool alone = !ranks && !is_set("PMIX_RANK", NULL) && !is_set("PMI_RANK", NULL) &&
               !is_set("SLURM_STEP_ID", NULL);
  bool one_node = ranks ? is_set("OMPI_COMM_WORLD_LOCAL_SIZE", ranks)
                        : alone || is_set("SLURM_STEP_NUM_NODES", "1");
  setenv("HWLOC_PLUGINS_BLACKLIST", "hwloc_gl,hwloc_opencl", 0);
  if (!one_node || is_set("OMPI_MCA_pml", NULL) || is_set("OMPI_MCA_btl", NULL) ||
      is_set("OMPI_MCA_mtl", NULL))
    return;
  setenv("OMPI_MCA_pml", "ob1", 0);
  setenv("OMPI_MCA_osc", "sm", 0);
  // Version 5 has another name for vader, and takes this one too.
  setenv("OMPI_MCA_btl", alone ? "self" : "self,vader", 0);
  if (!alone)
    return;
  // No daemon. All processes without one would share a temporary folder, and remove each other's.
  setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
  setenv("OMPI_MCA_orte_create_session_dirs", "0", 0);
}

int process_start(void) {
  catch_signals();
  linalg_end_idle_threads();
  hasten_open_mpi();
  MPI_Init(NULL, NULL);
  int rank;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  return rank;
}

static long number_in(const char *name) {
  const char *text = getenv(name);
  return text ? strtol(text, NULL, 10) : 0;
}

bool process_check_launch(bool *speaks, Error *error) {
#ifdef OPEN_MPI
  const char *type = "pmix";
#else
  const char *type = "pmi2";
#endif
  int size;
  MPI_Comm_size(MPI_COMM_WORLD, &size);
  long tasks = number_in("SLURM_STEP_NUM_TASKS");
  // The children of a task, such as mpirun's ranks or a shell's commands, inherit its variables.
  if (number_in("SLURM_TASK_PID") != getpid() || size >= tasks)
    return true;
  *speaks = number_in("SLURM_PROCID") == 0;
  // srun may end all tasks as soon as one fails, so the others leave the first some time.
  if (!*speaks)
    sleep(1);
  return FAIL(error, STATUS_BAD_INPUT,
              "srun started %ld tasks, but MPI joins only %d of them; use srun --mpi=%s (see srun "
              "--mpi=list) or mpirun, for the job scripts as the launcher in site.sh",
              tasks, size, type);
}

void process_end(void) {
  // A launcher may kill all ranks as soon as one ends with a status other than 0.
  fflush(NULL);
  MPI_Barrier(MPI_COMM_WORLD);
  MPI_Finalize();
}
