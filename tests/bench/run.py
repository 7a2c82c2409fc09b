"""The benchmarks of docs/performance.md. Needs Debian's time, python3-openems and python3-yaml.

Usage: .venv/bin/python tests/bench/run.py [PART...]
Without parts, runs all of them. Exits with 1 if a figure misses its target.
"""

import contextlib
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from compare import RELEASE_1, build
from measure import BOARDS, distance, filter_on, kernels, rank_clock, reference, solve, timed

from harness import PROGRAM, SHARED, read_result
from random_boards import random_board
from solving import write

PEER = Path(__file__).resolve().with_name("peer_openems.py")
PLANES = Path(__file__).resolve().with_name("boards") / "three-planes.yaml"
RAW = "--no-deembed"
missed = []


def show(name, value, unit="", most=None, least=None):
    target = f"  (at most {most:g})" if most else f"  (at least {least:g})" if least else ""
    if (most and value > most) or (least and value < least):
        missed.append(name)
        target += "  MISSED"
    print(f"  {name:62} {value:9.3g} {unit}{target}", flush=True)


def show_run(name, run):
    print(f"  {name}: {run.plan}")
    print(f"    {run.wall:.2f} s wall, {run.cpu:.2f} CPU s, {run.bytes / 1e6:.0f} MB per rank")
    print(f"    rank 0: {run.solves} solves, {run.steps} steps, {run.products} products; seconds:")
    print("    " + ", ".join(f"{stage} {s:.3g}" for stage, s in run.stages.items()), flush=True)


def accuracy():
    """Every example board with the FFT solver, on 1, 2 and 3 ranks in one group."""
    small = ["stripline", "lossy-stub", "via-short", "via-transition", "open-patch", "branchline"]
    for name in [*small, "filter-coarse", "filter", "filter-vias", "bus"]:
        spots = ",".join(f"{f / 1e9:.12g}" for f in reference(name)[0])
        sweep = "adaptive" if name == "filter-coarse" else "direct"
        options = (RAW, "--solver", "fft", "--sweep", sweep, "--groups", 1, "--freq", spots)
        worst = max(distance(solve(name, *options, ranks=ranks), name) for ranks in (1, 2, 3))
        show(f"{name}, largest |dS|", worst, most=2e-3 if name == "bus" else 1e-3)


def estimate():
    """Adaptive sweeps against direct ones, on 60 random boards with tolerance 1e-4."""
    bands = [(1, 10, "linear"), (1, 30, "linear"), (0.01, 30, "log")]
    errors, solves = [], []
    for seed in range(60):
        band = dict(zip(("start", "stop", "scale"), bands[seed % 3], strict=True), points=61)
        board = write(random_board(seed, seed % 4 >= 2, band), Path("random.yaml"))
        direct, model = (solve(board, RAW, "--sweep", way) for way in ("direct", "adaptive"))
        errors.append(np.abs(direct.s - model.s).max())
        solves.append(model.solves)
    show("largest |dS|", max(errors), most=1e-4)
    show("median of the boards' largest |dS|", np.median(errors))
    show("mean of full solves", np.mean(solves))


def dense():
    """The filter on 120 x 100 cells with the dense solver."""
    options = (RAW, "--solver", "dense", "--sweep", "direct", "--freq")
    for tan_delta, parts, kind in ((0, 1, "real"), (0.002, 2, "complex")):
        board = filter_on([120, 100], tan_delta)
        for ranks in (1, 2):
            name = f"{kind}, {ranks} in one group:"
            run = solve(board, *options, "2:3:4", "--groups", 1, ranks=ranks, repeats=3)
            show(f"{name} one frequency", run.stages["total"] / 4, "s")
            show(f"{name} that over its LU", run.stages["total"] / run.stages["LU"], most=1.25)
            share = 8 * parts * run.unknowns**2 / ranks
            show(f"{name} memory", run.bytes / 1e6, "MB", most=1.3 * share / 1e6 + 150)
            if parts == 2:
                rate = 4 * 8 / 3 * run.unknowns**3 / run.stages["LU"] / 1e9
                show(f"{name} LU", rate, "GFlop/s")
                show(f"{name} that over zgemm", rate / kernels("zgemm", ranks=ranks)[0], least=0.75)
    board = filter_on([120, 100])
    one, two = (solve(board, *options, "2:3:24", ranks=ranks, repeats=3) for ranks in (1, 2))
    show("24 points, two ranks against one", one.wall / two.wall, "times", least=1.8)


def large_dense():
    """The filter's own grid with the dense solver, at 2.75 GHz."""
    run = solve("filter", RAW, "--solver", "dense", "--groups", 1, "--freq", 2.75, ranks=2)
    show_run("two ranks", run)
    show("largest |dS|", distance(run, "filter"), most=1e-3)


def headline():
    """The filter's 301 points, against openEMS with 0.1 mm cells."""
    peer = timed(["/usr/bin/python3", PEER, BOARDS / "filter.yaml", "peer.s2p", "--cell", 0.1])
    show("openEMS", peer.cpu, "CPU s")
    for ranks in (1, 2):
        run = solve("filter", RAW, ranks=ranks, repeats=5)
        show_run(f"{ranks} rank(s)", run)
        show("openEMS's CPU time over that", peer.cpu / run.cpu, "times", least=25)
        show("memory", run.bytes / 1e6, "MB", most=400)
        show("largest |dS|", distance(run, "filter"), most=1e-3)
        vias = solve("filter-vias", RAW, ranks=ranks, repeats=5)
        show("filter-vias over filter", vias.wall / run.wall, most=2)
        deembedded = solve("filter", ranks=ranks, repeats=5)
        show("de-embedded over raw", deembedded.wall / run.wall, most=1.3)


def true_answer():
    """The filter to a stated accuracy, against release 1 on 1200 x 1000 cells."""
    run = solve("filter", "--cells", "auto", "--accuracy", 0.01, repeats=5)
    show("CPU time", run.cpu, "s")
    show("memory", run.bytes / 1e6, "MB")
    show("largest |dS| from the limit of fine grids", distance(run, "filter-limit"), most=0.012)
    fine = timed([build(RELEASE_1), "run", filter_on([1200, 1000]), "-o", "fine.nc"])
    fine.frequencies, fine.s = read_result("fine.nc")
    show("release 1's largest |dS| from it", distance(fine, "filter-limit"))
    show("release 1's CPU time over ours", fine.cpu / run.cpu, "times", least=20)


def growth():
    """The filter with ten times the cells, on one rank."""
    small = solve("filter", RAW, repeats=5)
    large = solve(filter_on([960, 800]), RAW, repeats=2)
    show_run(f"{large.unknowns} unknowns", large)
    show("time", large.wall / small.wall, "times", most=20)
    show("memory", large.bytes / small.bytes, "times", most=12)


def parts():
    """One product beside FFTW's bare transforms, and the preconditioner."""
    for name in ("filter", "bus"):
        product, sines, ffts = kernels("product", BOARDS / f"{name}.yaml")
        show(f"{name}: one product", 1e3 * product, "ms")
        show(f"{name}: that over FFTW's sine and cosine transforms", product / sines, most=1.5)
        show(f"{name}: that over as many values in complex FFTs", product / ffts)
    for name, ranks in (("filter", 1), ("bus", 1), ("bus", 2)):
        factor, apply = kernels("sparse", BOARDS / f"{name}.yaml", ranks=ranks)
        show(f"{name}, {ranks} rank(s): factors", factor, "s")
        show(f"{name}, {ranks} rank(s): one step, all ports", apply, "s")


def two_ranks():
    """Two ranks against one, on the filter with four times the cells."""
    board = filter_on([600, 500])
    for sweep in (("--sweep", "direct", "--freq", "1:4:16"), ("--sweep", "adaptive")):
        one = solve(board, RAW, *sweep, repeats=3)
        show(f"{sweep[1]}: one rank", one.wall, "s")
        for groups in (2, 1):
            two = solve(board, RAW, *sweep, "--groups", groups, ranks=2, repeats=3)
            show(f"{sweep[1]}: two ranks in {groups} group(s)", one.wall / two.wall, "times")


def large_boards():
    """Each with two frequencies. The planes are solved by their holes."""
    return {
        "filter": (filter_on([1200, 1000]), "2.5,2.75"),
        "planes": (PLANES, "3,5"),
    }


def side_by_side(path, options):
    """Wall seconds until two separate runs of one rank have both ended."""
    start = time.monotonic()
    commands = [[PROGRAM, "run", path, *options, "-o", name] for name in ("a.nc", "b.nc")]
    copies = [
        subprocess.Popen(list(map(str, words)), stderr=subprocess.DEVNULL) for words in commands
    ]
    assert [copy.wait() for copy in copies] == [0, 0]
    return time.monotonic() - start


def one_group():
    """One large solve on two ranks against one, in turns, since a machine's speed drifts."""
    for name, (path, frequencies) in large_boards().items():
        options = (RAW, "--sweep", "direct", "--groups", 1, "--freq", frequencies)
        ones, twos, pairs = [], [], []
        for _ in range(7):
            ones.append(solve(path, *options))
            twos.append(solve(path, *options, ranks=2))
            pairs.append(side_by_side(path, options))
        one, two = (min(runs, key=lambda run: run.wall) for runs in (ones, twos))
        show_run(name, one)
        show_run(name, two)
        ratios = " ".join(f"{a.wall / b.wall:.2f}" for a, b in zip(ones, twos, strict=True))
        print(f"    speed-up turn by turn: {ratios}")
        show(
            f"{name}: what the second core gives two separate runs",
            2 * one.wall / min(pairs),
            "times",
        )
        show(f"{name}: speed-up", one.wall / two.wall, "times", least=1.6)
        show(f"{name}: memory per rank, over one rank's", two.bytes / one.bytes, most=0.65)


def clock_ranks(name, path, frequencies, sizes):
    """Shows each size of a group against one rank, and returns all runs."""
    runs = {ranks: rank_clock(path, frequencies, ranks) for ranks in (1, *sizes)}
    print(f"  {name}, 1 rank: {runs[1].clock.max():.1f} s, {runs[1].memory[0] / 1e6:.0f} MB")
    for ranks in sizes:
        run = runs[ranks]
        print(
            f"  {name}, {ranks} ranks: {runs[1].clock.max() / run.clock.max():.1f} times"
            f" by the clock; {run.memory.max() / 1e6:.0f} MB;"
            f" {run.sent.max() / run.steps / 1e6:.1f} MB sent per step"
        )
        for figure in ("work", "sent", "memory"):
            values = getattr(run, figure)
            show(f"  {figure}: busiest rank over the mean", values.max() / values.mean(), most=1.5)
        show("  Krylov steps over one rank's", run.steps / runs[1].steps, most=1.3)
    return runs


def scaling():
    """One group of oversubscribed ranks; also on a user's project, if ../shared has it."""
    project = SHARED / "sonnet" / "user-smpm-launch" / "project.son"
    boards = large_boards() | ({"launch": (project, "5")} if project.exists() else {})
    for name, (path, frequencies) in boards.items():
        clock_ranks(name, path, frequencies, (4, 8, 16))


def model_ranks(runs, cells):
    """Goes on from the two largest groups as serial + shared / ranks. The shared part ends where a
    rank has one block of four columns, and a rank's messages grow with the ranks."""
    (few, slow), (many, fast) = [(ranks, run.clock.max()) for ranks, run in runs.items()][-2:]
    shared = (slow - fast) / (1 / few - 1 / many)
    serial, blocks = fast - shared / many, min(cells) / 4
    print(f"    MODEL, not measured: {serial:.2f} s + {shared:.1f} s / ranks")
    for ranks in (256, 1024):
        messages = runs[many].messages.max() * (ranks / many - 1)
        seconds = serial + shared * np.ceil(blocks / ranks) / blocks + 2e-6 * messages
        efficiency = runs[1].clock.max() / seconds / ranks
        print(f"    {ranks:5} ranks {seconds:7.2f} s, efficiency {efficiency:.2f}")


def ten_million():
    """The same for ten million cells, and a model of larger groups. Takes 15 GB and ten minutes."""
    planes = Path("planes-large.yaml")
    planes.write_text(PLANES.read_text().replace("[800, 600]", "[3600, 2700]"))
    boards = {
        "filter": (filter_on([3600, 3000]), (3600, 3000), "2.5,2.75"),
        "planes": (planes, (3600, 2700), "3"),
    }
    for name, (path, cells, frequencies) in boards.items():
        runs = clock_ranks(name, path, frequencies, (16, 64))
        efficiency = runs[1].clock.max() / runs[64].clock.max() / 64
        show(f"{name}: efficiency of 64 ranks, by the clock", efficiency, least=0.5)
        model_ranks(runs, cells)


PARTS = [
    true_answer,
    headline,
    growth,
    parts,
    two_ranks,
    one_group,
    dense,
    large_dense,
    accuracy,
    estimate,
    scaling,
    ten_million,
]

if __name__ == "__main__":
    by_name = {part.__name__: part for part in PARTS}
    if not set(sys.argv[1:]) <= set(by_name):
        sys.exit(f"{__doc__}\nThe parts are: {' '.join(by_name)}")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name in sys.argv[1:] or by_name:
            print(f"{name}: {by_name[name].__doc__}", flush=True)
            by_name[name]()
    sys.exit(bool(missed))
