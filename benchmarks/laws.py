"""A law's cdf on a million points: ``python -m benchmarks.laws``."""

import sys
from functools import partial

import numpy as np
from scipy import stats

import symrisk as sr
from benchmarks.harness import median_time, report

POINTS, SLOWER = 10**6, 3
PAIRS = [
    (sr.Exponential(mean=2), stats.expon(scale=2)),
    (sr.Gamma(shape=2.5, rate=1), stats.gamma(2.5)),
    (sr.LogNormal(mu=0, sigma=1), stats.lognorm(1)),
    (sr.Weibull(shape=0.7, scale=2), stats.weibull_min(0.7, scale=2)),
    (sr.Lomax(shape=2.5, scale=1), stats.lomax(2.5)),
    (sr.Burr(c=2, k=1.5, scale=1), stats.burr12(2, 1.5)),
    (sr.GeneralizedPareto(shape=0.5, scale=7), stats.genpareto(0.5, scale=7)),
    (sr.InverseGaussian(mean=2, shape=4), stats.invgauss(0.5, scale=4)),
    (sr.InverseGamma(shape=3, scale=2), stats.invgamma(3, scale=2)),
    (sr.Gamma(shape=2.5, rate=1) + 1, stats.gamma(2.5, loc=1)),
    (sr.Truncated(sr.Exponential(1), high=3), stats.truncexpon(3)),
    (sr.Hypoexponential([1, 1, 1]), stats.gamma(3)),
    (sr.law(stats.beta(2, 3)), stats.beta(2, 3)),
    (sr.Poisson(20), stats.poisson(20)),
]


def main() -> int:
    met = True
    for law, peer in PAIRS:
        x = peer.rvs(POINTS, random_state=0).astype(float)
        np.testing.assert_allclose(law.cdf(x), peer.cdf(x), rtol=1e-9)
        ours, theirs = (median_time(partial(each.cdf, x)) for each in (law, peer))
        met &= report(f"cdf of {law}", ours, "SciPy", theirs, 1 / SLOWER)
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
