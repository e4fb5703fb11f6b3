"""Timing in fresh processes, calling R, and reporting against targets."""

import multiprocessing
import shutil
import statistics
import subprocess
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def median_time(work: Callable[[], Any], repeats: int = 5) -> float:
    return statistics.median(timed(work)[0] for _ in range(repeats))


def in_fresh_process(function: Callable[..., Any], *arguments: Any) -> Any:
    """Imports are done, but no cache of SymPy or symrisk holds anything."""
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def run_r(script: str) -> list[float] | None:
    """The numbers that a script prints, or None without R and actuar."""
    if not shutil.which("Rscript"):
        return None
    source = f"if (!suppressMessages(require(actuar))) quit(status = 3)\n{script}"
    run = subprocess.run(["Rscript", "-"], input=source, capture_output=True, text=True)
    if run.returncode == 3:
        return None
    run.check_returncode()
    return [float(word) for word in run.stdout.split()]


def with_peak_memory(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """The result, and the most megabytes that this process has held (Linux only)."""
    result = function(*arguments)
    # Not ru_maxrss, which a child inherits from its parent.
    status = Path("/proc/self/status").read_text()
    return result, int(status.partition("VmHWM:")[2].split()[0]) / 1024


def report(task: str, ours: float, peer_name: str, peer: float | None, target: float) -> bool:
    """Print one comparison; ``target`` is how many times faster than the peer we have to be."""
    if peer is None:
        print(f"{task}: {ours:.4f} s; {peer_name} is not installed, so NOT COMPARED")
        return False
    verdict = "met" if peer / ours >= target else "MISSED"
    print(
        f"{task}: {ours:.4f} s against {peer:.4f} s for {peer_name}, "
        f"{peer / ours:.2f} times as fast (target {target:.3g}: {verdict})"
    )
    return peer / ours >= target
