#!/bin/bash
# Usage: sbatch [SBATCH_OPTION...] jobs/optimize.slurm [BOARD --free NAME=LOW:HIGH --goal GOAL [OPTION...]]
# Optimises a board, over as many time limits as it takes.
# Partition, modules and launcher are set in site.sh.
#SBATCH --job-name=boxmom-optimize
#SBATCH --ntasks=2
#SBATCH --time=01:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append

# Slurm runs a copy of this file, but remembers where the original is.
original=$(scontrol show job "${SLURM_JOB_ID:-0}" 2>/dev/null | sed -n '/^ *Command=/{s///p;q}')
for jobs in "${BOXMOM_JOBS:-}" "$(dirname "$0")" "$(dirname "${original%%.slurm *}")" jobs; do
  [[ -f $jobs/requeue.sh ]] && break
done
# shellcheck source=requeue.sh
source "$jobs/requeue.sh" || exit

(($# > 0)) || set -- "$jobs/boards/bandpass.yaml" --free outer=18:22 --free inner=18:22 \
  --free gap=0.5:2.5 --free middle_gap=1:4 --goal "S11 < -15 dB at 2.65:2.8"
run_job optimize "$@"
