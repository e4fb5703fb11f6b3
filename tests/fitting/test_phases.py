"""Phase-type fits against their sources."""

import numpy as np
import pytest
from scipy import linalg, stats

import symrisk as sr
from tests.draws import draws

LOSSES = (1 + stats.lomax(1.6, scale=1.2).rvs(2000, random_state=4)).round(4)


def test_ruin_from_fitted_phases_is_near_that_from_the_data():
    data, fitted = sr.Empirical(LOSSES), sr.fit(LOSSES, sr.PhaseType, phases=30)
    assert isinstance(fitted.law, sr.PhaseType) and len(fitted.law.initial) == fitted.phases <= 30
    assert fitted.law.mean == data.mean and sr.parse(fitted.text) == fitted.mixture
    assert sr.fit(data, sr.PhaseType, phases=30).law == fitted.law
    models = (sr.CramerLundberg(law, loading=0.1) for law in (fitted.law, data))
    ours, right = (np.array(m.ruin_probability()([10, 50, 100], digits=4), float) for m in models)
    assert ours == pytest.approx(right, rel=0.02)
    assert abs(ours - right).max() < fitted.stop_loss_error / 0.1


def test_the_reported_errors_are_those_of_the_matrix_form():
    fitted = sr.fit(LOSSES[:200], sr.PhaseType, phases=8)
    start, rates = (np.array(part, float) for part in (fitted.law.initial, fitted.law.generator))
    x = np.unique(LOSSES[:200])
    states = np.array([start @ linalg.expm(rates * point) for point in x])
    tail = (LOSSES[:200] > x[:, None]).mean(axis=1)
    relative = states.sum(axis=1)[tail >= 0.05] / tail[tail >= 0.05] - 1
    assert fitted.tail_error == pytest.approx(abs(relative).max())
    premiums = np.maximum(LOSSES[:200] - x[:, None], 0).mean(axis=1)
    gaps = states @ np.linalg.inv(-rates).sum(axis=1) - premiums
    assert fitted.stop_loss_error == pytest.approx(abs(gaps).max() / LOSSES[:200].mean(), rel=0.1)
    logs = np.log(states @ -rates.sum(axis=1))
    assert fitted.log_likelihood == pytest.approx(logs[np.searchsorted(x, LOSSES[:200])].sum())


@draws(4)
def test_a_heavy_tail_is_followed_far_out(draw):
    shape, scale = draw.size(1.5, 4), draw.size(1e-3, 1e6)
    law, peer = sr.Lomax(shape=shape, scale=scale), stats.lomax(float(shape), scale=float(scale))
    fitted, levels = sr.fit(law, sr.PhaseType), np.geomspace(0.9, 2e-6, 30)
    assert fitted.mixture.mean == law.mean
    error = abs(fitted.mixture.sf(peer.isf(levels)) / levels - 1).max()
    assert error <= 1.1 * fitted.tail_error < 0.5 and fitted.stop_loss_error < 0.002


def test_an_erlang_law_is_found_again():
    fitted = sr.fit(sr.Erlang(shape=3, rate=2), sr.PhaseType, phases=10)
    assert fitted.mixture.components == (sr.Erlang(shape=3, rate=2),)


@pytest.mark.parametrize("data", [[3], [2, 2, 2], [1, 1e9], {1: 10**6, 50: 1}], ids=str)
@pytest.mark.parametrize("family", [sr.PhaseType, sr.ExponentialMixture])
def test_few_distinct_losses(data, family):
    mean = np.average(list(data), weights=list(data.values()) if isinstance(data, dict) else None)
    assert float(sr.fit(data, family, phases=3).law.mean) == pytest.approx(mean, rel=1e-13)
