"""Scans: the gain from a second worker, the overhead a point, and the growth of time and memory with size.

It needs two idle cores and Linux. `python -m benchmarks.scan 0.1` runs it with a tenth of the points.
"""

import re
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from drake_cli import Scan, load


@dataclass(frozen=True)
class Cost:
    """Of a whole `drake scan` command. `solving` is the time spent on the points, and memory is in MB."""

    points: int
    seconds: float
    solving: float
    parent_memory: float
    worker_memory: float


def measure(model: str, axis: str, points: int, solver: str, jobs: int) -> Cost:
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "scan.h5")
        command = [sys.executable, "-c", "from drake_cli._cli import main; main()", "scan", model]
        command += ["--grid", f"{axis}:{points}", "--solvers", solver, "--jobs", str(jobs), "--out", str(out)]
        began, peaks = time.perf_counter(), dict[int, float]()
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
            family = [process.pid]
            while process.poll() is None:
                with suppress(psutil.Error):
                    if len(family) <= jobs:
                        family[1:] = [child.pid for child in psutil.Process(process.pid).children()]
                peaks |= {pid: peak for pid in family if (peak := peak_memory(pid))}
                time.sleep(0.02)
        seconds = time.perf_counter() - began
        if process.returncode:
            raise RuntimeError(f"drake {' '.join(command[3:])} ended with status {process.returncode}")
        scan = load(out)
    assert isinstance(scan, Scan)
    return Cost(points, seconds, float(scan.seconds.sum()), peaks.pop(process.pid), max(peaks.values()))


def peak_memory(pid: int) -> float | None:
    """None once the process has ended."""
    with suppress(OSError):
        if found := re.search(r"VmHWM:\s*(\d+) kB", Path(f"/proc/{pid}/status").read_text()):
            return int(found[1]) / 1024
    return None


def throughput(points: int) -> None:
    """In turns, since a shared machine's speed drifts."""
    ratios = []
    for _ in range(3):
        one, two = (measure("VRES", "delta=lin:-0.1:-0.02", points, "fBE", jobs) for jobs in (1, 2))
        ratios.append(one.seconds / two.seconds)
    low, median, high = sorted(ratios)
    print(f"Scan of {points} fBE points of VRES, start-up included")
    print(f"  throughput of two workers over one: {median:.2f}, from {low:.2f} to {high:.2f}")


def main(scale: float = 1.0) -> None:
    throughput(round(300 * scale))
    small, large = (measure("WIMP", "mDM=log:10:1000", round(n * scale), "nBE", 1) for n in (2000, 20_000))
    print("Scans of nBE points of WIMP on one worker. The overhead is all time not spent solving")
    print("  points  time (s)  overhead (ms a point)  parent (MB)  worker (MB)")
    for cost in small, large:
        overhead = 1e3 * (cost.seconds - cost.solving) / cost.points
        print(
            f"  {cost.points:6} {cost.seconds:9.1f} {overhead:22.2f} "
            f"{cost.parent_memory:12.1f} {cost.worker_memory:12.1f}"
        )
    extra = (large.seconds - large.solving) - (small.seconds - small.solving)
    marginal = 1e3 * extra / (large.points - small.points)
    print(f"  overhead of one more point: {marginal:.2f} ms")
    memory = (large.parent_memory + large.worker_memory) / (small.parent_memory + small.worker_memory)
    print(f"  ten times the points take {large.seconds / small.seconds:.1f} times the time")
    print(f"  and {memory:.2f} times the memory")


if __name__ == "__main__":
    main(*map(float, sys.argv[1:2]))
