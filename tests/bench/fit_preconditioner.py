"""Refits the preconditioner's constants for the fewest Krylov steps, and prints them as C.

Usage: .venv/bin/python tests/bench/fit_preconditioner.py [--rounds N] [BOARD:HERTZ ...]

Powell's method minimises the geometric mean of the steps over the cases, in the constants'
logarithms. With --rounds 0 it only counts the steps under the built-in constants.
"""

import argparse
import re
import subprocess
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize

ROOT = Path(__file__).resolve().parents[2]
CASES = [
    f"{ROOT}/jobs/boards/{case}"
    for case in (
        "filter.yaml:2.75e9",
        "filter-vias.yaml:2.75e9",
        "branchline.yaml:5e9",
        "lossy-stub.yaml:3e9",
        "open-patch.yaml:5e9",
        "stripline.yaml:15e9",
        "via-short.yaml:3e9",
        "via-transition.yaml:7e9",
    )
] + [f"{ROOT}/tests/bench/boards/plane-via.yaml:3e9"]


def constant_names() -> list[str]:
    header = (ROOT / "src/preconditioner/approximate_inverse.h").read_text()
    fields = header.split("} FittedConstants;")[0].rsplit("typedef struct", 1)[1]
    return re.findall(r"double (\w+);", fields)


def read_row(counter: subprocess.Popen[str]) -> NDArray[np.float64]:
    assert counter.stdout
    words = counter.stdout.readline().split()
    if not words:
        raise SystemExit(f"{counter.args!r} failed")
    return np.array(words, dtype=float)


def steps(counter: subprocess.Popen[str], constants: NDArray[np.float64]) -> float:
    print(*constants, file=counter.stdin, flush=True)
    return float(read_row(counter)[0])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=CASES, metavar="BOARD:HERTZ")
    parser.add_argument("--rounds", type=int, default=300, help="most trials of the constants")
    parser.add_argument("--program", default=ROOT / "build/tests/krylov_steps")
    options = parser.parse_args()
    with ExitStack() as stack:
        counters = [
            stack.enter_context(
                subprocess.Popen(
                    [options.program, *case.rsplit(":", 1)],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    text=True,
                )
            )
            for case in options.cases
        ]
        built_in, *_ = [read_row(counter) for counter in counters]

        def cost(logs: NDArray[np.float64]) -> float:
            counts = [steps(counter, built_in * np.exp(logs)) for counter in counters]
            # The slight pull keeps a constant that no case feels where it is.
            return float(np.mean(np.log(counts)) + 1e-3 * logs @ logs)

        logs = np.zeros_like(built_in)
        if options.rounds:
            limits = {"maxfev": options.rounds, "xtol": 0.1, "ftol": 1e-3}
            logs = minimize(cost, logs, method="Powell", options=limits).x
        fitted = built_in * np.exp(logs)
        print(f"{'steps':32} built in   fitted")
        for case, counter in zip(options.cases, counters, strict=True):
            before, after = steps(counter, built_in), steps(counter, fitted)
            print(f"{Path(case).name:32} {before:8.1f} {after:8.1f}")
    for name, value in zip(constant_names(), fitted, strict=True):
        print(f".{name} = {value:.2g},")


if __name__ == "__main__":
    main()
