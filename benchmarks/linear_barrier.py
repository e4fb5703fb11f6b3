"""The linear barrier beside the paper's methods: ``python -m benchmarks.linear_barrier``."""

import csv
import heapq
import math
import random
import sys
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
from flint import acb, arb

import symrisk as sr
from benchmarks.harness import in_fresh_process, report, timed
from symrisk.dividends.linear.paper_terms import ball_terms
from symrisk.dividends.linear.terms import TermFactory
from symrisk.precision.context import working_precision

with (Path(__file__).parent.parent / "tests" / "reference" / "linear_barrier.csv").open() as file:
    TABLE = list(csv.DictReader(file))
X, B = ([row[key] for row in TABLE] for key in "xb")
MODEL = sr.CramerLundberg(sr.Erlang(shape=6, rate=6), premium=1.5)
BARRIER = sr.LinearBarrier(MODEL, slope=1.1, discount=0.1)
SEEDS = range(5)
# Options, and the paper's mean and largest error for Erlang(6) claims.
SOLVERS: list[tuple[dict[str, Any], float, float]] = [
    ({"method": "grid", "samples": 500, "depth": 60}, 0.0043, 0.0149),
    ({"method": "double_recursion", "samples": 1_000, "depth": 15}, 0.0034, 0.0173),
    ({"method": "recursion", "samples": 1_000, "depth": 80}, 0.0046, 0.0129),
    ({"method": "recursion", "samples": 10_000, "depth": 80}, 0.0049, 0.0109),
    ({"method": "recursion", "samples": 10_000, "depth": 80, "sobol": True}, 0.0049, 0.0109),
]


def table_seconds(digits: int) -> float:
    return timed(lambda: BARRIER.survival_probability()(X, B, digits=digits))[0]


def tree(most_seconds: float) -> tuple[float, int, float]:
    """The paper's tree in flint, largest term first, until the table has 30 digits or time is up.

    Returns the seconds, the terms and the digits reached. Conjugate terms are computed once.
    """
    series = BARRIER._series(paid=False)
    with working_precision(192):
        factory, (term,) = TermFactory(series.operator, series.slope), ball_terms(series, 1) or []
        grid = [arb(k) / 10 for k in range(11)]
        cells = [(round(float(x) * 10), round(float(b) * 10)) for x, b in zip(X, B, strict=True)]
        totals, true = [arb(0)] * len(cells), [arb(row["survival"]) for row in TABLE]
        pending: list[Any] = []
        order, weight, seconds, terms = count(), acb(1), 0.0, 0

        def add_terms() -> None:
            nonlocal term, weight
            for _ in range(200):
                pairs = list(zip(term.amplitudes, term.roots, strict=True))
                in_x = [sum(a * (r * x).exp() for a, r in pairs) for x in grid]
                in_b = [weight * (term.shift * b).exp() for b in grid]
                for cell, (i, j) in enumerate(cells):
                    totals[cell] += (in_x[i] * in_b[j]).real
                is_real = term.shift.imag.contains(0)
                for c, z in term.slopes[1:]:
                    if not (is_real and z.imag < 0):
                        c = (-weight * c * (2 if is_real and z.imag > 0 else 1)).mid()
                        exponent = acb(z.real).mid() if z.imag.contains(0) else z.mid()
                        heapq.heappush(pending, (-float(abs(c / z)), next(order), c, exponent))
                _, _, weight, exponent = heapq.heappop(pending)
                term = factory.term_near(exponent)

        digits = 0.0
        while digits < 29.5 and seconds < most_seconds:
            seconds, terms = seconds + timed(add_terms)[0], terms + 200
            digits = -math.log10(
                max(float(abs(a / b - 1)) for a, b in zip(totals, true, strict=True))
            )
    return seconds, terms, digits


def python_loop(paths: int, level: float, horizon: float) -> float:
    """The same paths, stopping rule and outcomes as ``simulate``."""
    generator, total = random.Random(0), 0.0
    for _ in range(paths):
        now, surplus, deficit = 0.0, 1.0, 0.0
        while not (surplus >= level and now >= horizon):
            wait = generator.expovariate(1)
            meeting = now + (1 + 1.1 * now - surplus) / 0.4
            now += wait
            if meeting < now:
                total += 4 * (math.exp(-0.1 * meeting) - math.exp(-0.1 * now))
            surplus = min(surplus + 1.5 * wait, 1 + 1.1 * now) - generator.gammavariate(6, 1 / 6)
            if surplus < 0:
                deficit -= surplus * math.exp(-0.1 * now)
                break
    return total / paths


def compare(task: str, runs: list[Any], column: str, mean: float, largest: float) -> bool:
    errors = abs(np.array(runs) - [float(row[column]) for row in TABLE])
    ours = np.median(errors.mean(axis=1)), np.median(errors.max(axis=1))
    met = ours[0] <= mean and ours[1] <= largest
    verdict = "met" if met else "MISSED"
    print(f"{task}: mean error {ours[0]:.5f}, largest {ours[1]:.5f}")
    print(f"  the paper has {mean} and {largest}: {verdict}")
    return bool(met)


def accuracy() -> list[bool]:
    """The medians over five seeds."""
    points = list(enumerate(zip(X, B, strict=True)))
    runs = [
        [sr.simulate(BARRIER, x=x, b=b, paths=10_000, seed=100 * seed + i) for i, (x, b) in points]
        for seed in SEEDS
    ]
    dividends = [[each.dividends.value for each in run] for run in runs]
    results = [compare("simulated dividends", dividends, "dividends", 0.0027, 0.0084)]
    for options, *paper in SOLVERS:
        values = [
            sr.solve_integral_equation(BARRIER, x=X, b=B, seed=s, **options).value for s in SEEDS
        ]
        results.append(compare(str(options), values, "dividends", *paper))
    return results


def main() -> int:
    short, long = (in_fresh_process(table_seconds, digits) for digits in (30, 60))
    seconds, terms, digits = in_fresh_process(tree, 40 * short)
    results = [report("66 points at 30 digits", short, "the paper's tree", seconds, 5)]
    print(f"  the tree then had {terms:,} terms and {digits:.1f} digits")
    results.append(report("66 points at 60 digits", long, "30 digits", short, 0.1))
    ours, run = timed(lambda: sr.simulate(BARRIER, x=1, b=1, paths=200_000, seed=0))
    loop, value = timed(lambda: python_loop(20_000, run.stopping_level, run.horizon))
    assert abs(value - run.dividends.value) < 0.02, "the loop simulates another problem"
    results.append(report("200,000 paths", ours, "a Python loop", 10 * loop, 20))
    return 0 if all(results + accuracy()) else 1


if __name__ == "__main__":
    sys.exit(main())
