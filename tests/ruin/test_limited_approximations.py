"""Moments of a limited law hold constants such as exp(-4), which are no symbols."""

import mpmath
import pytest

import symrisk as sr


@pytest.mark.parametrize("name", ["de_vylder", "beekman_bowers", "diffusion"])
def test_moment_approximations_for_a_limited_mixture(name):
    claims = sr.ExponentialMixture(weights=["1/3", "2/3"], rates=["1/2", 2])
    approximation = sr.CramerLundberg(sr.Layer(claims, limit=2), premium=1.2).approximation(name)
    with mpmath.workdps(30):
        first, second, third = (
            mpmath.quad(
                lambda y, k=k: k * y ** (k - 1) * (mpmath.exp(-y / 2) + 2 * mpmath.exp(-2 * y)) / 3,
                [0, 2],
            )
            for k in (1, 2, 3)
        )
        premium = mpmath.mpf("1.2")
        loading = premium / first - 1
        fitted = 2 * first * third * loading / (3 * second**2)
        spread = 1 + (4 * first * third / (3 * second**2) - 1) * loading
        expected = {
            "diffusion": mpmath.exp(-10 * (premium - first) / second),
            "de_vylder": mpmath.exp(-15 * second / third * fitted / (1 + fitted)) / (1 + fitted),
            "beekman_bowers": mpmath.gammainc(
                (1 + loading) / spread, 10 * first * loading / (second * spread), regularized=True
            )
            / (1 + loading),
        }[name]
        assert abs(mpmath.mpf(str(approximation(5, digits=25))) / expected - 1) < 1e-24
    assert approximation.check()


def test_they_are_all_compared():
    claims = sr.ExponentialMixture(weights=["1/3", "2/3"], rates=["1/2", 2])
    comparison = sr.CramerLundberg(sr.Layer(claims, limit=2), premium=1.2).compare_approximations(5)
    assert list(comparison.left_out) == ["subexponential"]
    errors = {row.method: row.relative_error for row in comparison.rows}
    assert 0 < abs(errors["cramer_lundberg"]) < 0.01
