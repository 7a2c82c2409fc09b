"""Runs the built program as a user would, and reads what it writes with outside libraries."""

import os
import signal
import subprocess
from pathlib import Path

import netCDF4
import numpy as np
import skrf

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = Path(os.environ.get("BOXMOM_PROGRAM", ROOT / "build" / "boxmom"))
SANITIZED = os.environ.get("BOXMOM_SANITIZED") == "1"
BOARDS = ROOT / "jobs" / "boards"
REFERENCE = ROOT / "tests" / "reference"
# Other people's files, which may not be copied here. Tests that read them skip without them.
SHARED = ROOT.parent / "shared"

# Tests run in containers as root, and with more ranks than cores.
MPI_SETTINGS = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    # The last two again, for Open MPI 5.
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "PRTE_MCA_hwloc_default_binding_policy": "none",
    # These two save seconds at the start of mpirun, and at the end of a job that fails.
    "HWLOC_PLUGINS_BLACKLIST": "hwloc_gl,hwloc_opencl",
    "OMPI_MCA_odls_base_sigkill_timeout": "0",
}


def command(*args, ranks=1):
    launcher = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
    return [*launcher, str(PROGRAM), *map(str, args)]


def environment(extra=None):
    return {**os.environ, **MPI_SETTINGS, **(extra or {})}


def run(*args, ranks=1, cwd=None, check=True, env=None, timeout=120, **popen_options):
    """Runs boxmom and captures its text. `env` adds to the environment."""
    with subprocess.Popen(
        command(*args, ranks=ranks),
        cwd=cwd,
        env=environment(env),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        encoding="utf-8",
        errors="backslashreplace",
        **popen_options,
    ) as process:
        try:
            stdout, stderr = process.communicate(timeout=timeout * (5 if SANITIZED else 1))
        except BaseException:
            # mpirun passes TERM on to its ranks; KILL would leave them spinning.
            process.send_signal(signal.SIGTERM)
            try:
                process.wait(10)
            except subprocess.TimeoutExpired:
                process.kill()
            raise
    for report in ("Sanitizer", "runtime error:"):
        assert report not in stderr, stderr
    assert not check or process.returncode == 0, f"exit status {process.returncode}\n{stderr}"
    return subprocess.CompletedProcess(process.args, process.returncode, stdout, stderr)


def read_result(path):
    """Frequencies in Hz, and s[..., frequency, port_out, port_in]."""
    with netCDF4.Dataset(path) as result:
        result.set_auto_mask(False)
        s = np.asarray(result["s"][:])
        return np.asarray(result["frequency"][:]), s[..., 0] + 1j * s[..., 1]


def read_touchstone(path):
    """Frequencies in Hz, and s[frequency, port_out, port_in]."""
    network = skrf.Network(str(path))
    return network.f, network.s


def refusal(*args, **options):
    """The one line with which boxmom refuses bad input, having written nothing."""
    before = set(Path(options.get("cwd") or ".").iterdir())
    done = run(*args, check=False, **options)
    assert done.returncode == 2, f"exit status {done.returncode}\n{done.stderr}"
    assert set(Path(options.get("cwd") or ".").iterdir()) == before
    # mpirun adds its own remarks, under a rule.
    lines = done.stderr.partition("-" * 20)[0].splitlines()
    errors = [line for line in lines if "warning: " not in line]
    assert len(errors) == 1, done.stderr
    return errors[0]
