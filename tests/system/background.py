"""Ways to watch and to interrupt the program while it runs."""

import contextlib
import os
import signal
import subprocess
import time
from pathlib import Path

from harness import command, environment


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
