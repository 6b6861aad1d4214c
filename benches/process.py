"""Runs child processes, each for a bounded time, and measures them."""

import os
import signal
import statistics
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

from .checks import Failure

TIME_LIMIT = 3600

# No setting of the caller's may change what is measured, or point musterd at a real database.
ENVIRONMENT = {name: value for name, value in os.environ.items() if not name.startswith("MUSTERD_")}


@dataclass(frozen=True)
class Cost:
    seconds: float
    peak_bytes: int


def median(costs: list[Cost]) -> Cost:
    """The middle time, with the highest peak."""
    return Cost(statistics.median(cost.seconds for cost in costs), max(cost.peak_bytes for cost in costs))


def processor_ticks() -> tuple[int, int]:
    """How long this machine has wanted a processor since it started, and how much of that its host withheld."""
    user, nice, system, _, _, hard, soft, stolen = map(int, Path("/proc/stat").read_text().split()[1:9])
    return user + nice + system + hard + soft + stolen, stolen


def output(command: list[str], script: str = "", folder: Path | None = None, status: int = 0) -> str:
    """Runs the command with `script` as its input, and demands that exit status."""
    pipe = subprocess.PIPE
    with subprocess.Popen(
        command, stdin=pipe, stdout=pipe, stderr=pipe, text=True, cwd=folder, env=ENVIRONMENT, start_new_session=True
    ) as child:
        try:
            printed, errors = child.communicate(script, timeout=TIME_LIMIT)
        except subprocess.TimeoutExpired:
            raise Failure(f"{command[0]} did not end in {TIME_LIMIT} s") from None
        finally:
            if child.returncode is None:
                os.killpg(child.pid, signal.SIGKILL)
    if child.returncode != status:
        raise Failure(f"expected exit status {status}, got {child.returncode}: {errors[-600:]} {printed[-900:]}")
    return printed.strip()


def measured(command: list[str], folder: Path, script: str = "", status: int = 0) -> tuple[str, Cost]:
    """GNU time reads the peak: a direct child's `ru_maxrss` would start at this process's own size."""
    peak = folder / "peak"
    os.sync()  # Or the command's first commit would pay for writing out the generated files.
    start = time.perf_counter()
    printed = output(["time", "--quiet", "--format=%M", f"--output={peak}", *command], script, folder, status)
    return printed, Cost(time.perf_counter() - start, int(peak.read_text()) * 1024)
