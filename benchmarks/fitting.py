"""Fits beside SciPy's and a plain EM: ``python -m benchmarks.fitting [FILE of losses]``."""

import sys
import time
from collections.abc import Callable

import numpy as np
from scipy import special, stats

import symrisk as sr
from benchmarks.harness import report

# Ours, SciPy's, and what its fit is told so that it estimates the same parameters.
FAMILIES = [
    (sr.LogNormal, stats.lognorm, {"floc": 0}),
    (sr.Gamma, stats.gamma, {"floc": 0}),
    (sr.Exponential, stats.expon, {"floc": 0}),
    (sr.Pareto, stats.pareto, {"floc": 0}),
    (sr.InverseGaussian, stats.invgauss, {"floc": 0}),
    (sr.InverseGamma, stats.invgamma, {"floc": 0}),
    (sr.Weibull, stats.weibull_min, {"floc": 0}),
    (sr.Lomax, stats.lomax, {"floc": 0}),
    (sr.GeneralizedPareto, stats.genpareto, {"floc": 0}),
]
PHASES = 20
SIZES, GROWTH = (10**4, 10**5, 10**6), 1.1  # the power of the size that time may grow with


def seconds(work: Callable[[], object], budget: float = 0.3) -> float:
    """The least CPU time of some runs."""
    times: list[float] = []
    while len(times) < 2 or sum(times) < budget:
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def synthetic(size: int) -> np.ndarray:
    """Like the Danish fire losses: from 1 on, with a tail of index 1.6."""
    return 1 + stats.lomax(1.6, scale=1.5).rvs(size, random_state=1)


def plain_em(x: np.ndarray) -> float:
    """Of each split of the phases into equal shapes, the best log-likelihood."""
    return max(one_em(x, count) for count in range(2, PHASES + 1) if PHASES % count == 0)


def one_em(x: np.ndarray, count: int) -> float:
    """On every loss, until the likelihood stops rising."""
    shape, weights = PHASES // count, np.full(count, 1 / count)
    scales, before = np.geomspace(x.min(), x.max(), count) / shape, -np.inf
    heights = (shape - 1) * np.log(x) - special.gammaln(shape)
    while True:
        terms = (weights / scales**shape)[:, None] * np.exp(heights - x / scales[:, None])
        density = terms.sum(axis=0)
        shares, likelihood = terms / density, np.log(density).sum()
        weights, scales = shares.mean(axis=1), shares @ x / (shape * shares.sum(axis=1))
        if likelihood - before < 1e-8:
            return likelihood
        before = likelihood


def main() -> int:
    x = np.array(sr.read_claims(sys.argv[1]).values, float) if sys.argv[1:] else synthetic(2_167)
    met, large = [], synthetic(1_000_000)
    for kind, peer, told in FAMILIES:
        ours = seconds(lambda kind=kind: sr.fit(x, kind).law)
        theirs = seconds(lambda peer=peer, told=told: peer(*peer.fit(x, **told)))
        met.append(report(f"{kind.__name__}, {len(x):,} losses", ours, "SciPy", theirs, 1))
        bare = seconds(lambda peer=peer, told=told: peer.fit(x, **told))
        print(f"  {ours * 1e3:.3f} ms against {bare * 1e3:.3f} ms for its bare numbers")
    ours = seconds(lambda: sr.fit(x, sr.PhaseType, phases=PHASES).law)
    met.append(report(f"{PHASES} phases", ours, "a plain EM", seconds(lambda: plain_em(x)), 1))
    ours_found = sr.fit(x, sr.PhaseType, phases=PHASES).log_likelihood
    print(f"  log-likelihood {ours_found:.1f} against {plain_em(x):.1f}")
    for kind in (sr.LogNormal, sr.Weibull, sr.GeneralizedPareto, sr.PhaseType):
        times = [
            seconds(lambda kind=kind, size=size: sr.fit(large[:size], kind).log_likelihood)
            for size in SIZES
        ]
        power = np.log(times[-1] / times[0]) / np.log(SIZES[-1] / SIZES[0])
        met.append(power <= GROWTH)
        print(
            f"{kind.__name__}, 10,000 to a million losses: {', '.join(f'{t:.4f}' for t in times)} "
            f"s,"
            f" power {power:.2f} (target {GROWTH}: {'met' if met[-1] else 'MISSED'})"
        )
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
