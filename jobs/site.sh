# shellcheck shell=bash disable=SC2034
# Your site's settings, for all three job scripts.

# Partition and account. They apply when a script submits itself, as in `jobs/sweep.slurm BOARD`.
# With `sbatch jobs/sweep.slurm BOARD`, give them to sbatch or export them in your shell.
# export SBATCH_PARTITION=compute
# export SBATCH_ACCOUNT=rf

# The modules that boxmom was built with.
load_modules() {
  : # module load openmpi openblas scalapack fftw netcdf suitesparse
}

# What starts the ranks, such as "srun --mpi=pmi2" or "mpirun". If empty: srun where it has the
# type that the program's MPI needs, and otherwise mpirun.
launcher=${BOXMOM_LAUNCHER:-}

# The program. If empty: the one built or installed with these scripts, or else the one on PATH.
program=${BOXMOM:-}

# A job that has requeued itself this often stops instead.
most_restarts=${BOXMOM_MOST_RESTARTS:-100}
