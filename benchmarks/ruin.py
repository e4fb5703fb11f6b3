"""Classical ruin beside mpmath and actuar: ``python -m benchmarks.ruin``."""

import statistics
import sys
from fractions import Fraction

import mpmath
import numpy as np

import symrisk as sr
from benchmarks.harness import in_fresh_process, median_time, report, run_r, timed

POINTS = np.linspace(0, 100, 10_000)
ACTUAR = """
u <- seq(0, 100, length.out = 10000)
work <- function() ruin(claims = "Erlang", par.claims = list(shape = 20, rate = 20),
                        wait = "exponential", par.wait = list(rate = 1), premium.rate = 1.2)(u)
cat(median(replicate(3, system.time(work())[["elapsed"]])), sprintf("%.17g", work()))
"""


def erlang_ruin(order: int) -> sr.Solution:
    return sr.CramerLundberg(sr.Erlang(shape=order, rate=order), premium=1.2).ruin_probability()


def cold_value(order: int, digits: int) -> float:
    return timed(lambda: erlang_ruin(order)(10, digits=digits))[0]


def cold_mixture(order: int) -> float:
    def work() -> None:
        claims = sr.ExponentialMixture(
            weights=[Fraction(1, order)] * order, rates=range(1, order + 1)
        )
        sr.CramerLundberg(claims, loading=0.2).ruin_probability()(10, digits=50)

    return timed(work)[0]


def cold_view(view: str) -> float:
    show = {"print": str, ".expr": lambda psi: psi.expr, ".latex()": sr.Solution.latex}[view]
    return timed(lambda: show(erlang_ruin(20)))[0]


def expm_seconds() -> float:
    with mpmath.workdps(50):
        rates = 20 * (mpmath.matrix(np.eye(20, k=1).tolist()) - mpmath.eye(20))
        for column in range(20):
            rates[19, column] += 1 / mpmath.mpf("1.2")
        tail = mpmath.expm(10 * rates)
        ours = erlang_ruin(20).lambdify("mpmath")(10)
        assert abs(mpmath.fsum(tail) / 24 / ours - 1) < 1e-45, "the peer solves another problem"
        return median_time(lambda: mpmath.expm(10 * rates))


def compare_with_actuar() -> bool:
    psi = erlang_ruin(20)
    exact = np.array([float(value) for value in psi(list(map(Fraction, POINTS)), digits=20)])
    error = np.max(abs(psi.lambdify("numpy")(POINTS) / exact - 1))
    ours = median_time(lambda: erlang_ruin(20).lambdify("numpy")(POINTS), 9)
    seconds, *values = run_r(ACTUAR) or [None]
    met = report("model to 10,000 doubles", ours, "actuar's ruin()", seconds, 50)
    theirs = f"; actuar's is {np.max(abs(values / exact - 1)):.1e}" if values else ""
    print(f"  largest relative error {error:.1e} (target 1e-12){theirs}")
    return met and bool(error < 1e-12)


def main() -> int:
    cold = statistics.median(in_fresh_process(cold_value, 20, 50) for _ in range(5))
    met = report("cold model to psi(10), 50 digits", cold, "mpmath.expm", expm_seconds(), 3)
    met &= compare_with_actuar()
    for view in ("print", ".expr", ".latex()"):
        print(f"cold model to {view} at order 20: {in_fresh_process(cold_view, view):.3f} s")
    print("cold model to psi(10), in seconds:\n  order  50 digits  1,000 digits  10,000 digits")
    for order in (5, 20, 50, 100, 200):
        times = (in_fresh_process(cold_value, order, digits) for digits in (50, 1_000, 10_000))
        print(f"  {order:5}", *(f"{seconds:11.3f}" for seconds in times))
    print(f"mixture of 100 exponentials, 50 digits: {in_fresh_process(cold_mixture, 100):.2f} s")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
