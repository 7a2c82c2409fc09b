# shellcheck shell=bash
# What the job scripts share: submit, launch, and requeue before the time limit. They set $jobs to
# this folder. Settings belong in site.sh.
# shellcheck source=site.sh
source "${jobs:?}/site.sh"

# The scripts ask for SIGUSR1 120 s before the time limit. This much of it goes to a clean stop.
readonly GRACE_SECONDS=60 STOPPED_EARLY=75

find_program() {
  local candidate
  for candidate in "$jobs/../build/boxmom" "$jobs/../../../bin/boxmom" boxmom; do
    command -v "$candidate" && return
  done
  echo "boxmom was not found; build it, or name it in $jobs/site.sh" >&2
  return 1
}

# srun must speak the protocol of the program's MPI: PMI-2 for MPICH and its kin, otherwise PMIx.
find_launcher() {
  local types libraries type=pmix
  types=$(srun --mpi=list 2>&1)
  libraries=$(ldd "$(command -v "$program")" 2>/dev/null)
  [[ ! $libraries =~ libmpi(ch|\.so\.12) ]] || type=pmi2
  [[ ! $libraries =~ libmpi_(gnu|cray|intel) ]] || type=cray_shasta
  # --wait ends the other ranks if one dies.
  if [[ $types == *$type* ]]; then echo srun --mpi=$type --wait=30; else echo mpirun; fi
}

# A busy controller lets requests time out, after 10 s each.
retry() {
  local try
  for try in 1 2 3; do
    "$@" && return
    ((try == 3)) || sleep 1
  done
  return 1
}

# Usage: requeue WARNED, which is empty unless the job had the signal that precedes its time limit.
requeue() {
  # The number of one task of an array also names the whole array.
  local job=$SLURM_JOB_ID state
  [[ -z ${SLURM_ARRAY_TASK_ID:-} ]] || job=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID
  # A job that is being cancelled stops early too, and must not come back. It has no such signal.
  if state=$(retry squeue --noheader --jobs="$job" --format=%T); then
    [[ $state == RUNNING ]] || return
  elif [[ -z $1 ]]; then
    echo "Not requeued, since squeue does not answer. Submit the job again to continue." >&2
    return
  fi
  if ((${SLURM_RESTART_COUNT:-0} >= most_restarts)); then
    echo "Not requeued, after $most_restarts restarts. Submit the job again to continue." >&2
    return
  fi
  echo "Requeueing job $job, which will continue from its saved work." >&2
  retry scontrol requeue "$job" || echo "Not requeued. Submit the job again to continue." >&2
}

# Usage: run_job COMMAND BOARD [OPTION...]
run_job() {
  if [[ -z ${SLURM_JOB_ID:-} ]]; then
    BOXMOM_JOBS=$(realpath "$jobs") exec sbatch "$0" "${@:2}"
  fi
  local warned='' status=0 words child
  trap 'warned=$SECONDS' USR1
  load_modules
  program=${program:-$(find_program)} || return
  read -ra words <<<"${launcher:-$(find_launcher)}"
  # In the background, because the shell handles no signal while it waits for a foreground command.
  "${words[@]}" "$program" "$@" --resume &
  child=$!
  [[ -n $warned ]] || wait "$child" || status=$?
  if [[ -n $warned ]]; then
    kill -USR1 "$child" 2>/dev/null
    while kill -0 "$child" 2>/dev/null && ((SECONDS < warned + GRACE_SECONDS)); do sleep 0.2; done
    # A factorisation may outlast the grace. All that was finished before it is saved.
    status=$STOPPED_EARLY
    kill -0 "$child" 2>/dev/null || { wait "$child"; status=$?; }
    # The signal kills a launcher or a rank that has only just started.
    ((status < 128)) || status=$STOPPED_EARLY
  fi
  ((status != STOPPED_EARLY)) || requeue "$warned"
  return "$status"
}
