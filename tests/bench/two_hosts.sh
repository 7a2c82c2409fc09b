#!/usr/bin/env bash
# Usage: tests/bench/two_hosts.sh COMMAND BOARD [OPTION...]
# Runs boxmom on two "hosts" of two ranks each: network namespaces of this machine, joined by a
# virtual cable, with TCP as the only transport. Needs root and iproute2.
set -euo pipefail
program=${BOXMOM_PROGRAM:-$(dirname "$0")/../../build/boxmom}
name=boxmom$$
scratch=$(mktemp -d)
trap 'ip netns delete "$name-1"; ip netns delete "$name-2"; rm -r "$scratch"' EXIT

for host in 1 2; do ip netns add "$name-$host"; done
ip link add cable netns "$name-1" type veth peer name cable netns "$name-2"
for host in 1 2; do
  ip -n "$name-$host" address add "192.0.2.$host/24" dev cable
  for link in lo cable; do ip -n "$name-$host" link set "$link" up; done
  mkdir "$scratch/$host"
done

# Stands in for ssh. With a name and a temporary folder of its own, a host looks remote to Open MPI.
cat >"$scratch/enter" <<END
#!/bin/sh
host=\${1##*.}
shift
TMPDIR=$scratch/\$host exec ip netns exec $name-\$host unshare --uts sh -c "hostname host\$host; \$*"
END
chmod +x "$scratch/enter"

"$scratch/enter" 1 "$(printf '%q ' mpirun --allow-run-as-root --host 192.0.2.1:2,192.0.2.2:2 \
  --bind-to none --mca mpi_yield_when_idle 1 --mca plm_rsh_agent "$scratch/enter" \
  --mca pml ob1 --mca btl self,tcp --mca btl_tcp_if_include cable "$program" "$@")"
echo "Bytes over the cable: $(ip netns exec "$name-2" cat /sys/class/net/cable/statistics/rx_bytes)"
