"""Runs programs for the benchmarks, and reads their time, memory and results."""

import os
import re
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import yaml

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "system"))
from harness import BOARDS, PROGRAM, REFERENCE, environment, read_result, read_touchstone

KERNELS = PROGRAM.parent / "tests" / "kernels"


def timed(command, ranks=1, env=None):
    """Wall and CPU seconds of everything, mpirun included, and the largest process's bytes."""
    settings = environment(env)
    if ranks <= len(os.sched_getaffinity(0)):
        del settings["OMPI_MCA_mpi_yield_when_idle"], settings["OMPI_MCA_hwloc_base_binding_policy"]
        del settings["PRTE_MCA_hwloc_default_binding_policy"]
    launcher = ["mpirun", "-n", ranks] if ranks > 1 else []
    words = ["time", "-f", "%e %U %S %M", "-o", "time.txt", *launcher, *command]
    done = subprocess.run(list(map(str, words)), env=settings, capture_output=True, text=True)
    if done.returncode != 0:
        sys.exit(done.stderr)
    wall, user, system, kilobytes = map(float, Path("time.txt").read_text().split())
    text = done.stdout + done.stderr
    return SimpleNamespace(wall=wall, cpu=user + system, bytes=1024 * kilobytes, text=text)


def solve(board, *options, ranks=1, repeats=1, env=None):
    """The fastest of some runs, with its stages' seconds and its counts."""
    path = board if isinstance(board, Path) else BOARDS / f"{board}.yaml"
    command = [PROGRAM, "run", path, "-o", "out.nc", "--timing", *options]
    run = min((timed(command, ranks, env) for _ in range(repeats)), key=lambda run: run.wall)
    run.stages = {name: float(s) for name, s in re.findall(r"^  (\D+?) +(\S+) s$", run.text, re.M)}
    counts = re.search(r"(\d+) full solves?, (\d+) Krylov steps?, (\d+) products?", run.text)
    run.solves, run.steps, run.products = map(int, counts.groups())
    run.unknowns = int(re.search(r"(\d+) unknowns", run.text)[1])
    run.plan = re.search(r"points?; (.*)", run.text)[1]
    run.frequencies, run.s = read_result("out.nc")
    return run


def kernels(*words, ranks=1):
    return np.array(timed([KERNELS, *words], ranks).text.split(), float)


def reference(name):
    return read_touchstone(next(REFERENCE.glob(name + ".s?p")))


def distance(run, name):
    """The largest |dS| at the frequencies that the run and the reference share."""
    frequencies, s = reference(name)
    ours, theirs = np.nonzero(np.isclose(run.frequencies[:, None], frequencies))
    return np.abs(run.s[ours] - s[theirs]).max()


def filter_on(cells, tan_delta=0):
    board = yaml.safe_load((BOARDS / "filter.yaml").read_text())
    board["box"]["cells"] = cells
    board["layers"][0]["tan_delta"] = tan_delta
    path = Path(f"filter-{cells[0]}-{tan_delta}.yaml")
    path.write_text(yaml.safe_dump(board))
    return path


def rank_clock(path, frequencies, ranks):
    """Each rank's figures from tests/bench/rank_clock.c, and the Krylov steps."""
    text = timed([KERNELS.with_name("rank_clock"), path, frequencies], ranks).text
    figures = np.array([line.split() for line in re.findall(r"^rank (.*)", text, re.M)], float)
    names = ("work", "clock", "sent", "messages", "memory")
    steps = int(re.search(r"full solves?, (\d+) Krylov", text)[1])
    return SimpleNamespace(**dict(zip(names, figures.T, strict=True)), steps=steps)
