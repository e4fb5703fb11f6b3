"""The 1,080 optimal barriers beside plain mpmath: ``python -m benchmarks.dividends``."""

import csv
import sys
from fractions import Fraction
from pathlib import Path

import mpmath

import symrisk as sr
from benchmarks.harness import in_fresh_process, report, timed

TABLE = Path(__file__).parent.parent / "tests" / "reference" / "optimal_barriers.csv"
LAWS = {
    "exponential": (["1"], ["1"]),
    "mixture": (["1/3", "2/3"], ["1/2", "2"]),
    "combination": (["2", "-1"], ["3/2", "3"]),
}
SCAN_POINTS = 150


def ours(cell: dict[str, str]) -> float:
    weights, rates = LAWS[cell["claims"]]
    model = sr.CramerLundberg(
        sr.ExponentialMixture(weights=weights, rates=rates), loading=cell["loading"]
    )
    barrier = sr.HorizontalBarrier(model, discount=cell["discount"])
    return float(barrier.optimal_level("deficit" if cell["objective"] == "net" else 0)(digits=15))


def plain(cell: dict[str, str]) -> float:
    """Roots by polyroots, the best of 150 points, and findroot from there; nothing is proved."""
    weights, rates = (
        [mpmath.mpf(Fraction(x).numerator) / Fraction(x).denominator for x in part]
        for part in LAWS[cell["claims"]]
    )
    parts = list(zip(weights, rates, strict=True))
    premium, discount = 1 + mpmath.mpf(cell["loading"]), mpmath.mpf(cell["discount"])

    def times_factors(polynomial: list[mpmath.mpf], shifts: list[mpmath.mpf]) -> list[mpmath.mpf]:
        for shift in shifts:
            polynomial = [
                a + shift * b for a, b in zip([*polynomial, 0], [0, *polynomial], strict=True)
            ]
        return polynomial

    polynomial = times_factors([premium, -1 - discount], rates)
    for w, rate in parts:
        term = times_factors([w * rate], [other for other in rates if other != rate])
        polynomial = [a + b for a, b in zip(polynomial, [0, 0, *term], strict=True)]
    roots = [mpmath.re(root) for root in mpmath.polyroots(polynomial, maxsteps=200, extraprec=30)]
    scale = [1 / (premium - sum(w * b / (b + r) ** 2 for w, b in parts)) for r in roots]
    charge = [
        -h * sum(w / b / (b + r) for w, b in parts) * (cell["objective"] == "net")
        for h, r in zip(scale, roots, strict=True)
    ]

    def derivatives(level: mpmath.mpf, order: int) -> list[mpmath.mpf]:
        terms = [r**order * mpmath.exp(r * level) for r in roots]
        return [mpmath.fdot(scale, terms), mpmath.fdot(charge, terms)]

    def value(level: mpmath.mpf) -> mpmath.mpf:
        h, g = derivatives(level, 1)
        return (1 + g) / h

    def slope(level: mpmath.mpf) -> mpmath.mpf:
        (h1, g1), (h2, g2) = derivatives(level, 1), derivatives(level, 2)
        return (g2 * h1 - (1 + g1) * h2) / h1**2

    step = min(mpmath.mpf(150), 10 / max(roots)) / SCAN_POINTS
    best = max((k * step for k in range(SCAN_POINTS)), key=value)
    if best == 0 and slope(0) <= 0:
        return 0.0
    return float(mpmath.findroot(slope, (max(best - step, 0), best + step), solver="anderson"))


def sweep(which: str) -> tuple[float, int]:
    """Seconds, and the number of cells that miss the table's level by more than rounding."""
    with TABLE.open() as file, mpmath.workdps(25):
        cells = list(csv.DictReader(file))
        seconds, levels = timed(
            lambda: [{"ours": ours, "plain": plain}[which](cell) for cell in cells]
        )
    pairs = zip(levels, (float(cell["level"]) for cell in cells), strict=True)
    return seconds, sum(abs(level - true) > 6e-15 * true + 1e-20 for level, true in pairs)


def main() -> int:
    runs = [[in_fresh_process(sweep, which) for which in ("ours", "plain")] for _ in range(3)]
    (seconds, wrong), (peer, peer_wrong) = (sorted(column)[1] for column in zip(*runs, strict=True))
    met = report("1,080 levels at 15 proved digits", seconds, "plain mpmath", peer, 3)
    print(f"  cells that differ from the table: {wrong}; for plain mpmath {peer_wrong}")
    return 0 if met and not wrong else 1


if __name__ == "__main__":
    sys.exit(main())
