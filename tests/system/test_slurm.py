"""The job scripts on a private one-node Slurm, which listens on loopback only."""

import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest

from background import saved_bytes, wait_until
from harness import PROGRAM, ROOT, environment, read_result, run
from stub_line import QUICK, distance, read_attribute, write_board

SEARCH = os.environ["PATH"] + ":/usr/sbin"
TOOLS = {
    name: shutil.which(name, path=SEARCH) for name in ("munged", "slurmctld", "slurmd", "sbatch")
}
pytestmark = pytest.mark.skipif(
    os.geteuid() != 0 or not all(TOOLS.values()), reason="needs root, Slurm and munge"
)

CONFIGURATION = """\
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket={folder}/munge.socket,cred_expire=5
SlurmUser=root
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
StateSaveLocation={folder}
SlurmdSpoolDir={folder}
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
NodeName={host} NodeAddr=127.0.0.1 CPUs=4 RealMemory=4000
PartitionName=all Nodes=ALL Default=YES
"""


def free_ports():
    with socket.socket() as first, socket.socket() as second:
        for each in (first, second):
            each.bind(("127.0.0.1", 0))
        return first.getsockname()[1], second.getsockname()[1]


class Cluster:
    def __init__(self, folder):
        inherited = {
            k: v for k, v in environment().items() if not k.startswith(("SLURM", "SBATCH"))
        }
        self.env = {**inherited, "SLURM_CONF": f"{folder}/slurm.conf", "BOXMOM": str(PROGRAM)}

    def call(self, *words, env=None):
        words = list(map(str, words))
        return subprocess.check_output(
            words, env={**self.env, **(env or {})}, text=True, timeout=60
        )

    def submit(self, script, *args, env=None):
        return self.call("sbatch", "--parsable", ROOT / "jobs" / script, *args, env=env).strip()

    def field(self, job, name):
        return self.call("squeue", "-h", "-t", "all", "-j", job, "-O", name).strip()

    def finish(self, job):
        """The job's last state and its log."""
        ends = ("COMPLETED", "FAILED", "CANCELLED")
        wait_until(lambda: self.field(job, "State") in ends, seconds=300, pause=0.2)
        return self.field(job, "State"), Path(f"slurm-{job}.out").read_text()


@pytest.fixture(scope="module")
def slurm():
    # A socket's path must be short.
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        host = socket.gethostname().split(".")[0]
        text = CONFIGURATION.format(host=host, ports=free_ports(), folder=folder)
        Path(folder, "slurm.conf").write_text(text)
        Path(folder, "munge.key").touch(mode=0o600)
        Path(folder, "munge.key").write_bytes(os.urandom(128))
        munge = [f"--{name}-file={folder}/munge.{name}" for name in ("key", "pid", "log", "seed")]
        cluster, daemons = Cluster(folder), []
        try:
            for name, *options in (
                ["munged", "-F", "-f", f"--socket={folder}/munge.socket", *munge],
                ["slurmctld", "-D"],
                ["slurmd", "-D"],
            ):
                daemons.append(subprocess.Popen([TOOLS[name], *options], env=cluster.env))
                wait_until(Path(folder, "munge.socket").exists)
            wait_until(lambda: cluster.call("sinfo", "-h", "-o", "%t") == "idle\n", pause=0.2)
            yield cluster
            cluster.call("scancel", "--partition=all")
            wait_until(lambda: not cluster.call("squeue", "-h"), pause=0.2)
        finally:
            for daemon in reversed(daemons):
                daemon.terminate()
                daemon.wait()


def test_each_commands_script(slurm):
    board = write_board(name="my stub.yaml")
    jobs = {
        "sweep": ["run", board, "--sweep", "direct"],
        "study": ["study", board, "--vary", "eps=2,3", "--sweep", "direct"],
        "converge": ["converge", board, "--levels", 2, "--sweep", "direct"],
        "optimize": [
            "optimize",
            board,
            "--free=eps=2:5",
            "--goal",
            "S21 > -3 dB at 3",
            "--sweep=direct",
        ],
    }
    for script, (verb, *options) in jobs.items():
        options += QUICK
        state, log = slurm.finish(slurm.submit(f"{script}.slurm", *options, "-o", f"{script}.nc"))
        assert state == "COMPLETED", log
        run(verb, *options, "-o", "alone.nc")
        assert read_attribute(f"{script}.nc", "ranks") == 2
        assert distance(f"{script}.nc", "alone.nc") < 1e-9


def test_a_script_submits_itself_and_has_an_example(slurm):
    job = slurm.call(ROOT / "jobs" / "sweep.slurm").split()[-1]
    state, log = slurm.finish(job)
    assert state == "COMPLETED", log
    assert len(read_result("filter.nc")[0]) == 301 and Path("filter.s2p").exists()


def test_bad_input_fails_without_a_requeue(slurm):
    state, log = slurm.finish(slurm.submit("sweep.slurm", "absent.yaml"))
    assert state == "FAILED" and log.count("absent.yaml: ") == 1


LONG = [
    "stub.yaml",
    "--set",
    "n=2",
    "--sweep",
    "direct",
    "--freq",
    "2:8:300",
    "--no-deembed",
    *QUICK,
]


def test_signalled_jobs_requeue_and_finish(slurm):
    write_board()
    jobs = {}
    for output, launcher in {"default.nc": "", "mpirun.nc": "mpirun"}.items():
        jobs[output] = slurm.submit(
            "sweep.slurm", *LONG, "-o", output, env={"BOXMOM_LAUNCHER": launcher}
        )
        wait_until(lambda output=output: saved_bytes(output) > 1000)
        slurm.call("scancel", "--batch", "--signal=USR1", jobs[output])
    run("run", *LONG, "-o", "alone.nc")
    for output, job in jobs.items():
        state, log = slurm.finish(job)
        assert state == "COMPLETED" and slurm.field(job, "RestartCnt") == "1", log
        assert "stopped early" in log and "resuming with" in log
        assert distance(output, "alone.nc") < 1e-9


def test_a_cancelled_job_stays_cancelled(slurm):
    write_board()
    job = slurm.submit("sweep.slurm", *LONG)
    wait_until(lambda: saved_bytes("stub.nc") > 1000)
    slurm.call("scancel", job)
    state, log = slurm.finish(job)
    assert state == "CANCELLED" and "Requeueing" not in log
    assert saved_bytes("stub.nc") > 1000


def test_the_last_task_of_an_array_requeues_itself_alone(slurm):
    """Its number is also that of the array, whose other task has ended."""
    stand_in = Path("stops-once").resolve()
    stand_in.write_text(
        '#!/bin/sh\n[ "$SLURM_ARRAY_TASK_ID${SLURM_RESTART_COUNT:-0}" != 20 ] || exit 75\n'
    )
    stand_in.chmod(0o755)
    env = {"BOXMOM": str(stand_in), "BOXMOM_LAUNCHER": "env"}
    words = "sbatch", "--parsable", "--array=1-2%1", "--ntasks=1", ROOT / "jobs" / "sweep.slurm"
    job = slurm.call(*words, env=env).strip()
    wait_until(lambda: slurm.field(f"{job}_2", "State") == "COMPLETED", seconds=120, pause=0.2)
    assert [slurm.field(f"{job}_{task}", "RestartCnt") for task in (1, 2)] == ["0", "1"]
