"""Renewal arrivals beside their own ruin probability: ``python -m benchmarks.renewal``."""

import statistics
import sys
import time

import symrisk as sr
from benchmarks.harness import in_fresh_process, report

VALUES = ("dividends", "deficit", "ruin_time_transform", "net_dividends")
DISCOUNT, MOST_TIMES = 0.025, 5


def cold_seconds(name: str, phases: int) -> float:
    """Of CPU time, from Erlang(20) claims and waits of so many phases to 30 digits."""
    start = time.process_time()
    claims, waits = sr.Erlang(shape=20, rate=20), sr.Erlang(shape=phases, rate=phases)
    model = sr.SparreAndersen(claims, waits=waits, premium=1.2)
    if name == "ruin_probability":
        model.ruin_probability()(5, digits=30)
    elif name == "gerber_shiu":
        model.gerber_shiu(discount=DISCOUNT, penalty="deficit")(5, digits=30)
    else:
        getattr(sr.HorizontalBarrier(model, discount=DISCOUNT), name)()(5, 10, digits=30)
    return time.process_time() - start


def main() -> int:
    met = True
    for phases in (2, 5):
        times = {
            name: statistics.median(in_fresh_process(cold_seconds, name, phases) for _ in range(3))
            for name in ("ruin_probability", "gerber_shiu", *VALUES)
        }
        ruin = times.pop("ruin_probability")
        for name, seconds in times.items():
            task = f"Erlang({phases}) waits, {name}"
            met &= report(task, seconds, "the ruin probability", ruin, 1 / MOST_TIMES)
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
