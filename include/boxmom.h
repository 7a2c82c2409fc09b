// boxmom: S-parameters of multilayer boards in a metal box, across the ranks of a communicator.
//
// The caller starts and ends MPI. A collective function must be called by every rank of the job's
// communicator with the same arguments, and returns the same status on all. The library never
// exits, installs no signal handler, and prints only to the streams that it is given. Use it from
// one thread at a time.
#ifndef BOXMOM_H
#define BOXMOM_H

#include <mpi.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>

#ifdef __cplusplus
extern "C" {
#endif

#define BOXMOM_API __attribute__((visibility("default")))

// The values are also the program's exit codes.
typedef enum {
  BOXMOM_OK = 0,
  BOXMOM_FAILED = 1,
  BOXMOM_BAD_INPUT = 2,
  BOXMOM_STOPPED = 75 // early, by a stop flag or a time limit
} boxmom_status;

// A board file with its options and its latest results.
typedef struct boxmom_job boxmom_job;

// Such as "1.1.0".
BOXMOM_API const char *boxmom_version(void);

// Collective. `board` is the path of a .yaml or .son file, which rank 0 reads at each execution.
// Returns NULL on every rank if memory runs out.
BOXMOM_API boxmom_job *boxmom_open(MPI_Comm comm, const char *board);
// Collective. NULL is allowed.
BOXMOM_API void boxmom_close(boxmom_job *job);

// Collective. Sets a long option of the command line, named without its dashes; `value` is NULL for
// a flag. Options hold for all later executions. Nothing is written or saved without "output".
BOXMOM_API boxmom_status boxmom_set(boxmom_job *job, const char *option, const char *value);
// Local. Rank 0 prints what `check`, `converge` and `optimize` report to `report`, and warnings and
// progress to `log`. Either may be NULL, as both are at first.
BOXMOM_API void boxmom_set_streams(boxmom_job *job, FILE *report, FILE *log);
// Local. An execution stops early once *flag is not 0 on any rank. `flag` may be NULL.
BOXMOM_API void boxmom_set_stop_flag(boxmom_job *job, const volatile sig_atomic_t *flag);

// Collective. `command` is "run", "check", "study", "converge", "optimize" or "convert".
BOXMOM_API boxmom_status boxmom_execute(boxmom_job *job, const char *command);
// Local. Why the latest call failed, or "". Valid until the next call with this job.
BOXMOM_API const char *boxmom_error(const boxmom_job *job);

// Local. The size of the latest execution's results, or 0 if it left none. There is one variant,
// except in a study.
BOXMOM_API int64_t boxmom_variants(const boxmom_job *job);
BOXMOM_API int64_t boxmom_points(const boxmom_job *job);
BOXMOM_API int64_t boxmom_ports(const boxmom_job *job);
// Collective. Fills, on every rank, frequencies[point] in Hz and s[point][port out][port in][2]
// with real and imaginary parts. Variants count from 0, in the order of the result file.
BOXMOM_API boxmom_status boxmom_results(boxmom_job *job, int64_t variant, double *frequencies,
                                        double *s);

#ifdef __cplusplus
}
#endif

#endif
