"""The private parts behind `tests/inverse/test_search.py`."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hillcore as hc
from hillcore.inverse import monitor as monitoring
from hillcore.inverse.fourier_model import FourierModel
from hillcore.inverse.monitor import Monitor
from hillcore.inverse.starts import reflectionless_modes
from tests.inverse.test_search import F, noisy


def test_the_reflectionless_start_has_its_levels():
    modes = reflectionless_modes(np.array([3.0, 2.0, 1.0]), 30)
    x = np.linspace(-3, 3, 50)
    well = -12 / np.cosh(x[:, None] + 2 * np.pi * np.arange(-2, 3)) ** 2
    assert_allclose(F(-24 / (2 * np.pi), modes)(x), well.sum(axis=1), atol=1e-6)


def test_a_spent_default_budget_says_how_to_go_on(monkeypatch):
    monkeypatch.setattr(monitoring, "DEFAULT_WORK", 3e4)
    target = hc.Target.from_potential(hc.dirac_comb(-13))
    result = hc.fit(target)
    assert not result.success and "give max_time" in result.message
    assert hc.fit(target, max_time=1e4).matched


@pytest.mark.parametrize("fit", [hc.fit, lambda *a, **k: hc.fit_naive(*a, p=4, s=8, **k)])
def test_max_time_is_checked_at_every_evaluation(fit, monkeypatch):
    """On a clock that takes a second for each evaluation, line searches included."""
    seconds, counted = [0.0], Monitor.count
    monkeypatch.setattr(monitoring.time, "perf_counter", lambda: seconds[0])

    def tick(self, fibres):
        counted(self, fibres)
        seconds[0] += 1

    monkeypatch.setattr(Monitor, "count", tick)
    result = fit(noisy(11), max_time=20)
    assert not result.success and "max_time=20" in result.message and 10 < result.nfev <= 20


@pytest.mark.parametrize("n_bands", range(1, 6))
def test_the_cutoff_leaves_an_error_far_below_a_match(n_bands):
    random, q = np.random.default_rng(n_bands), np.array([0, 0.25, 0.5])
    for _ in range(30):
        cos = random.normal(size=random.integers(1, 7)) * np.exp(random.uniform(-5, 1.5))
        exact = hc.bands(F(cos=cos), q, n_bands).energies
        model = FourierModel(hc.Target(q, exact).reduced, 2 * np.pi, tol=1e-10, max_p=64)
        assert_allclose(model.solve(cos, None)[0], exact, rtol=0, atol=1e-6)
