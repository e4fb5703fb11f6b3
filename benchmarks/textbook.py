"""Closed forms of order 20 beside the ruin probability: ``python -m benchmarks.textbook``."""

import statistics
import sys
import time
from collections.abc import Callable

import sympy

import symrisk as sr
from benchmarks.harness import in_fresh_process, report

DISCOUNT, MOST_TIMES, MOST_TIMES_FOR_LEVEL = 0.002, 5, 20


def barrier(model: sr.CramerLundberg) -> sr.HorizontalBarrier:
    return sr.HorizontalBarrier(model, discount=DISCOUNT)


def threshold(model: sr.CramerLundberg) -> sr.Threshold:
    return sr.Threshold(model, rate=0.15, discount=DISCOUNT)


def injections(model: sr.CramerLundberg) -> sr.CapitalInjections:
    return sr.CapitalInjections(model, discount=DISCOUNT, cost=1.5)


def step_penalty(x: sympy.Expr, y: sympy.Expr) -> sympy.Expr:
    return sympy.Heaviside(x - 2) * sympy.Heaviside(y - 1)


TASKS: dict[str, Callable[[sr.CramerLundberg], sr.Solution]] = {
    "ruin probability": lambda m: m.ruin_probability(),
    "mean ruin time": lambda m: m.ruin_time_moment(1),
    "its second moment": lambda m: m.ruin_time_moment(2),
    "deficit": lambda m: m.deficit_tail(DISCOUNT),
    "surplus before ruin": lambda m: m.surplus_tail(DISCOUNT),
    "a penalty in both": lambda m: m.gerber_shiu(discount=DISCOUNT, penalty=step_penalty),
    "oscillation": lambda m: sr.CramerLundberg(
        m.claims, premium=1.2, volatility=0.5
    ).ruin_probability(cause="oscillation"),
    "barrier: mean ruin time": lambda m: barrier(m).mean_ruin_time(),
    "barrier: second moment": lambda m: barrier(m).dividend_moment(2),
    "threshold: dividends": lambda m: threshold(m).dividends(),
    "threshold: ruin": lambda m: threshold(m).ruin_probability(),
    "injections": lambda m: injections(m).net_dividends(),
    "threshold: level": lambda m: threshold(m).optimal_level(),
    "injections: level": lambda m: injections(m).optimal_level(),
}


def cold_seconds(name: str) -> float:
    """Of CPU time, from Erlang(20) claims to 30 digits; the capital is above the level."""
    start = time.process_time()
    result = TASKS[name](sr.CramerLundberg(sr.Erlang(shape=20, rate=20), premium=1.2))
    result(*(5, 3)[: len(result.variables)], digits=30)
    return time.process_time() - start


def main() -> int:
    times = {
        name: statistics.median(in_fresh_process(cold_seconds, name) for _ in range(3))
        for name in TASKS
    }
    ruin = times.pop("ruin probability")
    allowed = {name: MOST_TIMES_FOR_LEVEL if "level" in name else MOST_TIMES for name in times}
    met = [report(n, t, "the ruin probability", ruin, 1 / allowed[n]) for n, t in times.items()]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
