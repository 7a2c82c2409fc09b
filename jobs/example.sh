#!/usr/bin/env bash
# Sets up and builds boxmom, then solves the example filter. Leaves filter.nc, filter.s2p and
# filter.png in the working folder.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
"$root/jobs/setup.sh"

# In a container the user is often root, which mpirun refuses by default.
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
# nproc counts hardware threads, and mpirun cores. Open MPI 4 takes the first setting, and 5 the
# second.
export OMPI_MCA_rmaps_base_oversubscribe=1 PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe
ranks=$(($(nproc) < 4 ? $(nproc) : 4))
mpirun -n "$ranks" "$root/build/boxmom" run "$root/jobs/boards/bandpass.yaml" \
  -o filter.nc --touchstone filter.s2p
echo "Results are in filter.nc and filter.s2p."
if [[ -x $root/.venv/bin/boxmom-post ]]; then
  "$root/.venv/bin/boxmom-post" plot filter.nc -o filter.png
  echo "The plot is filter.png."
fi
