// Usage: sweep BOARD [FREQUENCIES]
// Sweeps a board on a communicator of its own. Prints a line per frequency: Hz, then the real and
// imaginary part of S11.
#include <boxmom.h>
#include <stdlib.h>

static boxmom_status sweep(boxmom_job *job, const char *band, int prints) {
  boxmom_status status = band ? boxmom_set(job, "freq", band) : BOXMOM_OK;
  if (status != BOXMOM_OK || (status = boxmom_execute(job, "run")) != BOXMOM_OK)
    return status;
  int64_t points = boxmom_points(job), width = 2 * boxmom_ports(job) * boxmom_ports(job);
  double *hertz = malloc(points * sizeof *hertz), *s = malloc(points * width * sizeof *s);
  status = boxmom_results(job, 0, hertz, s);
  for (int64_t k = 0; status == BOXMOM_OK && prints && k < points; k++)
    printf("%.12g %.12g %.12g\n", hertz[k], s[k * width], s[k * width + 1]);
  free(hertz);
  free(s);
  return status;
}

int main(int argc, char **argv) {
  MPI_Init(&argc, &argv);
  int rank, size, status = BOXMOM_OK;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &size);
  // Of several ranks, the first is kept free for other work.
  int first = size > 1;
  MPI_Comm solvers;
  MPI_Comm_split(MPI_COMM_WORLD, rank >= first ? 0 : MPI_UNDEFINED, rank, &solvers);
  if (solvers != MPI_COMM_NULL) {
    boxmom_job *job = boxmom_open(solvers, argc > 1 ? argv[1] : "board.yaml");
    status = job ? sweep(job, argc > 2 ? argv[2] : NULL, rank == first) : BOXMOM_FAILED;
    if (job && status != BOXMOM_OK && rank == first)
      fprintf(stderr, "%s\n", boxmom_error(job));
    boxmom_close(job);
    MPI_Comm_free(&solvers);
  }
  MPI_Finalize();
  return status;
}
