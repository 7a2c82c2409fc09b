"""Boards that solve in milliseconds, and ways to interrupt the program while it solves them."""

import contextlib
import os
import signal
import subprocess
import time
from pathlib import Path

import netCDF4
import numpy as np
import pytest

from harness import PROGRAM, command, environment, read_result

# A line with a stub. Its edges lie on cells of 0.5 mm for whole multiples of 0.5.
STUB = """\
format: 1
units: {length: mm, frequency: GHz}
parameters: {length: 3, eps: 4, z: 50, n: 1}
box: {size: [12, 8], cells: ["24 * n", "16 * n"]}
layers:
  - {thickness: 0.5, eps_r: eps}
  - {thickness: 2, eps_r: 1}
traces:
  - {level: 1, rect: [0, 2, 12, 3]}
  - {level: 1, rect: [4, 3, 5, "3 + length"]}
ports:
  - {level: 1, at: [0, 2.5], impedance: z}
  - {level: 1, at: [12, 2.5]}
sweep: {start: 2, stop: 8, points: 7}
"""

without_sanitizer = pytest.mark.skipif(
    PROGRAM.exists() and b"__asan_init" in PROGRAM.read_bytes(),
    reason="AddressSanitizer cannot start under a limit on memory",
)


def write_board(text=STUB, name="stub.yaml"):
    Path(name).write_text(text)
    return name


def read_variable(path, name):
    with netCDF4.Dataset(path) as result:
        result.set_auto_mask(False)
        return np.asarray(result[name][:])


def read_attribute(path, name):
    with netCDF4.Dataset(path) as result:
        return result.getncattr(name)


def distance(first, second):
    """The largest |dS| between two result files."""
    (f1, s1), (f2, s2) = read_result(first), read_result(second)
    assert np.array_equal(f1, f2) and s1.shape == s2.shape
    return np.abs(s1 - s2).max()


def files_here():
    return sorted(path.name for path in Path().iterdir())


def saved_bytes(output):
    total = 0
    for path in Path(f"{output}.work").glob("*"):
        with contextlib.suppress(FileNotFoundError):
            total += path.stat().st_size
    return total


def wait_until(condition, seconds=60, pause=0.002):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(pause)


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


class Running:
    """The program in the background. Leaving the block ends it and its ranks."""

    def __init__(self, *args, ranks=1, env=None):
        self.launched = ranks > 1
        self.process = subprocess.Popen(
            command(*args, ranks=ranks),
            env=environment({"OMPI_MCA_odls_base_sigkill_timeout": "0", **(env or {})}),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.process.poll() is None:
            self.kill()
        self.process.stderr.close()
        self.process.wait()

    def ranks(self):
        """The ids of the ranks that have started."""
        if not self.launched:
            return [self.process.pid]
        found = []
        for path in Path(f"/proc/{self.process.pid}/task").glob("*/children"):
            with contextlib.suppress(OSError):
                found += map(int, path.read_text().split())
        return sorted(found)

    def send(self, number, pids):
        for pid in pids:
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, number)

    def kill(self):
        # Stopped first, so that the launcher starts no rank that the list misses.
        self.process.send_signal(signal.SIGSTOP)
        ranks = self.ranks()
        self.send(signal.SIGKILL, {*ranks, self.process.pid})
        wait_until(lambda: not any(map(is_alive, ranks)))

    def finish(self):
        """The exit status and the messages."""
        _, stderr = self.process.communicate(timeout=120)
        assert "Sanitizer" not in stderr and "runtime error:" not in stderr, stderr
        return self.process.returncode, stderr
