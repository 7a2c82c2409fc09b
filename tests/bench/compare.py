"""Compares direct sweeps of this checkout's program with those of another commit."""

import argparse
import subprocess
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

import numpy as np
import yaml
from measure import BOARDS, PROGRAM, read_result, timed

RELEASE_1 = "45767ee"
# A longer sweep is compared at SPOTS frequencies: its ends, and evenly between them.
LONGEST_SWEEP, SPOTS = 8, 3


def build(commit: str) -> Path:
    script = Path(__file__).with_name("build_commit.sh")
    done = subprocess.run([script, commit], stdout=subprocess.PIPE, text=True)
    if done.returncode != 0:
        sys.exit(done.returncode)
    return Path(done.stdout.strip())


def spot_frequencies(board: Path) -> list[str]:
    sweep = yaml.safe_load(board.read_text())["sweep"] if board.suffix == ".yaml" else {}
    if sweep.get("points", 0) <= LONGEST_SWEEP:
        return []
    return ["--freq", f"{sweep['start']}:{sweep['stop']}:{SPOTS}"]


def solve(program: Path, board: Path, options: list[str]) -> tuple[np.ndarray, float]:
    """S, and the run's CPU seconds."""
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        run = timed([program, "run", board, "-o", "out.nc", *options])
        return read_result("out.nc")[1], run.cpu


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("boards", nargs="*", type=Path, help="default: those of format 1")
    parser.add_argument("--commit", default=RELEASE_1, help="default: release 1")
    parser.add_argument("--program", type=Path, help="a built program, in place of a commit")
    parser.add_argument("--adaptive", action="store_true", help="compare whole adaptive sweeps")
    parser.add_argument("--limit", type=float, default=np.inf, help="fail above this |dS|")
    arguments = parser.parse_args()
    other = arguments.program.resolve() if arguments.program else build(arguments.commit)

    passed = True
    print(f"{'board':<24}{'points':>7}{'largest |dS|':>14}{'CPU s, here':>13}{'there':>8}")
    examples = [path for path in sorted(BOARDS.glob("*.yaml")) if "format: 1" in path.read_text()]
    for board in arguments.boards or examples:
        options = ["--sweep", "adaptive" if arguments.adaptive else "direct"]
        options += [] if arguments.adaptive else spot_frequencies(board)
        ours, our_time = solve(PROGRAM.resolve(), board.resolve(), options)
        theirs, their_time = solve(other, board.resolve(), options)
        distance = np.abs(ours - theirs).max()
        passed &= bool(distance <= arguments.limit)
        print(
            f"{board.stem:<24}{len(ours):>7}{distance:>14.1e}{our_time:>13.2f}{their_time:>8.2f}",
            flush=True,
        )
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
