// Runs a direct sweep in one group, on more ranks than there are cores:
//   mpirun -n RANKS rank_clock BOARD FREQUENCIES
// Each rank's line has its CPU seconds outside MPI, its clock, the bytes and messages that it sent,
// and its peak memory in bytes.
//
// The clock is the time that the run would take with a core per rank. It advances by the rank's CPU
// time, and by its messages on a model network, and waits for the clocks of those that it hears
// from. MPI's profiling interface lets the functions below stand between the library and MPI.
#include "boxmom.h"

#include <math.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <time.h>

// Seconds per message, and bytes per second and rank.
static const double LATENCY = 2e-6, BANDWIDTH = 1e10;
enum { CLOCK_TAG = 7, WORK = 0, CLOCK, BYTES, MESSAGES, MEMORY, FIGURES };

static double figures[FIGURES], left_mpi;

static double cpu_seconds(void) {
  struct timespec now;
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static void enter(void) {
  double work = cpu_seconds() - left_mpi;
  figures[WORK] += work;
  figures[CLOCK] += work;
}

static int leave(int status) {
  left_mpi = cpu_seconds();
  return status;
}

// MPI's own waiting would spin, and take the cores from the ranks that have work.
static void doze(MPI_Request *request) {
  for (int done = 0; PMPI_Test(request, &done, MPI_STATUS_IGNORE) == MPI_SUCCESS && !done;)
    nanosleep(&(struct timespec){.tv_nsec = 1000000}, NULL);
}

static void charge(double messages, double bytes) {
  figures[MESSAGES] += messages;
  figures[BYTES] += bytes;
  figures[CLOCK] += messages * LATENCY + bytes / BANDWIDTH;
}

static double bytes_of(int count, MPI_Datatype type) {
  int size;
  PMPI_Type_size(type, &size);
  return (double)count * size;
}

// All ranks wait for the last. Returns their number.
static int meet(MPI_Comm comm) {
  int ranks;
  MPI_Request request;
  enter();
  PMPI_Comm_size(comm, &ranks);
  PMPI_Iallreduce(MPI_IN_PLACE, &figures[CLOCK], 1, MPI_DOUBLE, MPI_MAX, comm, &request);
  doze(&request);
  return ranks;
}

static void meet_by_doubling(MPI_Comm comm, double bytes) {
  double rounds = ceil(log2(meet(comm)));
  charge(rounds, rounds * bytes);
}

int MPI_Allreduce(const void *out, void *in, int count, MPI_Datatype type, MPI_Op op,
                  MPI_Comm comm) {
  meet_by_doubling(comm, bytes_of(count, type));
  return leave(PMPI_Allreduce(out, in, count, type, op, comm));
}

int MPI_Bcast(void *data, int count, MPI_Datatype type, int root, MPI_Comm comm) {
  meet_by_doubling(comm, bytes_of(count, type));
  return leave(PMPI_Bcast(data, count, type, root, comm));
}

int MPI_Alltoall(const void *out, int count, MPI_Datatype type, void *in, int in_count,
                 MPI_Datatype in_type, MPI_Comm comm) {
  int others = meet(comm) - 1;
  charge(others, others * bytes_of(count, type));
  return leave(PMPI_Alltoall(out, count, type, in, in_count, in_type, comm));
}

int MPI_Alltoallv(const void *out, const int *counts, const int *offsets, MPI_Datatype type,
                  void *in, const int *in_counts, const int *in_offsets, MPI_Datatype in_type,
                  MPI_Comm comm) {
  int own;
  PMPI_Comm_rank(comm, &own);
  for (int rank = meet(comm) - 1; rank >= 0; rank--)
    if (rank != own && counts[rank] > 0)
      charge(1, bytes_of(counts[rank], type));
  return leave(
      PMPI_Alltoallv(out, counts, offsets, type, in, in_counts, in_offsets, in_type, comm));
}

// Round a ring, every rank passes on all but the next one's.
int MPI_Allgatherv(const void *out, int count, MPI_Datatype type, void *in, const int *in_counts,
                   const int *in_offsets, MPI_Datatype in_type, MPI_Comm comm) {
  int own, ranks = meet(comm);
  PMPI_Comm_rank(comm, &own);
  for (int rank = 0; rank < ranks; rank++)
    if (rank != (own + 1) % ranks)
      charge(1, bytes_of(in_counts[rank], in_type));
  return leave(PMPI_Allgatherv(out, count, type, in, in_counts, in_offsets, in_type, comm));
}

int MPI_Send(const void *data, int count, MPI_Datatype type, int to, int tag, MPI_Comm comm) {
  MPI_Request request;
  enter();
  charge(1, bytes_of(count, type));
  PMPI_Send(&figures[CLOCK], 1, MPI_DOUBLE, to, CLOCK_TAG, comm);
  int status = PMPI_Isend(data, count, type, to, tag, comm, &request);
  doze(&request);
  return leave(status);
}

int MPI_Recv(void *data, int count, MPI_Datatype type, int from, int tag, MPI_Comm comm,
             MPI_Status *status) {
  MPI_Request request;
  double arrival;
  enter();
  PMPI_Irecv(&arrival, 1, MPI_DOUBLE, from, CLOCK_TAG, comm, &request);
  doze(&request);
  figures[CLOCK] = fmax(figures[CLOCK], arrival);
  return leave(PMPI_Recv(data, count, type, from, tag, comm, status));
}

int MPI_Comm_split(MPI_Comm comm, int colour, int key, MPI_Comm *part) {
  meet_by_doubling(comm, 0);
  return leave(PMPI_Comm_split(comm, colour, key, part));
}

int MPI_Comm_split_type(MPI_Comm comm, int type, int key, MPI_Info info, MPI_Comm *part) {
  meet_by_doubling(comm, 0);
  return leave(PMPI_Comm_split_type(comm, type, key, info, part));
}

int MPI_Win_allocate(MPI_Aint bytes, int unit, MPI_Info info, MPI_Comm comm, void *base,
                     MPI_Win *window) {
  meet_by_doubling(comm, 0);
  return leave(PMPI_Win_allocate(bytes, unit, info, comm, base, window));
}

int MPI_Win_free(MPI_Win *window) {
  enter();
  return leave(PMPI_Win_free(window));
}

int MPI_Barrier(MPI_Comm comm) {
  meet_by_doubling(comm, 0);
  return leave(PMPI_Barrier(comm));
}

static void report(void) {
  int rank, ranks = meet(MPI_COMM_WORLD);
  struct rusage usage;
  getrusage(RUSAGE_SELF, &usage);
  figures[MEMORY] = 1024.0 * (double)usage.ru_maxrss;
  PMPI_Comm_rank(MPI_COMM_WORLD, &rank);
  double *all = calloc((size_t)ranks, sizeof figures);
  if (!all)
    abort();
  PMPI_Gather(figures, FIGURES, MPI_DOUBLE, all, FIGURES, MPI_DOUBLE, 0, MPI_COMM_WORLD);
  for (int k = 0; rank == 0 && k < ranks * FIGURES; k++)
    printf("%s%g%c", k % FIGURES ? "" : "rank ", all[k], (k + 1) % FIGURES ? ' ' : '\n');
  free(all);
}

int main(int count, char **words) {
  if (count != 3) {
    fprintf(stderr, "usage: rank_clock BOARD FREQUENCIES\n");
    return 2;
  }
  MPI_Init(&count, &words);
  boxmom_job *job = boxmom_open(MPI_COMM_WORLD, words[1]);
  if (!job)
    return 1;
  const char *options[][2] = {{"freq", words[2]}, {"sweep", "direct"},  {"solver", "fft"},
                              {"groups", "1"},    {"no-deembed", NULL}, {"timing", NULL}};
  boxmom_status status = BOXMOM_OK;
  boxmom_set_streams(job, stdout, stdout);
  for (size_t k = 0; !status && k < sizeof options / sizeof *options; k++)
    status = boxmom_set(job, options[k][0], options[k][1]);
  meet(MPI_COMM_WORLD);
  figures[WORK] = figures[CLOCK] = leave(0);
  status = status ? status : boxmom_execute(job, "run");
  int rank;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  if (!status)
    report();
  else if (rank == 0)
    fprintf(stderr, "%s\n", boxmom_error(job));
  boxmom_close(job);
  MPI_Finalize();
  return (int)status;
}
