"""Aggregate claims beside actuar and aggregate: ``python -m benchmarks.aggregate_claims``."""

import importlib.util
import math
import sys
from fractions import Fraction
from typing import Any

import numpy as np

import symrisk as sr
from benchmarks.harness import in_fresh_process, median_time, report, run_r, timed, with_peak_memory

POINTS, PROBE = 60_000, 25_000
MEGABYTE_LIMIT = 1024
ACTUAR = f"""
claims <- c(0, 1 / (1:2000)); claims <- claims / sum(claims)
work <- function() suppressWarnings(aggregateDist("recursive", model.freq = "poisson",
    model.sev = claims, lambda = 100, tol = 0, maxit = {POINTS - 1}))
cat(median(replicate(5, system.time(work())[["elapsed"]])), sprintf("%.17g", work()({PROBE})))
"""


def compound(mean: int = 100, largest: int = 2000) -> sr.Compound:
    if largest > 2000:  # exact harmonic weights would have too many digits
        weights = 1 / np.arange(1, largest + 1)
        masses = list(weights / weights.sum())
    else:
        total = sum(Fraction(1, i) for i in range(1, largest + 1))
        masses = [1 / (i * total) for i in range(1, largest + 1)]
    return sr.Compound(sr.Poisson(mean=mean), sr.Discrete(dict(enumerate(masses, 1))))


def whole_range(model: sr.Compound, points: int, **options: Any) -> float:
    """The last point is asked for first, so that every point is computed."""
    law = model.distribution(upto=points - 1, **options)
    return float(law.cdf([PROBE, points - 1])[0])


def collective_seconds(mean: int, largest: int, options: dict[str, Any], repeats: int) -> float:
    model, points = compound(mean, largest), POINTS * mean * largest // 200_000
    sr.Compound(sr.Poisson(mean=1), sr.Discrete({1: 1})).distribution()  # loads SciPy
    return median_time(lambda: whole_range(model, points, **options), repeats)


def portfolio_seconds(policies: int) -> tuple[float, float]:
    """One row a policy, with 60 mortality rates and 100 amounts."""
    generator = np.random.default_rng(0)
    rates = np.round(np.geomspace(0.0004, 0.03, 60), 6).tolist()
    ages = generator.integers(0, 60, policies, dtype=np.uint8)
    amounts = generator.integers(1, 101, policies, dtype=np.uint8)
    rows = ((1000 * int(amount), rates[age]) for amount, age in zip(amounts, ages, strict=True))
    reading, model = timed(lambda: sr.Portfolio(rows))
    computing, (points, masses) = timed(lambda: model.distribution().to_numpy())
    assert abs(points @ masses / float(model.mean) - 1) < 1e-9
    return reading, computing


def aggregate_package() -> tuple[float, float] | tuple[None, None]:
    """Its update alone, on 2**16 points with its default padding."""
    if importlib.util.find_spec("aggregate") is None:
        return None, None
    from aggregate import Aggregate

    sizes = np.arange(1, 2001)
    peer = Aggregate(
        "peer",
        exp_en=100,
        freq_name="poisson",
        sev_name="dhistogram",
        sev_xs=sizes,
        sev_ps=1 / sizes / sum(1 / sizes),
    )
    seconds = median_time(lambda: peer.update(log2=16, bs=1), 9)
    return seconds, float(peer.agg_density[: PROBE + 1].sum())


def growth(task: str, size: int, small: tuple[float, float], large: tuple[float, float]) -> bool:
    """Seconds and megabytes at a size and at ten times that."""
    allowed = 10 * (math.log(10 * size) / math.log(size)) ** 2
    met = large[0] / small[0] <= allowed and large[1] < min(MEGABYTE_LIMIT, 10 * small[1])
    print(
        f"{task}: {small[0]:.3f} s and {small[1]:.0f} MB; ten times the size: {large[0]:.3f} s, "
        f"{large[1]:.0f} MB, {large[0] / small[0]:.1f} times as long "
        f"(target {allowed:.1f}: {'met' if met else 'MISSED'})"
    )
    return met


def main() -> int:
    model = compound()
    actuar, value = run_r(ACTUAR) or (None, None)
    package, other = aggregate_package()
    for peer_value in filter(None, (value, other)):
        assert abs(peer_value / whole_range(model, POINTS) - 1) < 1e-9, "another problem is solved"
    fourier = median_time(lambda: whole_range(model, 2**16, method="fft"), 9)
    results = [report("fft on 65,536 points", fourier, "aggregate", package, 1)]
    tasks: list[tuple[str, dict[str, Any], float, int]] = [
        ("panjer in doubles", {"method": "panjer"}, 5, 5),
        ("panjer at 50 digits", {"method": "panjer", "digits": 50}, 1 / 3, 1),
        ("fft", {"method": "fft"}, 0, 5),
    ]
    for task, options, target, repeats in tasks:
        small = in_fresh_process(with_peak_memory, collective_seconds, 100, 2000, options, 5)
        if target:
            results.append(report(task, small[0], "actuar's recursion", actuar, target))
        large = in_fresh_process(with_peak_memory, collective_seconds, 1000, 2000, options, repeats)
        results.append(growth(task, POINTS, small, large))
        wide = in_fresh_process(with_peak_memory, collective_seconds, 100, 20_000, options, repeats)
        print("  with claims ten times as large instead: {:.3f} s and {:.0f} MB".format(*wide))
    runs = [in_fresh_process(with_peak_memory, portfolio_seconds, n) for n in (10**6, 10**7)]
    small, large = ((sum(seconds), memory) for seconds, memory in runs)
    results.append(growth("1,000,000 policies, from their rows", 10**6, small, large))
    print("  of that, reading the rows: {:.2f} s and {:.2f} s".format(*(s[0] for s, _ in runs)))
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
