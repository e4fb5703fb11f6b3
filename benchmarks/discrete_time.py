"""Ruin in discrete time beside classical ruin: ``python -m benchmarks.discrete_time``."""

import statistics
import sys
from fractions import Fraction

import symrisk as sr
from benchmarks.harness import in_fresh_process, report, timed

ORDER = 20


def cold_value(is_discrete: bool, is_mixture: bool) -> float:
    def work() -> None:
        if is_mixture:
            weights = [Fraction(1, ORDER)] * ORDER
            claims = sr.ExponentialMixture(weights=weights, rates=range(1, ORDER + 1))
        else:
            claims = sr.Erlang(shape=ORDER, rate=ORDER)
        kind = sr.DiscreteTime if is_discrete else sr.CramerLundberg
        kind(claims, loading=0.2).ruin_probability()(10, digits=30)

    return timed(work)[0]


def main() -> int:
    met = True
    for is_mixture, name in enumerate(("Erlang", "mixture")):
        peer, ours = (
            statistics.median(in_fresh_process(cold_value, kind, is_mixture) for _ in range(3))
            for kind in (False, True)
        )
        task = f"{name} of order {ORDER}, cold model to 30 digits"
        met &= report(task, ours, "the classical ruin probability", peer, 1 / 5)
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
