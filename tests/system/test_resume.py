"""Interrupted runs against uninterrupted ones. BOXMOM_KILLS sets the number of random kills."""

import os
import random
import re
import signal
import time
from pathlib import Path

import pytest

from background import Running, saved_bytes, wait_until
from harness import run
from plane_boards import plane_board
from solving import write
from stub_line import STUB, distance, file_limit, files_here, read_attribute, write_board

QUICKLY = "stub.yaml --modes 4 --set n=2"
DIRECT = f"run {QUICKLY} --sweep direct --solver dense --freq 2:8:80 --no-deembed"
# With the largest difference that is allowed after a resume.
JOBS = [
    (DIRECT, 1e-9),
    (f"run {QUICKLY} --set n=5 --sweep adaptive --solver fft --freq 1:12:201", 1e-4),
    (f"study {QUICKLY} --vary length=1:4:3 --vary eps=2,3 --sweep direct --freq 3,4,5", 1e-9),
    ("converge stub.yaml --modes 4 --freq 3,4,5 --sweep direct --levels 3", 1e-9),
    (f"study {QUICKLY} --vary length=1:4:4 --sweep adaptive --freq 2:8:61", 1e-4),
    ("run planes.yaml --modes 4 --edges exact --solver fft --sweep adaptive --freq 1:6:41", 1e-4),
    ("run stub.yaml --modes 4 --accuracy 0.05 --freq 2,3 --sweep direct", 1e-9),
    (f"run {QUICKLY} --sweep adaptive --freq 1e-6,1e-5,1e-4,1e-3,1,1.5,2", 1e-4),
]
A_FEW_POINTS = 1000  # bytes


@pytest.fixture(scope="module")
def uninterrupted(tmp_path_factory):
    """Gives a job's result file and the seconds that it took."""
    known = {}

    def solve(job):
        if job not in known:
            path, start = tmp_path_factory.mktemp("whole") / "whole.nc", time.monotonic()
            run(*job.split(), "-o", path)
            known[job] = path, time.monotonic() - start
        return known[job]

    return solve


def interrupt(number=signal.SIGKILL, job=DIRECT, enough=A_FEW_POINTS):
    with Running(*job.split()) as running:
        wait_until(lambda: saved_bytes("stub.nc") > enough)
        running.process.send_signal(number)
        return running.finish()


def resume(job=DIRECT, ranks=1):
    """Returns how many points were taken from the saved work."""
    log = run(*job.split(), "--resume", ranks=ranks).stderr
    assert not Path("stub.nc.work").exists()
    return sum(map(int, re.findall(r"resuming with (\d+) of", log)))


@pytest.mark.parametrize("seed", range(int(os.environ.get("BOXMOM_KILLS", len(JOBS)))))
def test_kill_at_a_random_moment(seed, uninterrupted):
    write_board()
    write(plane_board(0, lossy=False), "planes.yaml")
    job, tolerance = JOBS[seed % len(JOBS)]
    job += " -o stub.nc"
    whole, seconds = uninterrupted(job)
    dice = random.Random(seed)
    ranks, delay, one_rank = dice.randint(1, 3), dice.uniform(0, seconds), dice.random() < 0.5
    groups = dice.randint(1, ranks)
    while True:
        with Running(*job.split(), "--groups", groups, ranks=ranks) as running:
            wait_until(lambda: Path("stub.nc.work").exists() or running.process.poll() is not None)
            time.sleep(delay)
            if not one_rank:
                running.kill()
            elif pids := running.ranks():
                running.send(signal.SIGKILL, [dice.choice(pids)])
            running.finish()
        if Path("stub.nc.work").exists():
            break
        # It was done before the kill, which proves nothing.
        Path("stub.nc").unlink()
        delay /= 2
    assert not Path("stub.nc").exists() or distance("stub.nc", whole) < tolerance
    resume(job, ranks=dice.randint(1, 3))
    assert distance("stub.nc", whole) < tolerance


@pytest.mark.parametrize("number", [signal.SIGUSR1, signal.SIGTERM, signal.SIGINT])
def test_a_signal_stops_with_75(number, uninterrupted):
    write_board()
    status, log = interrupt(number)
    assert status == 75 and "--resume" in log
    assert files_here() == ["stub.nc.work", "stub.yaml"]
    assert 3 <= resume() < 80
    assert distance("stub.nc", uninterrupted(DIRECT)[0]) < 1e-9


def test_a_signal_to_one_rank_stops_all(uninterrupted):
    write_board()
    # Long enough that three ranks cannot finish before the signal arrives.
    job = DIRECT.replace("2:8:80", "2:8:800")
    with Running(*job.split(), "--groups", 2, ranks=3) as running:
        wait_until(lambda: saved_bytes("stub.nc") > A_FEW_POINTS)
        running.send(signal.SIGUSR1, running.ranks()[-1:])
        status, log = running.finish()
    assert status == 75 and log.count("stopped early") == 1
    assert 3 <= resume(job=job, ranks=2) < 800
    assert distance("stub.nc", uninterrupted(job)[0]) < 1e-9


def test_an_adaptive_sweep_keeps_its_full_solves(uninterrupted):
    write_board()
    job = JOBS[1][0] + " --no-deembed --timing"
    with Running(*job.split()) as running:
        wait_until(lambda: len(list(Path().glob("stub.nc.work/sample-*"))) >= 3)
        running.process.send_signal(signal.SIGUSR1)
        assert running.finish()[0] == 75
    logs = [run(*job.split(), *more).stderr for more in (["--resume"], ["-o", "whole.nc"])]
    resumed, whole = (int(re.search(r"(\d+) full solves,", log)[1]) for log in logs)
    assert resumed <= whole - 2
    assert distance("stub.nc", "whole.nc") < 1e-4


@pytest.mark.parametrize(("before", "after"), [(1, 3), (3, 2)])
def test_saved_solves_pass_to_other_ranks_unless_damaged(before, after):
    """The time limit stops the first attempt at once, and each later one after a solve."""
    write_board()
    job = [*JOBS[1][0].split(), "--no-deembed", "--timing", "--groups", 1]
    for _ in range(4):
        done = run(*job, "--resume", "--time-limit", "1e-6s", ranks=before, check=False)
        assert done.returncode == 75
    samples = sorted(Path().glob("stub.nc.work/sample-*"))
    assert len(samples) == 3
    samples[-1].write_bytes(samples[-1].read_bytes()[:-8] + bytes(8))
    logs = [run(*job, *more, ranks=after).stderr for more in (["--resume"], ["-o", "whole.nc"])]
    resumed, whole = (int(re.search(r"(\d+) full solves,", log)[1]) for log in logs)
    assert resumed == whole - 2
    assert distance("stub.nc", "whole.nc") < 1e-4


def test_a_time_limit_stops_with_75():
    done = run("run", write_board(), "--time-limit", "1e-6s", ranks=2, check=False)
    assert done.returncode == 75 and not Path("stub.nc").exists()
    run("run", "stub.yaml", "--time-limit", "1-00:00:00", "--resume")
    assert files_here() == ["stub.nc", "stub.yaml"]


def test_every_resumed_attempt_advances_however_short_its_time(uninterrupted):
    job = f"run {write_board()} --modes 4 --sweep adaptive --freq 1e-6,1e-5,1e-4,2,2.1,2.2"
    sizes, logs = [], ""
    # The first attempt is cut off after its plan.
    assert run(*job.split(), check=False, preexec_fn=file_limit(104)).returncode == 1
    while (
        done := run(*job.split(), "--resume", "--time-limit", "1e-6s", check=False)
    ).returncode == 75:
        sizes.append(saved_bytes("stub.nc"))
        logs += done.stderr
        assert len(sizes) < 10 and len(set(sizes)) == len(sizes)
    assert done.returncode == 0 and "resuming with 2 of 3 low frequencies saved" in logs
    assert distance("stub.nc", uninterrupted(job)[0]) < 1e-4


def test_an_oversize_study_is_refused_before_its_variants_are_checked():
    axes = "--vary length=1:2:1000 --vary eps=2:3:100 --freq 1:2:100000"
    # Checking them would run into the time limit, and give status 75.
    done = run("study", write_board(), *axes.split(), "--time-limit", "1e-6s", check=False)
    assert done.returncode == 2 and "fewer variants" in done.stderr


def test_work_from_another_board_or_other_settings_is_refused_and_kept():
    write_board()
    interrupt()
    size = saved_bytes("stub.nc")
    write_board(STUB.replace("thickness: 2", "thickness: 2.1"), "other.yaml")
    others = ["--set eps=4.1", "--freq 2:8:81", "--deembed", "--modes 8", "--solver fft"]
    for job in [f"{DIRECT} {more}" for more in others] + [DIRECT.replace("stub", "other")]:
        done = run(*job.split(), "-o", "stub.nc", "--resume", check=False)
        assert done.returncode == 2 and "different board or different settings" in done.stderr
    assert saved_bytes("stub.nc") == size
    log = run("run", "other.yaml", "-o", "stub.nc").stderr
    assert "starting afresh" in log and "resuming" not in log


@pytest.mark.parametrize("damage", ["cut", "flipped", "zeros"])
def test_a_torn_record_costs_only_itself(damage, uninterrupted):
    job = f"run {write_board()} --modes 4 --sweep direct"
    # Room for the plan and five points.
    assert run(*job.split(), check=False, preexec_fn=file_limit(104 + 5 * 232)).returncode == 1
    (journal,) = Path("stub.nc.work").glob("journal-*")
    data = journal.read_bytes()
    ends = {"cut": b"", "flipped": bytes([data[-140] ^ 1]) + data[-139:], "zeros": bytes(500)}
    journal.write_bytes(data[:-140] + ends[damage])
    assert resume(job) == 4
    assert distance("stub.nc", uninterrupted(job)[0]) < 1e-9


def test_a_second_run_aimed_at_one_output_is_turned_away(uninterrupted):
    write_board()
    with Running(*DIRECT.split()) as first:
        wait_until(lambda: saved_bytes("stub.nc") > A_FEW_POINTS)
        first.process.send_signal(signal.SIGSTOP)
        second = run("run", "stub.yaml", "--set", "eps=9", check=False)
        first.process.send_signal(signal.SIGCONT)
        assert first.finish()[0] == 0
    assert second.returncode == 1 and "another run is writing" in second.stderr
    assert "eps=4" in read_attribute("stub.nc", "parameters")
    assert distance("stub.nc", uninterrupted(DIRECT)[0]) < 1e-9
