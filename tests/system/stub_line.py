"""A board that solves in milliseconds, and ways to look at its results."""

import resource
from pathlib import Path

import netCDF4
import numpy as np
import pytest

from harness import PROGRAM, read_result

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

# Tests that compare the program with itself need no accurate modal sum.
QUICK = ["--modes", "4"]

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


def file_limit(size):
    """For preexec_fn: writes fail beyond this size, as they do on a full disk."""
    return lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


def files_here():
    return sorted(path.name for path in Path().iterdir())
